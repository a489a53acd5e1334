"""A Stock Synthesis report's mortality, fishing and fecundity at age, for each of its years."""

from functools import cached_property
from typing import Any

import numpy as np

from mse._tables.assessments.record import AtAge, Floats, Labels, ratio
from mse._tables.assessments.report_text import ReportTable, number
from mse._tables.assessments.retention import Retention
from mse._tables.assessments.structure import ReportedStock, carried

RECENT = 3
"""Years whose split of F stands for the benchmark's, where the report does not give that."""
SAME = 1e-4
"""Printed figures that differ by less agree."""


class Rates:
    """Arrays are as in `ReportedStock`. Rates are totals for each season."""

    def __init__(self, stock: ReportedStock) -> None:
        self.stock, self.log = stock, stock.report.log
        self.dead, self.landed = stock.by_fleet("dead(b)"), stock.by_fleet("retain(b)")
        self.spawners = np.nansum(stock.by_area(stock.series.numbers("spawnbio")), axis=1)
        spawning = stock.by_area(stock.series.numbers("spawnbio"))[stock.past] > 0
        self.spawning_season = int(spawning.sum(axis=(0, 2)).argmax())
        self.selectivity, weight = (
            np.nan_to_num(stock.factor(name, stock.fleets)) for name in ("Asel2", "bodywt")
        )
        if not (self.selectivity.any() and weight.any()):
            self.log.stop("AGE_SELEX lacks the rows 'Asel2' or 'bodywt'.")
        self.apical, self.split_is_known = self._apical()
        self.killed = self.selectivity * self.apical[..., None, None]
        self.dead_weight, self.landed_weight = weight, weight.copy()
        handled = stock.by_fleet("sel(b)") > self.landed * (1 + SAME)
        if (discarding := np.flatnonzero(handled.any(axis=(0, 1)))).size:
            self._allow_for_discards(discarding)

    def at_age(self) -> AtAge:
        stock, (fecundity, share) = self.stock, self._spawning()
        fishing = self.killed[:, :, :, None] * stock.fleet_areas[:, :, None, None]
        before = np.full((len(stock.dated), 1, 1, stock.ages.size), share)
        by_cell = self.mortality, fecundity[:, None], before, before, self._stock_weight()[:, None]
        by_fleet = fishing, self.dead_weight[:, :, :, None], self.landed_weight[:, :, :, None]
        arrays = (array[..., stock.first_age :, None] for array in (*by_cell, *by_fleet))
        return AtAge(*arrays, self.apical[..., None])  # type: ignore[call-arg]

    @cached_property
    def mortality(self) -> Floats:
        """(year, season, area, morph, age). Predators are in the M of numbered areas."""
        stock, report = self.stock, self.stock.report
        table = report.table("Natural_Mortality", "sex", "seas", "0")
        if "yr" in table.header:
            rates = self._by_morph(table, yr=stock.dated, seas=stock.seasons, area=stock.areas)
            rates = carried(np.where(np.isnan(rates), rates[:, :, :1], rates))
        else:
            stated = self._by_morph(table, seas=stock.seasons)
            rates = (stated * self._changes_in_mortality(stated)[:, None])[:, :, None]
            averaged = report.optional("Natural_Mortality_Bmark", "sex", "seas", "0")
            own = self._by_morph(averaged, seas=stock.seasons) if averaged else stated
            rates[0, :, 0], rates[stock.ahead, :, 0] = own, stated
        if not (rates[stock.past] >= 0).all():
            self.log.stop("Natural_Mortality lacks some sexes, seasons or years.")
        rates[0] = rates[0] if (rates[0] >= 0).all() and rates[0].any() else rates[stock.past][-1]
        return rates * stock.durations[:, None, None, None] + np.zeros((stock.areas.size, 1, 1))

    def alive(self, season: int, share: float) -> Floats:
        """(year, area, morph, age), after that share of a season."""
        fishing = share * self._total_fishing()[:, season]
        escaping = np.maximum(1 - fishing, 0) if self.stock.pope else np.exp(-fishing)
        return self.stock.numbers[:, season] * np.exp(-share * self.mortality[:, season]) * escaping

    def _total_fishing(self) -> Floats:
        return np.einsum("ysfma,fp->yspma", self.killed, self.stock.fleet_areas)

    def _apical(self) -> tuple[Floats, bool]:
        """(year, season, fleet), and whether the report has the benchmark's."""
        stock = self.stock
        is_rate = f"hrate:_{stock.fleets[0]:.0f}" in stock.series.header
        apical = stock.by_fleet("hrate" if is_rate else "f")
        rows = np.nan_to_num(stock.factor("F", stock.fleets)[0])
        apical[0] = ratio(rows.max(axis=(2, 3)), self.selectivity[0].max(axis=(2, 3)))
        if not (is_known := bool(apical[0][:, ~stock.fixed].any())):
            past = apical[stock.past]
            apical[0] = past[past.any(axis=(1, 2))][-RECENT:].sum(axis=0) / RECENT
        return apical * (1.0 if stock.pope else stock.durations[:, None]), is_known

    def _allow_for_discards(self, fleets: Labels) -> None:
        """`Asel2` and `bodywt` are of all that is hauled. Retention at length gives the dead.

        Where the report has the dead by age and by weight, they have the last word. Other years
        take the corrections of the latest that was fished.
        """
        stock, retention = self.stock, Retention.of(self.stock)
        if retention is not None:
            dying, dead_weight, landed_weight = retention.at_age(fleets)
            self.killed[:, :, fleets] *= dying
            self.dead_weight[:, :, fleets] *= dead_weight
            self.landed_weight[:, :, fleets] *= landed_weight
        rows = (
            stock.catches.where("type", "dead") if "type" in stock.catches.header else stock.catches
        )
        caught = stock.by_cell(rows, stock.dated, fleet=stock.fleets[fleets])
        stated = self.killed[:, :, fleets]
        for _ in range(20):
            expected = stated * self._exposed(fleets)
            self.killed[:, :, fleets] = stated * self._known(ratio(caught, expected, np.nan))
        killed = self.killed[:, :, fleets] * self._exposed(fleets)
        for weight, total in (self.dead_weight, self.dead), (self.landed_weight, self.landed):
            implied = (killed * weight[:, :, fleets]).sum(axis=(3, 4))
            factors = ratio(total[:, :, fleets], implied, np.nan)
            factors[stock.ahead] = np.nan
            weight[:, :, fleets] *= self._known(factors)[..., None, None]

    def _exposed(self, fleets: Labels) -> Floats:
        """(year, season, fleet, morph, age): the numbers that its F acts on."""
        total = np.maximum(self.mortality + self._total_fishing(), 1e-12)
        share = np.exp(-self.mortality / 2) if self.stock.pope else -np.expm1(-total) / total
        areas = self.stock.fleet_areas[fleets]
        return np.einsum("yspma,fp->ysfma", self.stock.numbers * share, areas)

    def _known(self, factors: Floats) -> Floats:
        factors = carried(factors)
        factors[0] = factors[self.stock.past][-1]
        return np.nan_to_num(factors, nan=1.0)

    def _spawning(self) -> tuple[Floats, float]:
        """Fecundity by (year, morph, age), and the share of its season that comes before spawning.

        A report's printed rows are not always those that it used. Each year takes its own or the
        year before's, whichever is nearer its spawning biomass, and is scaled to give it.
        """
        stock, season = self.stock, self.spawning_season
        rows = stock.selex.where("factor", "Fecund")
        if not rows.rows:
            self.log.stop("AGE_SELEX lacks the rows 'Fecund', which give spawning output.")
        printed = rows.dense(rows.at_age, yr=stock.dated, morph=stock.morphs)
        printed[~np.nan_to_num(printed).any(axis=(1, 2))] = np.nan
        printed = np.nan_to_num(carried(printed))
        theirs = self.spawners.sum(axis=1)

        def scales(fecundity: Floats, alive: Floats) -> Floats:
            return ratio(theirs, np.einsum("yma,ypma->y", fecundity, alive), 1.0)

        def spread(time: float) -> float:
            own = scales(printed, self.alive(season, time / stock.durations[season]))[stock.past]
            return float(np.median(np.abs(np.log(own))))

        time = number(stock.report.find(r"^[Ss]pawn_?timing[^:\n]*: *(\S+)") or "")
        time = time if time >= 0 else min(np.arange(24) / 24, key=spread)
        alive = self.alive(season, share := time / stock.durations[season])
        fecundity = printed + self._males(printed, alive)
        usual = float(np.median(scales(fecundity, alive)[stock.past]))
        for year in range(2, len(fecundity)):
            choices = fecundity[[year, year - 1]]
            own, earlier = ratio(theirs[year], np.einsum("cma,pma->c", choices, alive[year]), usual)
            if abs(own / usual - 1) > max(SAME, abs(earlier / usual - 1)):
                fecundity[year] = choices[1]
        scale = scales(fecundity, alive)
        if (gap := np.abs(scale[stock.past] / usual - 1).max()) > 0.005:
            self.log.note(
                f"Its numbers times its fecundity are up to {gap:.1%} from its spawning biomass. "
                "Each year's fecundity was scaled to give that."
            )
        scale[0] = usual if np.ptp(np.percentile(scale[stock.past], [10, 90])) < 1e-3 else 1.0
        return fecundity * scale[:, None, None], share

    def _males(self, females: Floats, alive: Floats) -> Floats:
        """Where sex changes, males may count too, at a weighting that the report does not print."""
        stock, weight = self.stock, self.stock.biology("wt_beg")
        if weight is None or not any(c.startswith("malesp") for c in stock.series.header):
            return np.zeros(1)
        males = weight[self.spawning_season] * (stock.of_morphs("sex") == 2)[:, None]
        lacking = self.spawners.sum(axis=1) - np.einsum("yma,ypma->y", females, alive)
        weighting = ratio(lacking, np.einsum("ma,ypma->y", males, alive))[stock.past]
        return males * max(round(float(np.median(weighting)), 4), 0.0)

    def _stock_weight(self) -> Floats:
        """With no table of them, the last year's are scaled to give each year's biomass."""
        stock, table = self.stock, self.stock.report.optional("MEAN_BODY_WT", "morph", "yr", "0")
        if table is not None and table.rows:
            weights = stock.by_cell(table, stock.dated)[:, 0]
            return np.nan_to_num(carried(np.where(weights > 0, weights, np.nan)))
        last = stock.biology("wt_beg")
        last = self.dead_weight[stock.past][-1, 0].mean(axis=0) if last is None else last[0]
        theirs = np.nansum(stock.by_area(stock.series.numbers("bio_all"))[:, 0], axis=1)
        scale = ratio(theirs, np.einsum("ma,ypma->y", last, stock.numbers[:, 0]), np.nan)
        return self._known(np.where(scale > 0, scale, np.nan))[:, None, None] * last

    def _changes_in_mortality(self, stated: Floats) -> Floats:
        """Older reports give M by year only as Z with no fishing, and not for the last two ages."""
        stock = self.stock
        ones: Floats = np.ones((stock.dated.size, *stated.shape[1:]))
        table = stock.report.optional("Z_AT_AGE_Annual_1", "sex", "yr", "0")
        if table is None or not table.rows:
            return ones
        unfished = carried(self._by_morph(table, yr=stock.dated))
        change = ratio(unfished, np.einsum("s,sma->ma", stock.durations, stated), 1.0)
        youngest, oldest = stock.first_age + (stock.seasons.size > 1), stock.ages.size - 3
        change = change[..., np.clip(stock.ages, min(youngest, oldest), oldest)]
        change = np.where((np.abs(change - 1) > SAME) & (change > 0), change, ones)
        return ratio(change, change[stock.past][-1], 1.0)

    def _by_morph(self, rows: ReportTable, **axes: Labels) -> Floats:
        """A table that is by growth pattern, sex and perhaps settlement, spread to the morphs."""
        keys = [k for k in ("bio_pattern", "sex", "settlement", "birthseas") if k in rows.header]
        found = {key: np.unique(self.stock.of_morphs(key), return_inverse=True) for key in keys}
        dense = rows.dense(rows.at_age, **axes, **{key: each[0] for key, each in found.items()})
        places: tuple[Any, ...] = (..., *(each[1] for each in found.values()), slice(None))
        return dense[places]
