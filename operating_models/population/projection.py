"""The population's years as the engine takes them, in the past and in the future."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from mse.modelling import CATCH_AT_AGE, TINY, Array, ByFleet, Dynamics, Year, ratio
from operating_models.population.cells import by_tiles
from operating_models.population.equilibrium import cap_usage, catch_under_tac
from operating_models.population.lengths import catch_by_cell
from operating_models.population.observation import Alive, greatest_share
from operating_models.population.scenario import Scenario
from operating_models.population.step import (
    Animals,
    Conditions,
    Fish,
    Measure,
    Passed,
    a_year_on,
    begin,
    exerting,
    no_fishing,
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
    """The future of one block of worlds.

    usual    each step's conditions, which are one object for years that are alike
    lucky    those conditions with what a step draws at random
    lengths  the (length, replicate) catch of a year, if lengths are known
    before   any change to the numbers before a step's recruits
    tiled    whether the stock is fished a tile at a time
    aged     the indices whose surveys are by age
    """

    scenario: Scenario
    usual: Callable[[int], Conditions]
    lucky: Callable[[Conditions, int], Conditions]
    lengths: Callable[[Passed, int], Array] | None = None
    before: Callable[[Array, int], Array] | None = None
    tiled: bool = False
    aged: tuple[str, ...] = ()

    def dynamics(self) -> Dynamics:
        lengths = self.catch_lengths if self.lengths else None
        by_fleet = ByFleet(self.fleet_shares, self.fleet_catch_at)
        return Dynamics(self.advance, self.catch_at, lengths, by_fleet, self.unfished, self.at_age)

    def conditions(self, step: int) -> Conditions:
        """The year as nature makes it."""
        conditions = self.scenario.with_mortality(self.usual(step), step)
        return self.scenario.with_events(self.lucky(conditions, step), step)

    def advance(self, animals: Animals, step: int, catch: Array) -> tuple[Animals, Year]:
        """`catch` is a TAC by replicate, or else is by (fleet, replicate)."""

        def fish(animals: Animals, conditions: Conditions, catch: Array) -> tuple[Array, Year]:
            passed, conditions = self._fish(animals, conditions, step, catch)
            year = self.scenario.observed(truth_of(passed, conditions), passed, conditions, step)
            return passed.survivors, year

        conditions = self.conditions(step)
        survivors, year = self._each(fish, animals, step, conditions, catch)
        if np.ndim(catch) < 2:  # It is taken exactly.
            taken = np.where(year.cap_usage <= 1, catch, np.minimum(year.catch, catch))
            year = year._replace(catch=taken)
        survivors = self.scenario.weighed(survivors, step, -1)
        return a_year_on(animals, conditions.growth, survivors, year.spawning_biomass), year

    def unfished(self, animals: Animals, step: int) -> tuple[Animals, Array]:
        conditions = self.conditions(step)
        passed = run_seasons(self._opening(animals, step), conditions, no_fishing)
        survivors, spawners = self.scenario.weighed(passed.survivors, step, -1), passed.spawners
        spawners = spawners.sum(axis=0)
        return a_year_on(animals, conditions.growth, survivors, spawners), spawners

    def catch_at(self, animals: Animals, step: int, rate: Array) -> Array:
        def search(animals: Animals, conditions: Conditions, rate: Array) -> Array:
            return _catch_at(animals, self.scenario.measures[step].apply(conditions), rate)

        return self._each(search, animals, step, self.conditions(step), np.atleast_1d(rate))

    def catch_lengths(self, animals: Animals, step: int, catch: Array) -> Array:
        def landed(animals: Animals, conditions: Conditions, catch: Array) -> Array:
            assert self.lengths is not None
            passed = self._fish(animals, conditions, step, catch)[0]
            return self.lengths(self.scenario.in_numbers(passed, step), step)

        return self._each(landed, animals, step, self.conditions(step), catch)

    def at_age(self, animals: Animals, step: int, catch: Array) -> dict[str, Array]:
        passed, conditions = self.fished(animals, step, catch)
        year, passed = truth_of(passed, conditions), self.scenario.in_numbers(passed, step)
        found = {CATCH_AT_AGE: ratio(catch_by_cell(passed).sum(axis=(0, 1)), year.catch)}
        each_age = np.eye(passed.survivors.shape[-2])[:, None, None, :, None]
        for name in self.aged:
            if isinstance(index := conditions.indices[name], Alive):
                alive = passed.fished[index.season].alive(each_age, index.share)
                found[name] = ratio(alive, year.indices[name])
        return found

    def fished(self, animals: Animals, step: int, catch: Array) -> tuple[Passed, Conditions]:
        """The whole of a year, and its conditions under any measures."""
        given = self.scenario.in_areas(self._opening(animals, step), self.conditions(step))
        return self._fish(*given, step, catch)

    def fleet_shares(self, animals: Animals, step: int, tac: Array) -> Array:
        """Fleets that share one quota have the shares that their efforts would take of it."""

        def shares(animals: Animals, conditions: Conditions, tac: Array) -> Array:
            conditions = self.scenario.measures[step].apply(conditions)
            quotas = conditions.seasons[0].fishery.quotas
            if quotas.members.sum(axis=1).max() == 1:
                return quotas.members.T @ sum(each.shares for each in conditions.seasons) + 0 * tac
            passed = run_seasons(animals, conditions, taking(tac))
            caught = sum(each.catch for each in passed.fished) * quotas.under_tac[:, None]
            return ratio(caught, caught.sum(axis=0))

        return self._each(shares, animals, step, self.conditions(step), tac)

    def fleet_catch_at(self, animals: Animals, step: int, catches: Array, rates: Array) -> Array:
        def caught(animals: Animals, conditions: Conditions, *orders: Array) -> Array:
            return sum(f.catch for f in self._fish(animals, conditions, step, *orders)[0].fished)

        return self._each(caught, animals, step, self.conditions(step), catches, rates)

    def _fish(
        self, animals: Animals, conditions: Conditions, step: int, catch: Array, rates: Array = None
    ) -> tuple[Passed, Conditions]:
        tac, asked = (catch, None) if np.ndim(catch) < 2 else (np.zeros(catch.shape[1]), catch)
        conditions = self.scenario.measures[step].apply(conditions, asked, rates)
        return run_seasons(animals, conditions, taking(tac)), conditions

    def _opening(self, animals: Animals, step: int) -> Animals:
        return self.scenario.weighed(self.before(animals, step) if self.before else animals, step)

    def _each(
        self, function: Any, animals: Animals, step: int, conditions: Conditions, *more: Any
    ) -> Any:
        given = *self.scenario.in_areas(self._opening(animals, step), conditions), *more
        return by_tiles(function, *given) if self.tiled else function(*given)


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
