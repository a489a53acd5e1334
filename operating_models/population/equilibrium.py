"""The stock under constant effort, from the same step: K, MSY and spawning per recruit."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mse.modelling import TINY, Array, ReferencePoints
from operating_models.population.cells import by_cell, pick
from operating_models.population.step import (
    Animals,
    Conditions,
    Passed,
    Recruiting,
    exerting,
    run_seasons,
)

PASSES, BALANCED = 60, 1e-7
"""Of the search for the efforts that give each season and quota its share of the catch."""


def per_recruit(conditions: Conditions, efforts: Array) -> Passed:
    """A year of the stock that one yearly recruit keeps up, at (season, quota, ...) efforts."""
    (season, *later), growth = conditions.seasons, conditions.growth

    def year(numbers: Array, recruits: float) -> Passed:
        given = conditions._replace(recruiting=Recruiting(None, np.full(1, recruits)))
        return run_seasons(Animals(numbers), given, exerting(efforts))

    if not (later or season.mixing):
        numbers = growth.steady(season.fishery.survival(efforts[0]), season.settling)
        conditions = conditions._replace(seasons=(season._replace(settling=None),))
        return year(by_cell(numbers), 1.0)
    *places, classes, _ = season.fishery.survival(efforts[0]).shape
    origins = np.eye(np.prod(places)).reshape(-1, *places, 1, 1) * np.ones((classes, 1))
    fates = np.array([year(origin, 0.0).survivors for origin in origins])
    newcomers = year(0 * origins[0], 1.0).survivors
    flat = (
        array.reshape(*array.shape[:-4], len(origins), classes, -1) for array in (fates, newcomers)
    )
    return year(growth.steady_when_mixed(*flat).reshape(newcomers.shape), 1.0)


def equilibrium(conditions: Conditions, efforts: Array) -> tuple[Array, Array, Passed]:
    """The catch under the TAC and the spawning biomass, and the year for each recruit."""
    passed, (curve, recruits, *_) = per_recruit(conditions, efforts), conditions.recruiting
    spawners = passed.spawners.sum(axis=0)
    recruits = recruits if curve is None else curve.equilibrium_recruits(spawners)
    return recruits * catch_under_tac(passed), recruits * spawners, passed


def reference_points(conditions: Conditions, cap: float, peak: Array = 1.0) -> ReferencePoints:
    """For one season and one quota, whose harvest rate is `peak` times its effort."""

    def at(rate: Array) -> tuple[Array, Array]:
        return equilibrium(conditions, (rate / peak)[None, None])[:2]

    return ReferencePoints.from_curve(at, cap)


def catch_under_tac(passed: Passed) -> Array:
    return sum(each.catch[each.fishery.quotas.under_tac].sum(axis=0) for each in passed.fished)


def in_shares(
    run: Callable[[Array], Passed],
    conditions: Conditions,
    efforts: Array,
    lacking: Callable[[Passed], Array],
) -> Passed:
    """The year that `run` gives at those efforts that share the catch as the conditions say.

    The search starts from `efforts`, and `lacking` gives the factor by which a year falls short of
    the level that is wanted. It stops short at the cap.
    """
    shares = np.array([season.shares for season in conditions.seasons])
    efforts = efforts * (shares > 0)
    for _ in range(PASSES):
        passed = run(efforts)
        caught = np.array([each.fishery.quotas.members @ each.catch for each in passed.fished])
        factors = _ratio(shares * caught.sum(axis=(0, 1)), caught)
        factors *= np.minimum(lacking(passed), 1 / np.maximum(cap_usage(passed), TINY))
        if (is_near := np.abs(factors - 1).max(axis=(0, 1)) <= BALANCED).all():
            break
        efforts = efforts * np.where(is_near, 1.0, factors)
    return passed


def cap_usage(passed: Passed) -> Array:
    return np.max([each.cap_usage for each in passed.fished], axis=0)


def _ratio(top: Array, bottom: Array) -> Array:
    return np.where(bottom > TINY, top / np.maximum(bottom, TINY), 1.0)


class YieldTable:
    """Catch, spawning biomass and the harvest rate for each recruit, from no fishing to the cap.

    It serves a stock whose worlds differ in their curves but share a few `draws` of its conditions.
    Effort is that at the cap times u^2, in even steps of u from zero to one.
    """

    ROWS, FEWEST_STEPS = 2000, 200

    def __init__(self, conditions: Conditions, draws: int, *, shared_out: bool = True) -> None:
        """Unless it is `shared_out`, every season and quota has the same effort."""
        seasons, fishery = conditions.seasons, conditions.seasons[0].fishery
        parts = draws * len(seasons) * len(fishery.fleets.killed[0])
        self.draws, self.steps = draws, max(self.ROWS // parts, self.FEWEST_STEPS)
        self.conditions = pick(conditions, np.arange(draws).repeat(self.steps + 1))
        level = np.tile(np.linspace(0, 1, self.steps + 1) ** 2, draws)

        def run(efforts: Array) -> Passed:
            return per_recruit(self.conditions, efforts)

        efforts = np.ones((len(seasons), len(fishery.quotas.members), 1))
        efforts = efforts * level / cap_usage(run(efforts))
        self.passed = (
            in_shares(run, self.conditions, efforts, lambda p: _ratio(level, cap_usage(p)))
            if shared_out
            else run(efforts)
        )
        self.spawners, self.catch = self.passed.spawners.sum(axis=0), catch_under_tac(self.passed)
        self.rates = self.conditions.rate(self.passed)

    def reference_points(self, curve: Any, draw: Array) -> ReferencePoints:
        points = self.in_steps(curve, draw)
        return points._replace(harvest_at_msy=self._at(self.rates, draw, points.harvest_at_msy))

    def in_steps(self, curve: Any, draw: Array) -> ReferencePoints:
        """With the row of the table in place of F_MSY."""

        def at(step: Array) -> tuple[Array, Array]:
            spawners = self._at(self.spawners, draw, step)
            recruits = curve.equilibrium_recruits(spawners)
            return recruits * self._at(self.catch, draw, step), recruits * spawners

        return ReferencePoints.from_curve(at, self.steps)

    def row_at(self, curve: Any, biomass: float) -> float:
        """Where the first draw's spawning biomass has fallen to that."""
        spawners = self.spawners[: self.steps + 1]
        falling = np.minimum.accumulate(curve.equilibrium_recruits(spawners) * spawners)
        return float(np.interp(-biomass, -falling, np.arange(self.steps + 1)))

    def _start(self, draw: Array) -> Array:
        return draw * (self.steps + 1) * (self.draws > 1)

    def _at(self, table: Array, draw: Array, step: Array) -> Array:
        whole = np.minimum(step.astype(np.intp), self.steps - 1)
        below, above = (table[self._start(draw) + whole + side] for side in (0, 1))
        return below + (step - whole) * (above - below)
