"""Sources of data, each a term of the likelihood."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from mse.modelling._arrays import TINY, Array, namespace, total
from mse.modelling._parameters import Parameter, Values


@dataclass(frozen=True, eq=False)
class Source(ABC):
    """One set of observations, with a row for every year of the catches and NaN where missing.

    Methods take the observations as an argument, with a last axis of length one, so that one
    compiled fit also serves peeled and simulated data. `predicted` is (year, ..., replicate).
    """

    kind: ClassVar[str] = "series"

    name: str
    observed: NDArray[np.float64]
    weight: float = 1.0

    @abstractmethod
    def loss(self, observed: Array, predicted: Array, values: Values) -> Array:
        """The negative log-likelihood, before weighting: (replicate,)."""

    @abstractmethod
    def residuals(self, observed: Array, predicted: Array, values: Values) -> Array:
        """Residuals that are about standard normal if the model is right; NaN where missing."""

    @abstractmethod
    def simulate(
        self, observed: Array, predicted: Array, values: Values, random: np.random.Generator
    ) -> Array:
        """New observations about `predicted`, with the spread and the gaps of the real ones."""

    def fitted(self, observed: Array, predicted: Array, values: Values) -> Array:
        """The predictions on the scale of the observations."""
        return predicted

    def parameters(self) -> list[Parameter]:
        """Any parameters that this term brings to the model."""
        return []

    def quantities(self, observed: Array, predicted: Array, values: Values) -> dict[str, Array]:
        """What to report of this term, such as its residual SD, by replicate."""
        return {}


def best_log_q(log_ratio: Array, weights: Array | None, weight: Array) -> Array:
    """The mean over years of ln(index / predicted). `weight` is the sum of any `weights`."""
    summed = total(log_ratio) if weights is None else total(weights, log_ratio)
    return summed / namespace(weight).maximum(weight, TINY)


def best_variance(squares: Array, count: Array, min_sd: float) -> Array:
    """The most likely sd^2, down to `min_sd`^2, given the sum of `count` squared errors."""
    xp = namespace(squares, count)
    return xp.maximum(squares / xp.maximum(count, 1), min_sd**2)


def index_loss(squares: Array, count: Array, variance: Array) -> Array:
    """count ln(sd) + squares / (2 sd^2). Fits and the rules that refit all use these three."""
    return (count * namespace(variance).log(variance) + squares / variance) / 2


@dataclass(frozen=True, eq=False)
class Index(Source):
    """A lognormal index of abundance: ln(index) = ln(q) + ln(predicted) + e.

    The loss is the sum of ln(sd) + e^2 / (2 sd^2), with q at its most likely value. So is sd, down
    to `min_sd`; but given `cv`, sd^2 = cv^2 + added_sd^2, and added_sd is a parameter. Without
    `weighted_q`, ln(q) is the plain mean of ln(index / predicted) whatever the CVs. Indices with
    the same `added_sd_group` share one added_sd.
    """

    kind: ClassVar[str] = "index"

    cv: NDArray[np.float64] | None = None
    min_sd: float = 0.05
    weighted_q: bool = True
    added_sd_group: str = ""

    def parameters(self) -> list[Parameter]:
        return [] if self.cv is None else [Parameter(self._added_sd, 0.1, 0.0, 1.0)]

    def log_errors(self, observed: Array, predicted: Array, values: Values) -> tuple[Array, Array]:
        """ln(q), by replicate, and e, which is zero in years with no observation."""
        xp = namespace(observed, predicted)
        seen = ~xp.isnan(observed)
        log_ratio = xp.log(xp.where(seen, observed, 1.0)) - xp.log(xp.maximum(predicted, TINY))
        weights = seen * 1.0
        if self.cv is not None and self.weighted_q:
            weights = weights / self._stated_variance(self.cv, values)
        log_q = best_log_q(log_ratio, weights, weights.sum(axis=0))
        return log_q, seen * (log_ratio - log_q)

    def loss(self, observed: Array, predicted: Array, values: Values) -> Array:
        errors, variance = self._errors_and_variance(observed, predicted, values)
        return index_loss(errors**2, ~namespace(observed).isnan(observed), variance).sum(axis=0)

    def fitted(self, observed: Array, predicted: Array, values: Values) -> Array:
        return np.exp(self.log_errors(observed, predicted, values)[0]) * predicted

    def residuals(self, observed: Array, predicted: Array, values: Values) -> Array:
        errors, variance = self._errors_and_variance(observed, predicted, values)
        return np.where(np.isnan(observed), np.nan, errors / np.sqrt(variance))

    def simulate(
        self, observed: Array, predicted: Array, values: Values, random: np.random.Generator
    ) -> Array:
        _, variance = self._errors_and_variance(observed, predicted, values)
        errors = np.sqrt(variance) * random.standard_normal(predicted.shape)
        simulated = self.fitted(observed, predicted, values) * np.exp(errors)
        return np.where(np.isnan(observed), np.nan, simulated)

    def quantities(self, observed: Array, predicted: Array, values: Values) -> dict[str, Array]:
        log_q, errors = self.log_errors(observed, predicted, values)
        found = {f"q_{self.name}": np.exp(log_q), **self._spread(observed, errors)}
        simulated = self.simulated_errors(observed, predicted, values)[1]
        if not np.array_equal(simulated, errors, equal_nan=True):
            found |= {f"simulated_{k}": v for k, v in self._spread(observed, simulated).items()}
        return found

    def response(self, values: Values) -> Callable[[Array, Array], Array]:
        """In simulation, the index that is seen, from q x biomass x error and the year's catch.

        It is the first of those, unless fishing itself changes the index.
        """
        return lambda index, catch: index

    def crowding(self, values: Values, catch: Array, last: Array) -> Array:
        """In simulation, what divides the index, given the year's catch and the `last` index."""
        return 1.0

    def simulated_errors(
        self, observed: Array, predicted: Array, values: Values
    ) -> tuple[Array, Array]:
        """The ln(q) and errors of the past that a simulation continues: by default, the fit's."""
        return self.log_errors(observed, predicted, values)

    @property
    def _added_sd(self) -> str:
        return f"added_sd_{self.added_sd_group or self.name}"

    def _spread(self, observed: Array, errors: Array) -> dict[str, Array]:
        return {
            f"sigma_{self.name}": np.sqrt(self._residual_variance(observed, errors)),
            f"rho_{self.name}": _lag_one_correlation(errors, ~np.isnan(observed[:, 0])),
        }

    def _errors_and_variance(
        self, observed: Array, predicted: Array, values: Values
    ) -> tuple[Array, Array]:
        _, errors = self.log_errors(observed, predicted, values)
        if self.cv is None:
            return errors, self._residual_variance(observed, errors)
        return errors, self._stated_variance(self.cv, values)

    def _residual_variance(self, observed: Array, errors: Array) -> Array:
        count = (~namespace(observed).isnan(observed)).sum(axis=0)
        return best_variance((errors**2).sum(axis=0), count, self.min_sd)

    def _stated_variance(self, cv: NDArray[np.float64], values: Values) -> Array:
        return np.nan_to_num(cv, nan=1.0)[:, None] ** 2 + values[self._added_sd] ** 2


def _lag_one_correlation(errors: Array, seen: NDArray[np.bool_]) -> Array:
    """Pearson's correlation over pairs of consecutive years, within 0.95 of zero.

    Fewer than five pairs say too little, and give zero.
    """
    paired = seen[1:] & seen[:-1]
    if paired.sum() < 5:
        return np.zeros(errors.shape[1])
    earlier, later = (e[paired] - e[paired].mean(axis=0) for e in (errors[:-1], errors[1:]))
    spread = np.sqrt((earlier**2).sum(axis=0) * (later**2).sum(axis=0))
    return np.clip((earlier * later).sum(axis=0) / np.maximum(spread, TINY), -0.95, 0.95)
