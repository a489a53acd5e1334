"""The conditions that a future year may have, and how its TAC is shared out."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse.modelling import (
    AcceptedAssessment,
    Array,
    InputError,
    Noise,
    at_year,
    map_tree,
    ratio,
    suggestion,
)
from operating_models.assessment.seasons import Seasons
from operating_models.assessment.settings import AssessmentSettings
from operating_models.population.cells import pick
from operating_models.population.equilibrium import YieldTable, per_recruit
from operating_models.population.lengths import Released
from operating_models.population.step import Conditions

BIOLOGY_YEARS = 5
"""By default, of a file with no benchmark."""
STOPPED_AFTER = 3
"""A fleet with no catch in so many last years has stopped."""
FIRST = np.zeros(1, np.intp)
"""The draw that is the file's estimate."""


class Outlook:
    """`at_age` has the conditions along its last axis: for each of the file's draws, the mean of
    the years and then each year. At an effort of one, the quotas have a mean F of one."""

    def __init__(self, assessment: AcceptedAssessment, settings: AssessmentSettings) -> None:
        self.assessment, self.settings, self.fixed = (
            assessment,
            settings,
            assessment.structure.fixed,
        )
        self.is_benchmark = assessment.benchmark is not None and settings.biology_years is None
        self.ignored: list[str] = []
        self.fleet_shares = self._stated_shares()
        by_year = self._by_year()
        self.seasons = Seasons(assessment, self._f_ages(by_year.fishing), settings.f_units)
        by_year = self._at_unit_effort(by_year)
        self.years = len(by_year.fishing) if len(by_year.fishing) > 1 else 0
        self.draws = max(array.shape[-1] for array in by_year)
        self.at_age = map_tree(self._along_the_last_axis, by_year)

    @cached_property
    def span(self) -> NDArray[np.bool_]:
        """Which of the assessment's years the future is drawn from."""
        years = self.assessment.years
        first, last = self.settings.biology_years or (years[-BIOLOGY_YEARS:][0], years[-1])
        if first < years[0] or last > years[-1]:
            raise InputError(f"biology_years: the assessment runs from {years[0]} to {years[-1]}.")
        return (years >= first) & (years <= last)

    @cached_property
    def stopped(self) -> Array:
        """By fleet. If all have stopped the fishery is closed, and none counts as stopped."""
        idle: Array = ~self.assessment.past.dead_catch[-STOPPED_AFTER:].any(axis=(0, 1))
        return idle & ~idle[~self.fixed].all()

    def conditions(
        self,
        shares: Array = None,
        *,
        dead: bool = False,
        settling: Array = None,
        bycatch: bool = True,
        released: Released | None = None,
    ) -> Conditions:
        """With (season, quota, 1) `shares` of the TAC. Recruits settle as at the benchmark."""
        shares = np.ones((len(self.at_age.fishing), 1, 1)) if shares is None else shares
        at_age, quotas = self.at_age, self.seasons.quotas(apart=shares.shape[1] > 1)
        if not bycatch:
            at_age = at_age._replace(
                fishing=at_age.fishing * ~self.fixed[:, None, None, None, None]
            )
        if released:
            at_age = at_age._replace(
                fishing=at_age.fishing * released.dying,
                dead_weight=at_age.dead_weight * ratio(released.dead_mass, released.dying),
                landed_weight=at_age.landed_weight * ratio(released.landed_mass, released.dying),
            )
        settling = self.assessment.settling if settling is None else settling
        found = self.seasons.conditions(at_age, settling, quotas, self.settings.max_f, dead=dead)
        return found.with_shares(shares)

    def table(self, curve: Any, *, dead: bool = False) -> YieldTable:
        """Under each draw's mean conditions. `curve` is the estimate's."""
        if self.fleet_shares is None:
            return self._table(None, dead)
        return self._table(self._by_season(curve, self.fleet_shares), dead)

    def usual(self, table: YieldTable, curve: Any, draw: Array) -> Array | None:
        """What each (season, fleet, replicate) takes of MSY, if there are seasons."""
        return self._catch_at_msy(table, curve, draw) if len(self.at_age.fishing) > 1 else None

    def shares(self, table: YieldTable, usual: Array | None) -> Array:
        """Of the TAC, by (season, quota, replicate). Seasons share it as they would share MSY."""
        if self.fleet_shares is not None or usual is None:
            return np.array([season.shares for season in table.conditions.seasons])
        catch = usual[:, ~self.fixed].sum(axis=1, keepdims=True)
        return catch / catch.sum(axis=0)

    def unfished(self, draw: Array) -> Any:
        """The year of an unfished stock, for one recruit."""
        conditions = pick(self.conditions(bycatch=False), self.mean_of(draw))
        return per_recruit(conditions, np.zeros((len(conditions.seasons), 1, 1)))

    def split_as_stated(self, curve: Any) -> None:
        """Where the file gives its benchmark's F by fleet only as catches, match those."""
        stated = self.assessment.benchmark_shares if self.is_benchmark else None
        if stated is None or self.fleet_shares is not None or (~self.fixed).sum() == 1:
            return
        table = self._table(self._by_season(curve, stated[0]), dead=True)
        row = np.full(1, max(table.row_at(curve, stated[1]), 1))
        efforts = table.at(np.array([each.effort for each in table.passed.fished]), FIRST, row)
        factors = np.ones((len(efforts), self.fixed.size, 1))
        factors[:, ~self.fixed] = efforts / efforts.max()
        self.at_age = at_year(self._at_unit_effort(at_year(_scaled(self.at_age, factors), None)), 0)

    def mean_of(self, draw: Array) -> Array:
        """Where on the last axis each of these draws has its mean conditions."""
        return draw * (self.years + 1) if self.draws > 1 else FIRST

    def drawn(self, draw: Array, noise: Noise, years: int) -> Array | None:
        """Each (year, replicate)'s place on the last axis, or None if they keep their mean."""
        if noise.silent or not self.years:
            return None
        return (
            self.mean_of(draw) + 1 + (noise.uniform("biology", years) * self.years).astype(np.intp)
        )

    def _table(self, shares: Array, dead: bool) -> YieldTable:
        means = pick(self.conditions(shares, dead=dead), self.mean_of(np.arange(self.draws)))
        return YieldTable(means, self.draws, shared_out=shares is not None)

    def _by_season(self, curve: Any, by_fleet: Array) -> Array:
        """Each fleet spreads its share over the seasons as it would its part of MSY."""
        catch = np.ones((1, self.fixed.size, 1))
        if len(self.at_age.fishing) > 1:
            catch = self._catch_at_msy(self._table(None, False), curve, FIRST)
        shares = (ratio(catch, catch.sum(axis=0)) * by_fleet[:, None])[:, ~self.fixed]
        return shares / shares.sum()

    def _catch_at_msy(self, table: YieldTable, curve: Any, draw: Array) -> Array:
        """(season, fleet, replicate). Where yield rises up to the cap, an SPR of 50% stands in."""
        row = np.maximum(table.in_steps(curve, draw).harvest_at_msy, 1)
        spawners = table.spawners[: table.steps + 1]
        halved = max(int(np.count_nonzero(spawners > spawners[0] / 2)), 1)
        row = np.where(row > 0.99 * table.steps, min(halved, table.steps), row)
        return table.at(np.array([each.catch for each in table.passed.fished]), draw, row)

    def _by_year(self) -> Any:
        past = self.assessment.past.at_age
        if self.is_benchmark:
            chosen = at_year(self.assessment.benchmark, None)
        else:
            chosen = _scaled(at_year(past, self.span), 1.0 * ~self.stopped[:, None])
        fishing, apical = chosen.fishing.copy(), chosen.apical.copy()
        fished: Array = past.apical.any(axis=(1, 3))
        wanted = np.zeros(self.fixed.size, bool)
        if not apical[:, :, ~self.fixed].any():
            wanted = fished[fished[:, ~self.fixed].any(axis=1)][-1]
        if self.fleet_shares is not None:
            wanted = wanted | (self.fleet_shares > 0)
        for fleet in np.flatnonzero(wanted):
            if not (years := np.flatnonzero(fished[:, fleet])).size:
                name = self.assessment.structure.fleets[fleet]
                raise InputError(f"fleet_shares.{name}: it never fished, so has no selectivity.")
            idle = ~apical[:, :, fleet].any(axis=(1, 2))
            fishing[idle, :, fleet] = past.fishing[years[-1], :, fleet]
            apical[idle, :, fleet] = past.apical[years[-1], :, fleet]
        return chosen._replace(fishing=fishing, apical=apical)

    def _at_unit_effort(self, by_year: Any) -> Any:
        """Each year's F over its mean. A year with no fishing takes the mean of the others."""
        mean_f = self.seasons.mean_f(by_year.fishing)[:, :, ~self.fixed].sum(axis=(1, 2))
        if not (mean_f > 0).any(axis=0).all():
            raise InputError("f_ages: nothing is caught at these ages. Choose others.")
        factors = np.where(self.fixed[:, None], 1.0, ratio(1.0, mean_f)[:, None, None])
        scaled, filled = _scaled(by_year, factors), {}
        for name in ("fishing", "apical"):
            array = getattr(scaled, name)
            fished = (mean_f > 0).reshape(len(mean_f), *[1] * (array.ndim - 2), -1)
            filled[name] = np.where(
                fished, array, (array * fished).sum(axis=0) / fished.sum(axis=0)
            )
        return scaled._replace(**filled)

    def _along_the_last_axis(self, by_year: Array) -> Array:
        if (by_year == by_year[:1, ..., :1]).all():
            return by_year[0, ..., :1]
        if self.years:
            by_year = np.concatenate([by_year.mean(axis=0, keepdims=True), by_year])
        by_year = np.broadcast_to(by_year, (*by_year.shape[:-1], self.draws))
        return np.moveaxis(by_year, 0, -1).reshape(*by_year.shape[1:-1], -1)

    def _f_ages(self, fishing: Array) -> tuple[int, int]:
        """By default the file's, or else the ages with at least 80% of the highest F."""
        ages = self.assessment.ages
        if span := self.settings.f_ages or self.assessment.f_ages:
            if span[0] < ages[0] or span[1] > ages[-1]:
                raise InputError(f"f_ages: the assessment has ages {ages[0]} to {ages[-1]}.")
            return span
        by_age = fishing[:, :, ~self.fixed, ..., 0].sum(axis=(0, 1, 2, 3, 4))
        chosen = ages[by_age >= 0.8 * by_age.max()]
        return int(chosen[0]), int(chosen[-1])

    def _stated_shares(self) -> Array:
        given, names = self.settings.fleet_shares, self.assessment.structure.fleets
        if not self.assessment.past.at_age.fishing[:, :, ~self.fixed].any():
            raise InputError("the assessment has no fishing, so gives no selectivity.")
        if given is None:
            return None
        for name in set(given) - set(names):
            raise InputError(f"fleet_shares: there is no fleet '{name}'. {suggestion(name, names)}")
        shares = np.array([given.get(name, 0.0) for name in names])
        for fleet in np.flatnonzero(self.fixed & (shares > 0)):
            warning = f"fleet_shares.{names[fleet]}: it keeps its F, and is outside the TAC."
            self.ignored.append(f"{warning} Its share is not used.")
        shares = shares * ~self.fixed
        if not shares.any():
            raise InputError("fleet_shares: give some fleet a share above zero.")
        return shares / shares.sum()


def _scaled(at_age: Any, factors: Array) -> Any:
    """With each (..., fleet, draw)'s F multiplied."""
    fishing = at_age.fishing * factors[..., None, None, None, :]
    return at_age._replace(fishing=fishing, apical=at_age.apical * factors)
