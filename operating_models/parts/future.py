"""Changes to the future of a stock that has recruits and natural mortality."""

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from mse import InputError
from mse.modelling import Future


class RecruitmentFailure(Future):
    recruitment_failure: float = Field(0.0, ge=0, le=1, description="share of recruits lost")
    recruitment_failure_start: int | None = Field(None, description="default: the first year")
    recruitment_failure_years: int = Field(5, ge=1)

    def surviving_recruits(self, years: NDArray[np.int64]) -> NDArray[np.float64]:
        """The share of each year's recruits that the spell of failure leaves: (year, 1)."""
        first = self.recruitment_failure_start
        if first is not None:
            require_projected("recruitment_failure_start", first, years)
        into_spell = years - (years[0] if first is None else first)
        failing = (into_spell >= 0) & (into_spell < self.recruitment_failure_years)
        return 1 - self.recruitment_failure * failing[:, None]


class BiologicalFuture(RecruitmentFailure):
    recruitment_sd: float | None = Field(None, ge=0, description="default: the model's")
    recruitment_autocorrelation: float | None = Field(None, gt=-1, lt=1)
    mortality_increase: float = Field(0.0, ge=-1, description="proportional rise in M")


def require_projected(key: str, year: int, years: NDArray[np.int64]) -> None:
    """Refuse an event that would silently never happen."""
    if year not in years:
        raise InputError(f"{key}: {year} is not a projected year ({years[0]} to {years[-1]}).")
