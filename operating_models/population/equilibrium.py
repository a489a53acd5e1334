"""The stock under constant effort, from the same step: K, MSY and spawning per recruit."""

from typing import Any

import numpy as np

from mse.modelling import TINY, Array, ReferencePoints, bisect
from operating_models.population.cells import by_cell, pick
from operating_models.population.step import (
    Conditions,
    Passed,
    Recruiting,
    exerting,
    run_seasons,
)

PASSES, BALANCED = 40, 1e-6
"""Of the search for the efforts that give each season and quota its share of the catch."""


def per_recruit(conditions: Conditions, efforts: Array) -> Passed:
    """A year of the stock that one yearly recruit keeps up, at (season, quota, ...) efforts."""
    (season, *later), growth = conditions.seasons, conditions.growth

    def year(numbers: Array, recruits: float) -> Passed:
        given = conditions._replace(recruiting=Recruiting(None, np.full(1, recruits)))
        return run_seasons(numbers, given, exerting(efforts))

    if not (later or season.mixing):
        numbers = growth.steady(season.fishery.surviving(efforts[0]), season.settling)
        conditions = conditions._replace(seasons=(season._replace(settling=None),))
        return year(by_cell(numbers), 1.0)
    *places, classes, _ = season.fishery.surviving(efforts[0]).shape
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


def harvest_at_spr(conditions: Conditions, spr: Array, cap: float, peak: Array = 1.0) -> Array:
    """For the same stock, the rate that leaves that share of its spawning; at most the cap."""

    def spawners(rate: Array) -> Array:
        return per_recruit(conditions, (rate / peak)[None, None]).spawners.sum(axis=0)

    wanted = spr * spawners(np.zeros(1))
    return bisect(lambda rate: wanted - spawners(rate), 0 * wanted, 0 * wanted + cap)


def catch_under_tac(passed: Passed) -> Array:
    return sum(each.catch[each.fishery.quotas.under_tac].sum(axis=0) for each in passed.fished)


def cap_usage(passed: Passed) -> Array:
    return np.max([each.cap_usage for each in passed.fished], axis=0)


def _in_shares(conditions: Conditions, efforts: Array, usage: Array) -> tuple[Passed, Array]:
    """The equilibrium whose efforts share the catch as the conditions say, at that cap usage.

    Also whether there is one: a hard-fished area or season may be unable to give its share.
    """
    shares = np.array([season.shares for season in conditions.seasons])
    efforts = efforts * (shares > 0)
    for _ in range(PASSES):
        passed = per_recruit(conditions, efforts)
        caught = np.array([each.fishery.quotas.members @ each.catch for each in passed.fished])
        factors = _ratio(shares * caught.sum(axis=(0, 1)), caught) * _ratio(
            usage, cap_usage(passed)
        )
        if (gaps := np.abs(factors - 1).max(axis=(0, 1))).max() <= BALANCED:
            break
        efforts = efforts * factors
    return passed, gaps < 1e-3


def _ratio(top: Array, bottom: Array) -> Array:
    return np.where(bottom > TINY, top / np.maximum(bottom, TINY), 1.0)


class YieldTable:
    """Catch, spawning biomass and the harvest rate for each recruit, from no fishing to the cap.

    It serves a stock whose worlds differ in their curves but share a few `draws` of its conditions.
    Effort is that at the cap times u^2, in even steps of u from zero to one.
    """

    ROWS, FEWEST_STEPS = 2000, 200

    def __init__(self, conditions: Conditions, draws: int, *, shared_out: bool = False) -> None:
        """Every season and quota has the same effort, or else takes its share of the catch."""
        seasons, fishery = conditions.seasons, conditions.seasons[0].fishery
        parts = draws * len(seasons) * len(fishery.fleets.killed[0])
        self.draws, self.steps = draws, max(self.ROWS // parts, self.FEWEST_STEPS)
        self.conditions = pick(conditions, np.arange(draws).repeat(self.steps + 1))
        level = np.tile(np.linspace(0, 1, self.steps + 1) ** 2, draws)

        efforts = np.ones((len(seasons), len(fishery.quotas.members), 1))
        efforts = efforts * level / cap_usage(per_recruit(self.conditions, efforts))
        self.passed, is_shared = per_recruit(self.conditions, efforts), True
        if shared_out:
            self.passed, is_shared = _in_shares(self.conditions, efforts, level)
        self.spawners, self.catch = (
            self.passed.spawners.sum(axis=0),
            catch_under_tac(self.passed) * is_shared,
        )
        self.rates = self.conditions.rate(self.passed)

    def reference_points(self, curve: Any, draw: Array) -> ReferencePoints:
        points = self.in_steps(curve, draw)
        return points._replace(harvest_at_msy=self.at(self.rates, draw, points.harvest_at_msy))

    def in_steps(self, curve: Any, draw: Array) -> ReferencePoints:
        """With the row of the table in place of F_MSY."""

        def yielded(step: Array) -> tuple[Array, Array]:
            spawners = self.at(self.spawners, draw, step)
            recruits = curve.equilibrium_recruits(spawners)
            return recruits * self.at(self.catch, draw, step), recruits * spawners

        return ReferencePoints.from_curve(yielded, self.steps)

    def harvest_at(self, spawners: Array, draw: Array) -> Array:
        """The rate that leaves so much spawning for each recruit; at most that of the cap."""
        none = np.zeros(np.broadcast_shapes(np.shape(spawners), draw.shape))
        row = bisect(
            lambda row: spawners - self.at(self.spawners, draw, row), none, none + self.steps
        )
        return self.at(self.rates, draw, row)

    def row_at(self, curve: Any, biomass: float) -> float:
        """Where the first draw's spawning biomass has fallen to that."""
        spawners = self.spawners[: self.steps + 1]
        falling = np.minimum.accumulate(curve.equilibrium_recruits(spawners) * spawners)
        return float(np.interp(-biomass, -falling, np.arange(self.steps + 1)))

    def _start(self, draw: Array) -> Array:
        return draw * (self.steps + 1) * (self.draws > 1)

    def at(self, table: Array, draw: Array, step: Array) -> Array:
        """Between the rows of a `table` whose last axis is this one's."""
        whole = np.minimum(step.astype(np.intp), self.steps - 1)
        below, above = (table[..., self._start(draw) + whole + side] for side in (0, 1))
        return below + (step - whole) * (above - below)
