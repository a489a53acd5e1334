"""Stock Synthesis's seasons, areas and growth morphs, folded into one yearly stock of sexes.

Arrays as read are by year, season, area or fleet, morph and age. Where there is one season, one
area and one morph of each sex, folding changes nothing. A report holds its benchmark's values under
the year that is three before its first.
"""

from functools import cached_property

import numpy as np

from mse._base.limits import MAX_AGE, MAX_YEARS
from mse._tables.assessments.record import Floats, Labels, ratio
from mse._tables.assessments.report_text import Block, Report, number

RECENT = 3
"""Years whose mix of areas and morphs stands for the benchmark's."""


class Folded:
    """The report's tables at age. Those of its methods that fold end in (sex, age)."""

    def __init__(self, report: Report) -> None:
        self.report, log = report, report.log
        self.series = report.table("TIME_SERIES", "yr", "era")
        past = self.series.where("era", "TIME")
        labels = past.numbers("yr")
        if not labels.size or not np.ptp(labels) < MAX_YEARS:
            log.stop(f"TIME_SERIES must have between one and {MAX_YEARS:,} years.")
        self.years = np.arange(labels.min(), labels.max() + 1).astype(np.int64)
        self.seasons, self.areas = (np.unique(past.numbers(key)) for key in ("seas", "area"))
        self.pope = "Pope" in report.heading("TIME_SERIES")
        stated = (report.find(r"^Season_Durations:? +(.*)") or "").split()
        durations = np.array([number(word) for word in stated])
        known = durations.size == self.seasons.size and (durations > 0).all()
        self.durations = durations if known else np.full(self.seasons.size, 1 / self.seasons.size)

        table = report.table("NUMBERS_AT_AGE", "morph", "beg/mid", "0").where("beg/mid", "B")
        self.morphs, first = np.unique(table.numbers("morph"), return_index=True)
        self.sex, self.pattern = (table.numbers(key)[first] for key in ("sex", "bio_pattern"))
        self.of_sex = 1.0 * (np.unique(self.sex)[:, None] == self.sex)
        self.alive = self._by_cell(table, self.years, area=self.areas)
        if not (self.alive >= 0).all() or not self.alive.any():
            log.stop("NUMBERS_AT_AGE lacks some years, or holds what is not a number of animals.")
        if self.alive.shape[-1] > MAX_AGE + 1:
            log.stop(f"has more than {MAX_AGE} ages, which is the limit.")
        self.first_age = int(np.argmax(self.alive.any(axis=(0, 1, 2, 3))))
        self.selex = report.table("AGE_SELEX", "factor", "0")
        self.catches = report.table("CATCH_AT_AGE", "fleet", "morph", "0")
        self.fleets = np.unique(self.catches.numbers("fleet"))
        self._factors: dict[str, Block] = {}

    @cached_property
    def settled(self) -> Floats:
        """One from the season in which a cohort is first there: (year, season, morph, age)."""
        return 1.0 * np.logical_or.accumulate(self.alive.sum(axis=2) > 0, axis=1)

    @cached_property
    def starting(self) -> Floats:
        """Numbers at the start of the year, or on settling: (year, morph, age)."""
        first = self.settled.argmax(axis=1)[:, None]
        return np.take_along_axis(self.alive.sum(axis=2), first, axis=1)[:, 0]

    @cached_property
    def numbers(self) -> Floats:
        return self.of_sex @ self.starting

    def mean(self, by_morph: Floats, weights: Floats) -> Floats:
        """The weighted mean over each sex's morphs, or the plain one where nothing weighs."""
        plain = self.of_sex @ by_morph / self.of_sex.sum(axis=1, keepdims=True)
        return ratio(self.of_sex @ (by_morph * weights), self.of_sex @ weights, plain)

    def factor(self, name: str, years: Labels, fleets: Floats) -> Floats:
        """Rows of AGE_SELEX: (year, season, fleet, morph, age). A year with none takes the last."""
        if name not in self._factors:
            self._factors[name] = self.selex.where("factor", name)
        return _carried(self._by_cell(self._factors[name], years, fleet=fleets))

    def fecundity(self, years: Labels, season: int) -> Floats:
        """Spawning output for each animal."""
        rows = self.selex.where("factor", "Fecund")
        if not rows.rows:
            self.report.log.stop("AGE_SELEX lacks the rows 'Fecund', which give spawning output.")
        by_morph = np.nan_to_num(_carried(rows.dense(rows.at_age, yr=years, morph=self.morphs)))
        return self.mean(by_morph, self._for(years, self.alive[:, season].sum(axis=1)))

    @cached_property
    def whole(self) -> Floats:
        """All of a morph's sex and age, with any yet to settle: (year, season, 1, morph, age)."""
        waiting = (1 - self.settled) * self.starting[:, None]
        return (self.of_sex.T @ (self.of_sex @ (self.alive.sum(axis=2) + waiting)))[:, :, None]

    @cached_property
    def left(self) -> Floats:
        """`whole` as a share of what it was in the first season."""
        return ratio(self.whole, self.whole[:, :1], 1.0)

    def presence(self, years: Labels, areas: Floats) -> Floats:
        """The share of a sex and age that each fleet can meet: (year, season, fleet, morph, age).

        A fleet whose area is NaN meets them all.
        """
        within = 1.0 * ((areas[:, None] == self.areas) | np.isnan(areas)[:, None])
        even = 1 / (self.of_sex.T @ self.of_sex.sum(axis=1))[:, None]
        met = np.einsum("fp,yspma->ysfma", within, self.alive)
        return self._for(years, ratio(met, self.whole, even))

    def selected(
        self, years: Labels, fleets: Floats, areas: Floats, effort: Floats
    ) -> tuple[Floats, Floats]:
        """Selectivity times `effort` (year, season, fleet), and the weight of what is selected."""
        selectivity, weight = (self.factor(name, years, fleets) for name in ("Asel2", "bodywt"))
        met = np.nan_to_num(selectivity) * self.presence(years, areas)
        weight = np.nan_to_num(weight)
        idle = effort.sum(axis=1, keepdims=True) == 0
        weights = met * np.where(idle, 1.0, effort)[..., None, None] * self._for(years, self.left)
        by_morph = ratio((weights * weight).sum(axis=1), weights.sum(axis=1), weight.mean(axis=1))
        fishing = self.of_sex @ (met * effort[..., None, None]).sum(axis=1)
        return fishing, self.mean(by_morph, weights.sum(axis=1))

    @cached_property
    def fleet_areas(self) -> Floats:
        return self.catches.dense(self.catches.numbers("area"), fleet=self.fleets)

    @cached_property
    def caught(self) -> Floats:
        """Numbers killed: (year, season, fleet, morph, age)."""
        rows = self.catches.where("type", "dead") if "type" in self.catches.header else self.catches
        caught = np.nan_to_num(self._by_cell(rows, self.years, fleet=self.fleets))
        return np.maximum(caught, 0.0)

    def by_fleet(self, column: str, years: Labels) -> Floats:
        """A column of TIME_SERIES that each fleet has, summed over areas: (year, season, fleet)."""
        rows, axes = self.series, {"yr": years, "seas": self.seasons, "area": self.areas}
        columns = [rows.numbers(f"{column}:_{fleet:.0f}") for fleet in self.fleets]
        return np.nansum(rows.dense(np.stack(columns, axis=1), **axes), axis=2)

    @cached_property
    def effort(self) -> Floats:
        """Each fleet's F times the season's length, or its harvest rate: (year, season, fleet)."""
        rate = "hrate" if f"hrate:_{self.fleets[0]:.0f}" in self.series.header else "f"
        return self.by_fleet(rate, self.years) * (1.0 if self.pope else self.durations[:, None])

    def mortality(self) -> tuple[Floats, Floats]:
        """M by year, and the benchmark's. Recruits bear it only once they have settled."""
        table = self.report.table("Natural_Mortality", "sex", "seas", "0")
        years = np.append(self.years[0] - 3, self.years)
        if "yr" in table.header:
            stated = self._by_pattern(table, yr=years, seas=self.seasons)
            past, benchmark = _carried(stated[1:]), stated[0]
        else:
            stated = self._by_pattern(table, seas=self.seasons)
            past = stated * self._changes_in_mortality(stated)[:, None]
            averaged = self.report.optional("Natural_Mortality_Bmark", "sex", "seas", "0")
            benchmark = self._by_pattern(averaged, seas=self.seasons) if averaged else past[-1]
        if not (past >= 0).all():
            self.report.log.stop("Natural_Mortality lacks some sexes, seasons or years.")
        rates = np.concatenate([past, [benchmark if (benchmark > 0).all() else past[-1]]])
        exposed = np.where(self.settled[:, -1:] > 0, self.settled, 1.0)
        exposed, weights = (np.concatenate([a, a[-1:]]) for a in (exposed, self.starting))
        yearly = np.einsum("s,ysma->yma", self.durations, rates * exposed)
        folded = -np.log(self.mean(np.exp(-yearly), weights))
        return folded[:-1], folded[-1]

    def fishing(self, mortality: Floats) -> Floats:
        """The rates that take each fleet's catch at age from the yearly stock."""
        caught = self.of_sex @ self.caught.sum(axis=1)
        share = ratio(caught.sum(axis=1), self.numbers)
        if self.pope:
            total = np.minimum(share * np.exp(mortality / 2), 1.0)
        else:
            total, share = share, np.minimum(share, 0.98)
            for _ in range(200):
                z = np.maximum(mortality + total, 1e-12)
                total = share * z / -np.expm1(-z)
        return total[:, None] * ratio(caught, caught.sum(axis=1, keepdims=True))

    def over_the_seasons(self, mortality: Floats, fishing: Floats) -> tuple[Floats, Floats]:
        """Factors on F and on catch weights, with which a yearly stock has the seasons' survivors
        and their catch. The last year and the last two ages take those of the one before."""
        total, numbers = fishing.sum(axis=1), self.numbers
        survival = ratio(numbers[1:, :, 1:-1], numbers[:-1, :, :-2], 1.0).clip(1e-9)
        escaped = survival * np.exp(mortality[:-1, :, :-2])
        killed = 1 - escaped if self.pope else -np.log(escaped)
        factor = np.where(total[:-1, :, :-2] > 0.01, ratio(killed, total[:-1, :, :-2]), 1.0)
        factor = np.pad(factor.clip(0.5, 2.0), ((0, 1), (0, 0), (0, 2)), mode="edge")
        before, after = (np.maximum(mortality + f, 1e-9) for f in (total, total * factor))
        exposure = 1.0 if self.pope else np.expm1(-after) / after / (np.expm1(-before) / before)
        return factor[:, None], 1 / (factor * exposure)[:, None]

    def _changes_in_mortality(self, stated: Floats) -> Floats:
        """Older reports give M by year only as Z with no fishing, and not for the last two ages."""
        ones: Floats = np.ones(self.starting.shape)
        table = self.report.optional("Z_AT_AGE_Annual_1", "sex", "yr", "0")
        if table is None or not table.rows:
            return ones
        unfished = _carried(self._by_pattern(table, yr=self.years))
        change = ratio(unfished, np.einsum("s,sma->ma", self.durations, stated), 1.0)
        youngest, oldest = self.first_age + (self.seasons.size > 1), ones.shape[-1] - 3
        change = change[..., np.clip(np.arange(ones.shape[-1]), youngest, oldest)]
        return np.where((np.abs(change - 1) > 1e-4) & (change > 0), change, ones)

    def _by_cell(self, rows: Block, years: Labels, **place: Floats) -> Floats:
        return rows.dense(rows.at_age, yr=years, seas=self.seasons, **place, morph=self.morphs)

    def _by_pattern(self, rows: Block, **axes: Labels) -> Floats:
        """A table that is by growth pattern and sex, spread to the morphs."""
        patterns, of_pattern = np.unique(self.pattern, return_inverse=True)
        sexes, of_sex = np.unique(self.sex, return_inverse=True)
        dense = rows.dense(rows.at_age, **axes, bio_pattern=patterns, sex=sexes)
        return dense[..., of_pattern, of_sex, :]

    def _for(self, years: Labels, by_year: Floats) -> Floats:
        """`by_year` as it is for the past, and its recent mean for any other year."""
        return by_year if years is self.years else by_year[-RECENT:].mean(axis=0, keepdims=True)


def _carried(by_year: Floats) -> Floats:
    """Gaps take the values of the year before."""
    for year in range(1, len(by_year)):
        by_year[year] = np.where(np.isnan(by_year[year]), by_year[year - 1], by_year[year])
    return by_year
