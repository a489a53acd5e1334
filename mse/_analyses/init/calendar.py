"""When a stock's indices come, and so what the first decision can see."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mse._base.errors import InputError
from mse._study.calendar import regular_gap
from mse._tables.log import listed

ENDED_AFTER = 3
"""An index that is overdue by more than this many years is taken to have ended."""


@dataclass(frozen=True)
class Calendar:
    """`years_of` has the years of each index's values. `last_tac_year` has a catch or a TAC.

    Lags are counted from the year after the newest data, even while that year's TAC is `wanting`.
    They then stay right when the TAC is added.
    """

    years_of: Mapping[str, NDArray[np.int64]]
    last_catch_year: int
    last_tac_year: int

    @property
    def newest(self) -> int:
        """The year of the newest index, unless that is too far ahead to be this season's."""
        last = max(int(years[-1]) for years in self.years_of.values())
        return min(last, max(self.last_catch_year + ENDED_AFTER, self.last_tac_year))

    @property
    def wanting(self) -> range:
        """The years whose TACs must be given before the newest index can be used."""
        return range(self.last_tac_year + 1, self.newest + 1)

    @property
    def ended(self) -> list[str]:
        return [n for n in self.years_of if self._complete_to(n) < self.newest - ENDED_AFTER]

    @property
    def every(self) -> dict[str, int]:
        """The years between values, for each index that goes on and is not yearly."""
        gaps = {name: self._gap(name) for name in self.years_of if name not in self.ended}
        return {name: gap for name, gap in gaps.items() if gap > 1}

    @property
    def series(self) -> str:
        """The index for rules to follow: the most up to date, and then the fullest."""

        def merit(name: str) -> tuple[int, int, int]:
            years = self.years_of[name]
            recent = int((years > self.newest - 10).sum())
            return min(self._complete_to(name), self.newest), recent, years.size

        return max(self.years_of, key=merit)

    @property
    def lags(self) -> dict[str, int]:
        """For each index, the shortest `data_lag` at which no value is due and missing."""
        decision = max(self.newest, self.last_tac_year) + 1
        known = max(self.newest, self.last_catch_year)
        lags = {name: decision - min(self._complete_to(name), known) for name in self.years_of}
        return lags | dict.fromkeys(self.ended, lags[self.series])

    @property
    def windows(self) -> dict[str, int]:
        """The index rules' spans in years, widened until they hold enough values of `series`."""
        years, gap = self.years_of[self.series], self._gap(self.series)
        window, recent, previous = max(5, 3 * gap), max(2, gap), max(3, 2 * gap)
        for decision in (self.last_tac_year + 1, max(self.newest, self.last_tac_year) + 1):
            seen = decision - self.lags[self.series]
            ages = (seen + 1 - years[years <= seen])[::-1].tolist()
            window, recent = max([window, *ages[:2]]), max([recent, *ages[:1]])
            previous = max(previous, next((age - recent for age in ages if age > recent), 0))
        return {"window": window, "recent": recent, "previous": previous}

    def _gap(self, name: str) -> int:
        return regular_gap(self.years_of[name]) or 1

    def _complete_to(self, name: str) -> int:
        """The year before the next value is due."""
        return int(self.years_of[name][-1]) + self._gap(name) - 1


def agreed_after(last_catch_year: int, tacs: Mapping[int, float]) -> dict[int, float]:
    """The TACs, in order, without that of the last catch year, which is the study's `last_tac`."""
    agreed = {year: tacs[year] for year in sorted(tacs) if year != last_catch_year}
    first = last_catch_year + 1
    if list(agreed) != list(range(first, first + len(agreed))):
        raise InputError(
            f"The catches end in {last_catch_year}, so agreed TACs must start in {first} and skip "
            f"no year. They were given for {listed(agreed)}."
        )
    return agreed
