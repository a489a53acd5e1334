"""Effort saturation: above a threshold of effort, traps compete and catchability falls.

CPUE = q B exp(e) / crowding(E). In the fit, effort E is the catch over that year's observed CPUE.
In simulation the fleet sets its effort beforehand: the catch over last year's CPUE, up to the most
that was ever seen. Solving for it with this year's error inside would magnify that error many
times. The catch is taken whatever the effort, as in the paper's projections.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from mse.modelling import TINY, Array, Index, InputError, Parameter, Settings, Values, namespace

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
    max_effort: float = Field(1.0, ge=1, description="as a multiple of the highest past effort")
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


@dataclass(frozen=True, eq=False, kw_only=True)
class SaturatingIndex(Index):
    """`catch` and `effort` are the real ones by year. Effort is NaN where there is no index."""

    catch: NDArray[np.float64]
    effort: NDArray[np.float64]
    most_effort: float

    def log_errors(self, observed: Array, predicted: Array, values: Values) -> tuple[Array, Array]:
        return super().log_errors(observed, predicted / self._crowding(values), values)

    def fitted(self, observed: Array, predicted: Array, values: Values) -> Array:
        return super().fitted(observed, predicted, values) / self._crowding(values)

    def crowding(self, values: Values, catch: Array, last: Array) -> Array:
        return crowding(np.minimum(catch / (last + TINY), self.most_effort), values)

    def simulated_errors(
        self, observed: Array, predicted: Array, values: Values
    ) -> tuple[Array, Array]:
        """With effort from the index before. The first index has none before it, so has its own."""
        seen = np.flatnonzero(~np.isnan(observed[:, 0]))
        before = seen[np.maximum(np.searchsorted(seen, np.arange(len(observed))) - 1, 0)]
        crowded = predicted / self.crowding(values, self.catch[:, None], observed[before])
        return super().log_errors(observed, crowded, values)

    def _crowding(self, values: Values) -> Array:
        return crowding(np.nan_to_num(self.effort)[:, None], values)
