"""A stock by age: its samples, and what a manager believes of it."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mse.modelling._arrays import Array

Floats = NDArray[np.float64]
Whole = NDArray[np.int64]

CATCH_AT_AGE = "catch_at_age"
"""The name of the catch among the samples. Each survey has the name of its index."""


class Ages(NamedTuple):
    """Samples by (year, group) or, as a rule sees them, by (replicate, year, group).

    Each group holds the ages from its `youngest` to its `oldest`. `numbers` are in the units of the
    real samples, which for the catch may be shares, and are NaN where there is no sample.
    """

    years: Whole
    youngest: Whole
    oldest: Whole
    numbers: Floats

    def gathering(self, ages: Array) -> Floats:
        """(group, age): one where the group holds that age."""
        return ((ages >= self.youngest[:, None]) & (ages <= self.oldest[:, None])).astype(float)


class Counted(NamedTuple):
    """A total of (year, age) `weights` over the animals alive after a share `timing` of a year."""

    weights: Floats
    timing: float


class Biology(NamedTuple):
    """A fitted stock, in one area and season, through its real years and some expected ones.

    Arrays are (year, age). The catch is Baranov's, and the years after `last_real` are a forecast.

    numbers         at the start of the year, with its recruits
    mortality       from all causes but the fleets under the TAC
    fishing         F
    catch_weight    the catch for each animal that fishing kills
    stock_weight    by age alone
    unreported      by year: the catch that is known to have gone unreported
    lag             the years from spawning to the first age
    f_weights       by age: the harvest rate is their total with F or, if it is a `pulse`, the share
                    that such an F kills
    """

    years: Whole
    last_real: int
    ages: Whole
    numbers: Floats
    mortality: Floats
    fishing: Floats
    catch_weight: Floats
    stock_weight: Floats
    unreported: Floats
    spawning: Counted
    indices: Mapping[str, Counted]
    unfished_recruits: float
    steepness: float
    recruitment_sd: float
    lag: int
    plus_group: bool
    f_weights: Floats
    pulse: bool

    def during(self, years: Whole) -> "Biology":
        """In those years. Any that it lacks are like the nearest that it has."""
        rows = np.clip(years - self.years[0], 0, len(self.years) - 1)

        def counted(each: Counted) -> Counted:
            return each._replace(weights=each.weights[rows])

        by_year = "numbers", "mortality", "fishing", "catch_weight", "unreported"
        return self._replace(
            years=years,
            spawning=counted(self.spawning),
            indices={name: counted(each) for name, each in self.indices.items()},
            **{name: getattr(self, name)[rows] for name in by_year},
        )

    def alive(self, timing: float) -> Floats:
        return self.numbers * np.exp(-timing * (self.mortality + self.fishing))

    def total(self, counted: Counted) -> Floats:
        """By year."""
        return (counted.weights * self.alive(counted.timing)).sum(axis=1)

    def sampled(self, name: str) -> tuple[Floats, Floats]:
        """The numbers that a sample is drawn from, and the catch or index that they make."""
        if name != CATCH_AT_AGE:
            return self.alive(self.indices[name].timing), self.total(self.indices[name])
        caught = (self.numbers - self.alive(1.0)) * self.fishing / (self.mortality + self.fishing)
        return caught, (caught * self.catch_weight).sum(axis=1)
