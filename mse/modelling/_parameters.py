"""A family's parameters, and the vector of free ones that fitting and sampling work on."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mse._base.errors import InputError, suggestion
from mse.modelling._arrays import Array, namespace
from mse.modelling._settings import LognormalPrior, ModelSettings, NormalPrior, ParameterSettings

Values: TypeAlias = Mapping[str, Array]
"""Parameter values by name: (replicate,) for a scalar, (label, replicate) for a vector."""


@dataclass(frozen=True)
class Normal:
    """A normal prior, truncated at the parameter's bounds."""

    mean: float
    sd: float


@dataclass(frozen=True)
class Lognormal:
    """A normal prior on the logarithm, truncated at the parameter's bounds."""

    median: float
    sd: float


@dataclass(frozen=True)
class Parameter:
    """One scalar, or a vector with one element for each of `labels`.

    With no `prior` it is uniform between its bounds, on the log scale if `log`. `dimension` gives
    the powers of the catch's unit and of the index's unit that it carries: (1, 0) for a biomass.
    """

    name: str
    start: ArrayLike
    lower: float
    upper: float
    log: bool = False
    fixed: bool = False
    prior: Normal | Lognormal | None = None
    labels: tuple[Any, ...] | None = None
    dimension: tuple[int, int] = (0, 0)

    @property
    def names(self) -> list[str]:
        if self.labels is None:
            return [self.name]
        return [f"{self.name}[{label}]" for label in self.labels]

    @property
    def on_log_scale(self) -> bool:
        """A prior sets the scale, so that it is normal there and needs no Jacobian."""
        return self.log if self.prior is None else isinstance(self.prior, Lognormal)

    def scaled(self, value: ArrayLike) -> NDArray[np.float64]:
        """`value` for each element, on the scale of estimation."""
        elements = np.broadcast_to(np.asarray(value, dtype=np.float64), len(self.names))
        return np.log(elements) if self.on_log_scale else elements

    def changed_by(self, settings: ModelSettings) -> "Parameter":
        """With whatever the study's [model.parameters] says of it."""
        change = settings.parameters.get(self.name)
        return self if change is None else _changed(self, change)

    def prior_loss(self, value: Array) -> Array:
        """-ln(prior) on the scale of estimation, less its constant, at natural values."""
        if isinstance(self.prior, Normal):
            return ((value - self.prior.mean) / self.prior.sd) ** 2 / 2
        if isinstance(self.prior, Lognormal):
            return (namespace(value).log(value / self.prior.median) / self.prior.sd) ** 2 / 2
        return 0 * value


class Parameters:
    """A model's parameters. Vectors of the free ones are on the scale of estimation."""

    def __init__(
        self, defaults: Iterable[Parameter], changes: Mapping[str, ParameterSettings]
    ) -> None:
        self.by_name = {parameter.name: parameter for parameter in defaults}
        for name, change in changes.items():
            if name not in self.by_name:
                hint = suggestion(name, self.by_name)
                raise InputError(f"parameters.{name}: this model has no such parameter. {hint}")
            self.by_name[name] = _changed(self.by_name[name], change)
        self.free = [p for p in self.by_name.values() if not p.fixed and p.names]
        self.names = [name for parameter in self.free for name in parameter.names]
        self.start, self.lower, self.upper = (
            np.concatenate([[], *(p.scaled(getattr(p, field)) for p in self.free)])
            for field in ("start", "lower", "upper")
        )
        self.on_log_scale = np.array([p.on_log_scale for p in self.free for _ in p.names], bool)
        size = np.where(self.on_log_scale | (self.start == 0), 1, np.abs(self.start))
        self.typical_step = np.minimum(size, (self.upper - self.lower) / 2)
        """A change in each that is large but not absurd."""

    def values(self, vector: Array) -> dict[str, Array]:
        """Every parameter's value, from a (free parameter, replicate) array."""
        xp, position, values = namespace(vector), 0, {}
        for name, parameter in self.by_name.items():
            size = len(parameter.names)
            if parameter.fixed or size == 0:
                column = np.broadcast_to(np.asarray(parameter.start, dtype=np.float64), size)
                value = np.repeat(column[:, None], vector.shape[1], axis=1)
            else:
                value = vector[position : position + size]
                value = xp.exp(value) if parameter.on_log_scale else value
                position += size
            values[name] = value[0] if parameter.labels is None else value
        return values

    def prior_losses(self, values: Values) -> dict[str, Array]:
        """-ln(prior), less its constant, for each free parameter that has a prior."""
        losses = {f"prior_{p.name}": p.prior_loss(values[p.name]) for p in self.free if p.prior}
        return {name: loss if loss.ndim == 1 else loss.sum(axis=0) for name, loss in losses.items()}

    def scaled_up(self, vectors: Array, factors: NDArray[np.float64]) -> NDArray[np.float64]:
        """(free parameter, replicate) `vectors` with their masses multiplied, within bounds."""
        is_mass = np.array([p.dimension == (1, 0) for p in self.free for _ in p.names], bool)
        factors = np.where(is_mass[:, None], factors, 1)
        moved = np.where(self.on_log_scale[:, None], vectors + np.log(factors), vectors * factors)
        return np.clip(moved, self.lower[:, None], self.upper[:, None])


def _changed(default: Parameter, change: ParameterSettings) -> Parameter:
    """A family's parameter with a study's changes, checked."""
    given = change.model_dump(exclude_none=True, exclude={"prior"})
    if isinstance(change.prior, NormalPrior):
        given |= {"prior": Normal(change.prior.mean, change.prior.sd)}
    elif isinstance(change.prior, LognormalPrior):
        given |= {"prior": Lognormal(change.prior.median, change.prior.sd)}
    elif change.prior is not None:
        given |= {"prior": None}
    if change.fixed and given.get("prior"):
        raise InputError(
            f"parameters.{default.name}: it is fixed, so its prior would do nothing. Add "
            "fixed = false to estimate it, or prior = false to drop an inherited prior."
        )
    if change.prior is not None:
        given.setdefault("fixed", False)
    parameter = replace(default, **given)
    if change.start is None and not parameter.fixed:
        centre = getattr(change.prior, "mean", getattr(change.prior, "median", default.start))
        parameter = replace(parameter, start=np.clip(centre, parameter.lower, parameter.upper))
    if problem := _problem(parameter):
        raise InputError(f"parameters.{parameter.name}: {problem}")
    return parameter


def _problem(parameter: Parameter) -> str | None:
    start, lower, upper = np.asarray(parameter.start), parameter.lower, parameter.upper
    if start.ndim and start.size != len(parameter.names):
        return f"give one value, or {len(parameter.names)}; there are {start.size}."
    if lower >= upper:
        return f"lower ({lower:g}) must be less than upper ({upper:g})."
    if lower <= 0 and parameter.on_log_scale and not parameter.fixed:
        return "it is estimated on the log scale, so lower must be above zero."
    if (start < lower).any() or (start > upper).any():
        return (
            f"{start} is outside its bounds, {lower:g} to {upper:g}. "
            "If you mean it, give start, fixed and wider bounds."
        )
    return None
