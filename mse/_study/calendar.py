"""The calendar of a fishery: which TACs are set, when decisions fall, and when data arrive."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mse._base.errors import InputError
from mse._study.management import Management
from mse._study.schema import StudySettings
from mse._tables import Table
from mse.modelling import Future, StockData
from mse.modelling._future import future_of_index

BY_INDEX_YEAR = ("indices", "index_cv")


@dataclass(frozen=True)
class Schedule:
    """`last_tac` is that of the last catch year, and `agreed` those of the years just after it.

    `first_open` is the first year whose TAC is not yet set. Decisions fall every `interval` years
    from `first_decision`, which may be past, or else in the `years` that are listed.
    """

    last_tac: float
    agreed: Mapping[int, float]
    first_open: int
    first_decision: int
    interval: int
    years: tuple[int, ...] = ()

    @classmethod
    def of(cls, management: Management, data: StockData) -> "Schedule":
        return cls.after(management, int(data.years[-1]), data.reported_catch[-1])

    @classmethod
    def after(cls, management: Management, last: int, last_catch: float = np.nan) -> "Schedule":
        """Given the `last` catch year."""
        given = management.agreed_tacs
        agreed = {year: given[year] for year in sorted(given) if year > last}
        first_open = last + 1 + len(agreed)
        if lacking := [year for year in range(last + 1, first_open) if year not in agreed]:
            raise InputError(
                f"agreed_tacs: the catches end in {last}, so {max(agreed)} cannot be agreed "
                f"without {lacking[0]}."
            )
        stated = last_catch if management.last_tac is None else management.last_tac
        first = management.first_decision or max(given, default=last) + 1
        years = tuple(sorted(management.decision_years or ()))
        calendar = first_open, min(years, default=first), management.interval, years
        return cls(float(given.get(last, stated)), agreed, *calendar)

    @property
    def tac_in_force(self) -> float:
        """That of the year before the first open one."""
        return self.agreed.get(self.first_open - 1, self.last_tac)

    def is_due(self, year: int) -> bool:
        """Whether the rule sets this year's TAC."""
        started = year >= max(self.first_open, self.first_decision)
        is_regular = (year - self.first_decision) % self.interval == 0
        return started and (year in self.years if self.years else is_regular)

    def next_due(self) -> int | None:
        """None if all the listed years are past."""
        start = max(self.first_open, self.first_decision)
        if self.years:
            return next((year for year in self.years if year >= start), None)
        return start + (self.first_decision - start) % self.interval


class Timing(NamedTuple):
    """An index has a value every `every` years, counted from its last real one."""

    last_real: int
    every: int

    def last_due(self, year: int, lag: int) -> int:
        """The year of the newest value that is due when the TAC of `year` is set."""
        return year - lag - (year - lag - self.last_real) % self.every


def timings(data: StockData, future: Future) -> dict[str, Timing]:
    return {
        name: Timing(int(years[-1]) if years.size else 0, future_of_index(future, name).every or 1)
        for name, years in years_with_values(data).items()
    }


def years_with_values(data: StockData) -> dict[str, NDArray[np.int64]]:
    """By index."""
    if (table := data.tables.get("indices")) is None:
        return {}
    return {name: table.years[~np.isnan(table.column(name))] for name in table.columns}


def regular_gap(years_with_values: ArrayLike) -> int | None:
    """The years between an index's values, if the latest have all come that far apart.

    That takes four values, or three in a series that has no more.
    """
    gaps = np.diff(years_with_values)[-3:]
    return int(gaps[0]) if gaps.size > 1 and gaps[0] > 1 and (gaps == gaps[0]).all() else None


def up_to_the_newest_index(data: StockData, study: StudySettings) -> StockData:
    """The data that a model is fitted to, if an index is newer than the last catch.

    What the fleet takes of the agreed TAC stands in for each missing catch. Values that the agreed
    TACs do not reach are left out.
    """
    last = int(data.years[-1])
    newest = max((y[-1] for y in years_with_values(data).values() if y.size), default=last)
    if newest <= last:
        return data
    agreed, catch = Schedule.of(study.management, data).agreed, data.tables["catch"]
    added = np.array([year for year in agreed if year <= newest], np.int64)
    uptake = study.future.get("tac_uptake", 1.0)
    taken = np.array([agreed[year] * uptake for year in added.tolist()]).reshape(-1, 1)
    years, values = np.append(catch.years, added), np.vstack([catch.values, taken])
    cut = {key: _until(data.tables[key], years[-1]) for key in BY_INDEX_YEAR if key in data.tables}
    longer = replace(catch, years=years, values=values)
    return replace(data, tables={**data.tables, **cut, "catch": longer})


def cautions(data: StockData, future: Future, managed: list[Management]) -> Iterator[str]:
    """Ways in which a model's indices would be simulated otherwise than they really come."""
    now = int(data.years[-1]) + 1
    for name, years in years_with_values(data).items():
        own, table = future_of_index(future, name), f"[future.indices.{name}]"
        if own.discontinued:
            continue
        stated = own.every or own.missing_years or own.missing_index
        if not stated and (gap := regular_gap(years)):
            yield (
                f"Index '{name}' has come every {gap} years ({', '.join(map(str, years[-3:]))}), "
                f"but is simulated in every year. If it will go on so, set every = {gap} under "
                f"{table}; if not, set every = 1."
            )
        lag = min((management.lag(name) or 1 for management in managed), default=now)
        every = own.every or regular_gap(years) or 1
        if (due := Timing(int(years[-1]), every).last_due(now, lag)) > years[-1]:
            yield (
                f"Index '{name}' ends in {years[-1]}, and with a data_lag of {lag} should reach "
                f"{due}. What is due and missing is not simulated, so a rule that needs it fails. "
                f"If the index always comes this late, give it a data_lag of {now - years[-1]}; if "
                f"it has ended, set discontinued = true under {table}."
            )


def _until(table: Table, last_year: int) -> Table:
    kept = table.years <= last_year
    cv = None if table.cv is None else table.cv[kept]
    return replace(table, years=table.years[kept], values=table.values[kept], cv=cv)
