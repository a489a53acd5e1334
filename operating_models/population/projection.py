"""The population's years as the engine takes them, in the past and in the future."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from mse.modelling import TINY, Array, Dynamics, Year
from operating_models.population.cells import by_tiles
from operating_models.population.equilibrium import cap_usage, catch_under_tac, in_shares
from operating_models.population.observation import greatest_share
from operating_models.population.step import (
    Animals,
    Conditions,
    Fish,
    Passed,
    a_year_on,
    begin,
    exerting,
    recruit,
    run_seasons,
    spare,
    taking,
)


def truth_of(passed: Passed, conditions: Conditions) -> Year:
    """Fleets and areas are given apart only if there are several."""
    first, *later = passed.fished
    by_fleet, under_tac = sum((f.catch for f in later), first.catch), first.fishery.quotas.under_tac
    by_area, is_alone = passed.spawners, len(under_tac) == 1
    return Year(
        by_area[0] if len(by_area) == 1 else by_area.sum(axis=0),
        passed.recruits,
        conditions.rate(passed),
        by_fleet[0] if is_alone else by_fleet[under_tac].sum(axis=0),
        cap_usage(passed) if later else first.cap_usage,
        {name: index(passed) for name, index in conditions.indices.items()},
        None if under_tac.all() else by_fleet[~under_tac].sum(axis=0),
        None if is_alone else by_fleet,
        None if len(by_area) == 1 else by_area,
    )


def run_year(animals: Animals, conditions: Conditions, fish: Fish) -> tuple[Animals, Year, Passed]:
    passed = run_seasons(animals, conditions, fish)
    year = truth_of(passed, conditions)
    after = a_year_on(animals, conditions.growth, passed.survivors, year.spawning_biomass)
    return after, year, passed


@dataclass(frozen=True, eq=False)
class Projection:
    """The future of one block of worlds, from the `conditions` of each step.

    `lengths` gives the (length, replicate) catch of a year, if lengths are known. `before` may
    change the numbers before a step's recruits. A `tiled` stock is fished a tile at a time.
    """

    conditions: Callable[[int], Conditions]
    lengths: Callable[[Passed, int], Array] | None = None
    before: Callable[[Array, int], Array] | None = None
    tiled: bool = False

    def dynamics(self) -> Dynamics:
        return Dynamics(self.advance, self.catch_at, self.catch_lengths if self.lengths else None)

    def advance(self, animals: Animals, step: int, catch: Array) -> tuple[Animals, Year]:
        def fish(animals: Animals, conditions: Conditions, tac: Array) -> tuple[Array, Year]:
            passed = run_seasons(animals, conditions, taking(tac))
            return passed.survivors, truth_of(passed, conditions)

        conditions = self.conditions(step)
        survivors, year = self._each(fish, animals, step, conditions, catch)
        taken = np.where(year.cap_usage <= 1, catch, np.minimum(year.catch, catch))  # Exactly.
        after = a_year_on(animals, conditions.growth, survivors, year.spawning_biomass)
        return after, year._replace(catch=taken)

    def catch_at(self, animals: Animals, step: int, rate: Array) -> Array:
        return self._each(_catch_at, animals, step, self.conditions(step), np.atleast_1d(rate))

    def catch_lengths(self, animals: Animals, step: int, catch: Array) -> Array:
        def landed(animals: Animals, conditions: Conditions, tac: Array) -> Array:
            assert self.lengths is not None
            return self.lengths(run_seasons(animals, conditions, taking(tac)), step)

        return self._each(landed, animals, step, self.conditions(step), catch)

    def _each(self, function: Callable[..., Any], animals: Animals, step: int, *more: Any) -> Any:
        numbers = self.before(animals.numbers, step) if self.before else animals.numbers
        if not self.tiled:
            return function(Animals(numbers, animals.spawned), *more)
        return by_tiles(lambda tile, *rest: function(Animals(tile), *rest), numbers, *more)


def _catch_at(animals: Animals, conditions: Conditions, rate: Array) -> Array:
    """Beyond the cap, the catch is in proportion to the rate."""
    season, recruiting = conditions.seasons[0], conditions.recruiting
    if conditions.rate is greatest_share:
        numbers = spare(recruit(begin(animals, recruiting), season, recruiting)[0], season)
        return season.fishery.tac_at(numbers, rate, season.shares, season.besides)

    def run(efforts: Array) -> Passed:
        return run_seasons(animals, conditions, exerting(efforts))

    def lacking(passed: Passed) -> Array:
        return (rate + TINY) / (conditions.rate(passed) + TINY)

    efforts = np.ones((len(conditions.seasons), len(season.shares), 1)) * rate
    passed = in_shares(run, conditions, efforts, lacking)
    return catch_under_tac(passed) * np.where(cap_usage(passed) > 0.999, lacking(passed), 1.0)
