"""Effort saturation: above a threshold of effort, traps compete and catchability falls.

CPUE = q B / crowding(E), with effort E = catch / CPUE. In the past the observed CPUE gives E. In
the future E is whatever takes the catch, up to a limit beyond which more effort is futile. There
the catch is still taken, as in the paper's projections, unless `limits_catch` is set.
"""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from mse import InputError
from mse.modelling import (
    TINY,
    Array,
    Parameter,
    Settings,
    Values,
    bisect,
    maximise,
    namespace,
    weighted_sum,
)
from operating_models.parts.ages import Fishery

EFFORT = (1, -1)


class Experiment(Settings):
    """Changes of CPUE that were seen when effort was changed from that of `year`."""

    year: int
    effort_ratios: list[float] = Field(min_length=2)
    cpue_ratios: list[float]

    @model_validator(mode="after")
    def _paired(self) -> Self:
        if len(self.effort_ratios) != len(self.cpue_ratios):
            raise ValueError("effort_ratios and cpue_ratios must be equally long")
        return self


class EffortSaturation(Settings):
    series: str | None = Field(None, description="the index that saturates; default the first")
    threshold: float = Field(gt=0, description="E', in units of catch over index")
    max_effort: float = Field(10.0, ge=1, description="as a multiple of the highest past effort")
    limits_catch: bool = Field(False, description="catch that no effort can take is not taken")
    experiment: Experiment | None = None

    def parameters(self, effort: NDArray[np.float64]) -> list[Parameter]:
        """E' and n* are fixed unless a study frees them. E* is E' plus `saturation_width`."""
        most, least = float(np.nanmax(effort)), self.threshold
        if most <= least:
            raise InputError(f"effort_saturation.threshold: effort never exceeds it ({most:g}).")
        return [
            Parameter("effort_threshold", least, least / 2, most, fixed=True, dimension=EFFORT),
            Parameter("saturation_width", most, most / 20, most * 100, log=True, dimension=EFFORT),
            Parameter("saturation_power", 1.0, 0.5, 4.0, fixed=True),
        ]

    def penalties(
        self, values: Values, effort: NDArray[np.float64], years: NDArray[np.int64]
    ) -> dict[str, Array]:
        """n ln(sd) + n / 2, where sd is the root mean square error in the n CPUE ratios."""
        if self.experiment is None:
            return {}
        standard = effort[years == self.experiment.year]
        if not np.isfinite(standard).any():
            raise InputError("effort_saturation.experiment.year: it needs a catch and an index.")
        tried = standard * np.array(self.experiment.effort_ratios)[:, None]
        expected = crowding(standard, values) / crowding(tried, values)
        errors = np.array(self.experiment.cpue_ratios)[:, None] - expected
        log_variance = namespace(errors).log((errors**2).mean(axis=0))
        return {"effort_experiment": len(errors) * (log_variance + 1) / 2}


def crowding(effort: Array, values: Values) -> Array:
    """1 + ((E - E') / (E* - E'))^n* above the threshold E', and one below it."""
    excess = (effort - values["effort_threshold"]) / values["saturation_width"]
    xp = namespace(excess)
    return 1 + xp.where(excess > 0, xp.maximum(excess, TINY) ** values["saturation_power"], 0.0)


class Fleet(NamedTuple):
    """A saturating fleet whose q is known. `best_effort` takes the most from a given biomass."""

    values: Values
    catchability: Array
    best_effort: Array

    @classmethod
    def limited_to(cls, values: Values, catchability: Array, most_effort: float) -> "Fleet":
        threshold = values["effort_threshold"]
        best = maximise(lambda e: _effective(e, values), threshold, 0 * threshold + most_effort)
        no_gain = _effective(best, values) < threshold
        return cls(values, catchability, np.where(no_gain, threshold, best))

    def max_harvest(self, numbers: Array, fishery: Fishery, peak: Array) -> Array:
        """The F at which the catch, F available, equals u (available - F loss), at the best effort.

        u = q peak E / crowding(E) is the catch for each unit of mid-year biomass, which `fishery`
        measures with selectivity divided by its `peak`.
        """
        reach = self.catchability * peak * _effective(self.best_effort, self.values)
        available = weighted_sum(fishery.catchable, numbers) + TINY
        return reach / (1 + reach * weighted_sum(fishery.midyear_loss, numbers) / available)

    def index(self, catch: Array, biomass: Array) -> Array:
        """B / crowding(E), at the effort E that takes `catch` from mid-year biomass B."""
        needed = catch / (self.catchability * biomass + TINY)
        effort = bisect(lambda e: _effective(e, self.values) - needed, 0.0, self.best_effort, 40)
        return biomass / crowding(effort, self.values)


def _effective(effort: Array, values: Values) -> Array:
    return effort / crowding(effort, values)
