"""A table of numbers by year, as every data file is held once read."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from mse._base.errors import InputError, suggestion

TableKind = Literal["catch", "index", "cv", "composition", "lengths", "series"]
"""What a table holds, which sets the checks that it must pass.

catch        one column named "catch"; consecutive years; none missing or negative
index        one column for each series; zero or more; NaN where missing
cv           like index, for the standard errors of ln(index)
composition  one column for each class, labelled as in the file; each row sums to one
lengths      one column for each class, ascending, labelled by its lower edge; numbers as given
series       any finite numbers; NaN where missing
"""


@dataclass(frozen=True, eq=False)
class Table:
    """`values` is (year, column), with `years` ascending. `notes` say how `file` was read.

    `units` has an entry for each column, "" where the header gives none. `cv` is (year, column)
    too: the CVs that came with indices, NaN where there is none. `chosen` has the file's columns
    that were read, by name and year, before any sum. `doubts` say where that choice is a guess.
    """

    file: str
    years: NDArray[np.int64]
    columns: tuple[str, ...]
    values: NDArray[np.float64]
    notes: tuple[str, ...] = ()
    units: tuple[str, ...] = ()
    cv: NDArray[np.float64] | None = None
    chosen: Mapping[str, Mapping[int, float]] = field(default_factory=dict)
    doubts: tuple[str, ...] = ()

    def column(self, name: str) -> NDArray[np.float64]:
        """One column, by year."""
        if name not in self.columns:
            raise InputError(f"{self.file}: no column '{name}'. {suggestion(name, self.columns)}")
        return self.values[:, self.columns.index(name)]

    def values_in(self, name: str, years: NDArray[np.int64]) -> NDArray[np.float64]:
        """One column in those years, with NaN where it has no row."""
        by_year = dict(zip(self.years.tolist(), self.column(name), strict=True))
        return np.array([by_year.get(year, np.nan) for year in years.tolist()])

    def over(self, years: NDArray[np.int64], fill: float = np.nan) -> "Table":
        """The same table with a row for each of `years`, which must cover all of its data."""
        held = ~np.isnan(self.values).all(axis=1)
        outside = self.years[held & ~np.isin(self.years, years)]
        if outside.size:
            raise InputError(
                f"{self.file}: has data for {', '.join(map(str, outside))}, outside the years of "
                f"the catches ({years[0]} to {years[-1]}). Extend the catches, or set first_year "
                "or last_year for this file under [data]."
            )

        def spread(numbers: NDArray[np.float64]) -> NDArray[np.float64]:
            by_year = np.full((len(years), len(self.columns)), np.nan)
            by_year[np.searchsorted(years, self.years[held])] = numbers[held]
            return by_year

        values = spread(self.values)
        values[np.isnan(values)] = fill
        cv = None if self.cv is None else spread(self.cv)
        return replace(self, years=years, values=values, cv=cv)

    def since(self, first_year: int) -> "Table":
        """The same table without its earlier years."""
        kept = self.years >= first_year
        cv = None if self.cv is None else self.cv[kept]
        return replace(self, years=self.years[kept], values=self.values[kept], cv=cv)

    def digest(self) -> str:
        """A SHA-256 hash of the years, column names and numbers, whatever the file's layout."""
        cv = None if self.cv is None else self.cv.tolist()
        content = (self.years.tolist(), self.columns, self.values.tolist(), cv)
        return hashlib.sha256(repr(content).encode()).hexdigest()
