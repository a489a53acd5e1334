"""The seasons, areas, morphs and fleets of a Stock Synthesis report, and its numbers.

Arrays have all of its ages, from zero. Those by year have the benchmark first, which a report
dates three years before its start, then the past, and then the forecast.
"""

import re
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from mse._base.limits import MAX_YEARS
from mse._tables.assessments.record import Floats, Labels, ratio, size_problem
from mse._tables.assessments.report_text import Report, ReportTable, number

BYCATCH = 2
"""A type of fleet."""


class ReportedStock:
    def __init__(self, report: Report) -> None:
        self.report, log = report, report.log
        self.series = report.table("TIME_SERIES", "yr", "era")
        past, ahead = (self.series.where("era", era) for era in ("TIME", "FORE"))
        labels = np.append(past.numbers("yr"), ahead.numbers("yr"))
        if not past.rows or not np.ptp(labels) < MAX_YEARS:
            log.stop(f"TIME_SERIES must have between one and {MAX_YEARS:,} years.")
        self.years = np.arange(labels.min(), past.numbers("yr").max() + 1).astype(np.int64)
        self.dated = np.append(self.years[0] - 3, np.arange(self.years[0], int(labels.max()) + 1))
        self.past, self.ahead = slice(1, self.years.size + 1), slice(self.years.size + 1, None)
        self.seasons, self.areas = (np.unique(past.numbers(key)) for key in ("seas", "area"))
        self.pope = "Pope" in report.heading("TIME_SERIES")
        stated = (report.find(r"^Season_Durations:? +(.*)") or "").split()
        durations = np.array([number(word) for word in stated])
        known = durations.size == self.seasons.size and (durations > 0).all()
        self.durations = durations if known else np.full(self.seasons.size, 1 / self.seasons.size)
        listed = (re.fullmatch(r"dead\(b\):_(\d+)", column) for column in self.series.header)
        self.fleets = np.array([float(match[1]) for match in listed if match])
        if not self.fleets.size:
            log.stop("TIME_SERIES has no fleet's catch.")

        self._table = report.table("NUMBERS_AT_AGE", "morph", "beg/mid", "0").where("beg/mid", "B")
        self.morphs, self._first_rows = np.unique(self._table.numbers("morph"), return_index=True)
        self.ages = np.arange(self._table.at_age.shape[1])
        axes = self.seasons, self.areas, self.morphs, self.ages, self.fleets
        if problem := size_problem(*(axis.size for axis in axes)):
            log.stop(problem)
        self.numbers = self.by_cell(self._table, self.dated, area=self.areas)
        if not (self.numbers[self.past] >= 0).all() or not self.numbers[self.past].any():
            log.stop("NUMBERS_AT_AGE lacks some years, or holds what is not a number of animals.")
        self.selex = report.table("AGE_SELEX", "factor", "0")
        self.catches = report.table("CATCH_AT_AGE", "fleet", "morph", "0")
        self._factors: dict[str, ReportTable] = {}

    def of_morphs(self, column: str) -> Floats:
        """By morph, its sex, bio_pattern, birthseas, settlement or platoon."""
        named = (name for name in (column, "birthseas", "settlement") if name in self._table.header)
        return self._table.numbers(next(named, column))[self._first_rows]

    def by_cell(self, rows: ReportTable, years: Labels, **place: Floats) -> Floats:
        """(year, season, area or fleet, morph, age)."""
        return rows.dense(rows.at_age, yr=years, seas=self.seasons, **place, morph=self.morphs)

    def factor(self, name: str, fleets: Floats) -> Floats:
        """Rows of AGE_SELEX: (year, season, fleet, morph, age). A year with none takes the last."""
        if name not in self._factors:
            self._factors[name] = self.selex.where("factor", name)
        return carried(self.by_cell(self._factors[name], self.dated, fleet=fleets))

    def by_fleet(self, column: str) -> Floats:
        """A column of TIME_SERIES that each fleet has, summed over areas: (year, season, fleet)."""
        columns = [self.series.numbers(f"{column}:_{fleet:.0f}") for fleet in self.fleets]
        return np.nansum(self.by_area(np.stack(columns, axis=1)), axis=2)

    def by_area(self, values: Floats) -> Floats:
        """From the rows of TIME_SERIES to (year, season, area)."""
        return self.series.dense(values, yr=self.dated, seas=self.seasons, area=self.areas)

    def biology(self, column: str) -> Floats | None:
        """A column of the last year's biology: (season, morph, age)."""
        table = self.report.optional("Biology_at_age_in_endyr", "morph", column)
        if table is None or not table.rows:
            return None
        found = table.dense(
            table.numbers(column), seas=self.seasons, morph=self.morphs, age=self.ages
        )
        return np.nan_to_num(found)

    @cached_property
    def fleet_names(self) -> tuple[str, ...]:
        table, named = self.report.optional("CATCH", "fleet", "fleet_name"), {}
        if table:
            named = dict(zip(table.numbers("fleet"), table.words("fleet_name"), strict=True))
        named |= {fleet: name for fleet, (_, name) in self.report.fleets.items()}
        names = [str(named.get(fleet, f"fleet_{fleet:.0f}")) for fleet in self.fleets]
        return tuple(
            name if names.count(name) == 1 else f"{name}_{fleet:.0f}"
            for name, fleet in zip(names, self.fleets, strict=True)
        )

    @cached_property
    def fleet_areas(self) -> Floats:
        """(fleet, area): one where it fishes."""
        areas = self.catches.dense(self.catches.numbers("area"), fleet=self.fleets)[:, None]
        return 1.0 * ((areas == self.areas) | np.isnan(areas))

    @cached_property
    def fixed(self) -> NDArray[np.bool_]:
        """The bycatch fleets, but for any that the yield curve shows to rise with the others."""
        types = [self.report.fleets.get(int(fleet), (1, ""))[0] for fleet in self.fleets]
        fixed = np.array(types) == BYCATCH
        profile = self.report.optional("SPR/YPR_Profile", "bycatch", "fmult", "spr")
        if profile is not None and profile.rows:
            idle = profile.numbers("spr")[profile.numbers("fmult") < 1e-6]
            fixed &= not idle.size or bool(idle.min() < 1 - 1e-5)
        return fixed & ~fixed.all()

    @cached_property
    def settles(self) -> NDArray[np.bool_]:
        """(season, area, morph, age). Both sexes settle at one age, though one may start empty."""
        kinds = np.array([self.of_morphs(k) for k in ("bio_pattern", "birthseas", "settlement")]).T
        alike = (kinds[:, None] == kinds).all(axis=2)
        present = alike @ self.numbers[self.past].any(axis=(0, 2))
        settles = np.zeros(self.numbers.shape[1:], bool)
        for morph, age in enumerate(present.any(axis=0).argmax(axis=1)):
            settles[present[:, morph, age].argmax(), :, morph, age] = True
        return settles

    @cached_property
    def first_age(self) -> int:
        return int(
            (self.settles & self.numbers[self.past].any(axis=0)).any(axis=(0, 1, 2)).argmax()
        )

    def benchmark_settlers(self) -> Floats:
        """The virgin stock's recruits by (season, cell), shared out as the benchmark's are."""
        virgin = self.by_cell(self._table, self.years[:1] - 2, area=self.areas)[0]
        virgin = np.where(self.settles, virgin if (virgin >= 0).all() else self.numbers[1], 0.0)
        patterns, of_pattern = np.unique(self.of_morphs("bio_pattern"), return_inverse=True)

        def shares(name: str) -> Floats | None:
            table = self.report.optional(name, "gp", "seas", "area")
            if table is None or not table.rows:
                return None
            columns = {"value", "frac/sex", "recr_dist_f", "recr_dist_m"} & set(table.header)
            summed = table.summed(
                np.nansum([table.numbers(column) for column in columns], axis=0),
                **{"seas": self.seasons, "area": self.areas, "gp": patterns},
            )
            return ratio(summed, summed.sum())

        wanted = [shares(f"RECRUITMENT_DIST_{end}") for end in ("Bmark", "BENCHMARK")]
        if (benchmark := next((each for each in wanted if each is not None), None)) is None:
            return virgin
        if (own := shares("RECRUITMENT_DIST")) is None:
            own = virgin.sum(axis=3) @ (of_pattern[:, None] == np.arange(patterns.size))
            own = own / virgin.sum()
        return virgin * ratio(benchmark, own, 1.0)[:, :, of_pattern, None]

    def movement(self) -> Floats | None:
        """(season, from, to, morph, age). In the last season, animals move at their new age."""
        table = self.report.optional("MOVEMENT", "source_area", "dest_area", "0")
        if table is None or not table.rows or self.areas.size == 1:
            return None
        patterns, of_pattern = np.unique(self.of_morphs("bio_pattern"), return_inverse=True)
        areas = {"source_area": self.areas, "dest_area": self.areas}
        shares = np.nan_to_num(table.dense(table.at_age, seas=self.seasons, **areas, gp=patterns))
        staying = np.eye(self.areas.size)[:, :, None, None]
        shares = shares[:, :, :, of_pattern] * (1 - staying)
        if not shares.any():
            return None
        shares[-1] = shares[-1][..., np.minimum(self.ages + 1, self.ages[-1])]
        return shares + staying * (1 - shares.sum(axis=2, keepdims=True))

    def sex_change(self) -> Floats | None:
        """(season, morph, age). None that joins or is in the plus group changes."""
        if (shares := self.biology("herma_trans")) is None or not shares.any():
            return None
        shares[:, :, -1] = shares[-1, :, -2] = 0.0
        return shares


def carried(by_year: Floats) -> Floats:
    """Gaps take the values of the year before. A benchmark with none takes the last year's."""
    for year in range(2, len(by_year)):
        by_year[year] = np.where(np.isnan(by_year[year]), by_year[year - 1], by_year[year])
    by_year[0] = np.where(np.isnan(by_year[0]), by_year[-1], by_year[0])
    return by_year
