"""Changes to the future of a stock that has recruits and natural mortality."""

from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, NonNegativeInt, model_validator

from mse.modelling import Array, Future, InputError, Settings
from operating_models.population.step import Conditions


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

    def altered(self, conditions: Conditions) -> Conditions:
        """With what holds in every projected year."""
        if not self.mortality_increase:
            return conditions
        seasons = (
            season._replace(fishery=season.fishery.with_mortality(1 + self.mortality_increase))
            for season in conditions.seasons
        )
        return conditions._replace(seasons=tuple(seasons))


class DieOff(Settings):
    """Just after spawning at the start of `year`, a `share` of the animals of some ages die."""

    year: int
    ages: tuple[NonNegativeInt, NonNegativeInt] = Field(description="the youngest and the oldest")
    share: float = Field(ge=0, le=1)

    @model_validator(mode="after")
    def _ages_are_in_order(self) -> Self:
        if self.ages[0] > self.ages[1]:
            raise ValueError("ages must be the youngest and then the oldest")
        return self


class AgeFuture(BiologicalFuture):
    """The future of a stock that is counted by age."""

    die_off: DieOff | None = None

    def check(self, years: NDArray[np.int64], max_age: int) -> None:
        """Refuse an event outside the projected years, or beyond the plus group."""
        self.surviving_recruits(years)
        if self.die_off:
            require_projected("die_off.year", self.die_off.year, years)
            if self.die_off.ages[1] > max_age:
                raise InputError(
                    f"die_off.ages: {self.die_off.ages[1]} is above max_age ({max_age})."
                )

    def in_year(
        self, conditions: Conditions, year: int, ages: NDArray[Any], multiplier: Array
    ) -> Conditions:
        """With that year's multiplier on the recruits, and any die-off."""
        conditions = conditions.with_multiplier(multiplier)
        if self.die_off is None or year != self.die_off.year:
            return conditions
        youngest, oldest = self.die_off.ages
        spared = 1 - self.die_off.share * ((ages >= youngest) & (ages <= oldest)).reshape(-1, 1)
        seasons = (s._replace(spared=spared) if s.spawning else s for s in conditions.seasons)
        return conditions._replace(seasons=tuple(seasons))


def require_projected(key: str, year: int, years: NDArray[np.int64]) -> None:
    """Refuse an event that would silently never happen."""
    if year not in years:
        raise InputError(f"{key}: {year} is not a projected year ({years[0]} to {years[-1]}).")
