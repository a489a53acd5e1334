"""The population's years as the engine takes them, in the past and in the future."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from mse.modelling import TINY, Array, Dynamics, Year
from operating_models.population.cells import by_tiles
from operating_models.population.equilibrium import cap_usage, catch_under_tac
from operating_models.population.observation import greatest_share
from operating_models.population.step import (
    Animals,
    Conditions,
    Fish,
    Measure,
    Passed,
    a_year_on,
    begin,
    exerting,
    recruit,
    run_seasons,
    spare,
    taking,
)

STEPS, NEAR = 40, 1e-7
"""Of the search for the catch that gives a harvest rate."""


def truth_of(passed: Passed, conditions: Conditions) -> Year:
    """Fleets and areas are given apart only if there are several."""
    first, *later = passed.fished
    by_fleet, under_tac = sum((f.catch for f in later), first.catch), first.fishery.quotas.under_tac
    by_area, is_alone = passed.spawners, len(under_tac) == 1
    return Year(
        by_area[0] if len(by_area) == 1 else by_area.sum(axis=0),
        passed.recruits,
        conditions.rate(passed),
        by_fleet[0]
        if is_alone
        else (by_fleet if under_tac.all() else by_fleet[under_tac]).sum(axis=0),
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
        animals = self.before(animals, step) if self.before else animals
        return by_tiles(function, animals, *more) if self.tiled else function(animals, *more)


def _catch_at(animals: Animals, conditions: Conditions, rate: Array) -> Array:
    """Beyond the cap, the catch is in proportion to the rate."""
    season, recruiting = conditions.seasons[0], conditions.recruiting
    if conditions.rate is greatest_share:
        numbers = spare(recruit(begin(animals, recruiting), season, recruiting)[0], season)
        return season.fishery.tac_at(numbers, rate, season.shares, season.besides)

    quotas = np.ones((len(conditions.seasons), len(season.shares), 1))

    def at_effort(effort: Array) -> Passed:
        return run_seasons(animals, conditions, exerting(quotas * effort))

    def at_tac(tac: Array) -> Passed:
        return run_seasons(animals, conditions, taking(tac))

    def within_cap(effort: Array) -> Passed:
        usage = cap_usage(passed := at_effort(effort))
        return at_effort(effort / np.maximum(usage, 1.0)) if (usage > 1).any() else passed

    if quotas.size == 1 and season.besides is None:
        _, passed = _search(within_cap, conditions.rate, rate, rate)
        catch = catch_under_tac(passed)
    else:
        catch, passed = _search(at_tac, conditions.rate, rate, catch_under_tac(within_cap(rate)))
    lacking = rate / np.maximum(conditions.rate(passed), TINY)
    return np.where(lacking > 1.001, catch_under_tac(passed) * lacking, catch)


def _search(
    run: Callable[[Array], Passed], rate_of: Measure, rate: Array, start: Array
) -> tuple[Array, Passed]:
    """The effort or TAC at which the harvest rate is `rate`, or stops rising, and that year.

    Secants of logarithms give way to halving where they would leave the bracket.
    """
    level = np.log(start + TINY)
    low, high, slope, earlier = level - np.inf, level + np.inf, np.ones_like(level), None
    for _ in range(STEPS):
        passed = run(np.exp(level) * (start > 0))
        gap = np.log((rate_of(passed) + TINY) / (rate + TINY))
        low, high = np.where(gap < 0, level, low), np.where(gap > 0, level, high)
        if earlier is not None:
            moved = level - earlier[0]
            slope = np.where(moved != 0, (gap - earlier[1]) / np.where(moved != 0, moved, 1), slope)
        is_flat = (slope < NEAR) & (high == np.inf)
        if (is_found := (np.abs(gap) < NEAR) | is_flat | (start <= TINY)).all():
            break
        better = level - np.clip(gap / np.maximum(slope, NEAR), -1, 1)
        with np.errstate(invalid="ignore"):
            better = np.where((better > low) & (better < high), better, (low + high) / 2)
        earlier, level = (level, gap), np.where(is_found, level, better)
    return np.exp(level) * (start > 0), passed
