"""Each gear's selectivity by size and sex: section A.5."""

from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from mse.modelling import Array, Parameter, Settings, Values, namespace
from operating_models.parts.curves import interpolation_matrix, sigmoid
from operating_models.size_structured.sizes import Floats, Sizes, Span


class SelectivityCurve(Settings):
    """b = P exp(-decline size) / (1 + exp(-steepness (size - l50))), with straight parts.

    P makes b equal to the sex's scale at `reference_size`. Given `zero_to`, b is zero up to there,
    and runs in straight lines through a free value at each of `knots` to meet the curve at
    `curve_from`. Given `zero_from` instead, there is no curve and the lines fall to zero there.
    """

    reference_size: float = Field(gt=0)
    zero_to: float | None = None
    knots: tuple[float, ...] = ()
    curve_from: float | None = None
    zero_from: float | None = None

    @model_validator(mode="after")
    def _parts_join(self) -> Self:
        ends = [end for end in (self.curve_from, self.zero_from) if end is not None]
        if len(ends) != (self.zero_to is not None) or (self.knots and not ends):
            raise ValueError("straight parts need zero_to, and either curve_from or zero_from")
        if ends and any(a >= b for a, b in pairwise(self._nodes)):
            raise ValueError("zero_to, the knots, and curve_from or zero_from must ascend")
        if self.zero_from is not None and self.reference_size not in self.knots:
            raise ValueError("with zero_from, reference_size must be one of the knots")
        if self.curve_from is not None and self.reference_size < self.curve_from:
            raise ValueError("reference_size cannot be below curve_from")
        return self

    def parameters(self, name: str) -> list[Parameter]:
        size = self.reference_size
        labels = tuple(f"{knot:g}" for knot in self.knots if knot != size)
        at_knots = Parameter(f"{name}_selectivity", 0.3, 1e-4, 100.0, log=True, labels=labels)
        if self.zero_from is not None:
            return [at_knots]
        return [
            Parameter(f"{name}_l50", 0.85 * size, 0.0, 2 * size),
            Parameter(f"{name}_steepness", 15 / size, 1 / size, 200 / size, log=True),
            Parameter(f"{name}_decline", 1 / size, 0.0, 20 / size),
            at_knots,
        ]

    def parts(self, name: str, values: Values, classes: Floats) -> tuple[Array, Array]:
        """b = the first + scale times the second. Each is (size, replicate)."""
        at_knots = values[f"{name}_selectivity"]
        if self.zero_to is None:
            curve = self._curve(name, values, classes[:, None])
            return 0 * curve, curve
        lines = interpolation_matrix(classes, self._nodes, outside=0)
        free = np.isin(self._nodes, self.knots) & (self._nodes != self.reference_size)
        straight = lines[:, free] @ at_knots
        if self.curve_from is None:
            return straight, lines[:, self._nodes == self.reference_size]
        joined = np.interp(classes, self._nodes[-2:], [0, 1])[:, None]
        curve = self._curve(name, values, np.maximum(classes, self.curve_from)[:, None])
        return straight, joined * curve

    @property
    def _nodes(self) -> Floats:
        nodes = (self.zero_to, *self.knots, self.curve_from, self.zero_from)
        return np.array([node for node in nodes if node is not None])

    def _curve(self, name: str, values: Values, size: Floats) -> Array:
        half, steepness, decline = (values[f"{name}_{p}"] for p in ("l50", "steepness", "decline"))
        rise = sigmoid(steepness * (size - half)) / sigmoid(
            steepness * (self.reference_size - half)
        )
        return rise * namespace(decline).exp(-decline * (size - self.reference_size))


class Selectivity(NamedTuple):
    """(cell, replicate) selectivity today, and before any drift."""

    today: Array
    early: Array | None

    def at(self, drift_left: Array) -> Array:
        if self.early is None:
            return self.today
        if isinstance(drift_left, float) and drift_left in (0, 1):
            return self.early if drift_left else self.today
        return self.today + drift_left * (self.early - self.today)


class GearSettings(Settings):
    """The males' scale is one. The females' is a parameter, which may drift between two years."""

    male: SelectivityCurve
    female: SelectivityCurve | None = Field(None, description="default: the males' shape")
    female_drift: Span | None = None

    @model_validator(mode="after")
    def _drift_takes_time(self) -> Self:
        if self.female_drift and self.female_drift[0] == self.female_drift[1]:
            raise ValueError("female_drift needs two different years")
        return self

    def parameters(self, name: str) -> list[Parameter]:
        scales = ["scale", "early_scale"] if self.female_drift else ["scale"]
        return [
            *self.male.parameters(f"{name}_male"),
            *(self.female.parameters(f"{name}_female") if self.female else []),
            *(Parameter(f"{name}_female_{scale}", 0.5, 1e-4, 100.0, log=True) for scale in scales),
        ]

    def selectivity(self, name: str, values: Values, sizes: Sizes) -> Selectivity:
        straight, scaled = self.male.parts(f"{name}_male", values, sizes.classes)
        male = straight + scaled
        if self.female:
            straight, scaled = self.female.parts(f"{name}_female", values, sizes.classes)
        else:
            straight, scaled = 0.0, male

        def with_females(scale: str) -> Array:
            female = straight + values[f"{name}_female_{scale}"] * scaled
            return namespace(male, female).concatenate([male, female])

        early = with_females("early_scale") if self.female_drift else None
        return Selectivity(with_females("scale"), early)

    def drift_left(self, years: NDArray[np.int64]) -> Floats:
        """One up to the first year of the drift, and zero from the last. Equation A5.3."""
        if self.female_drift is None:
            return np.zeros(len(years))
        return np.interp(years, self.female_drift, [1, 0])
