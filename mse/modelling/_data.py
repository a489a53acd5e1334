"""The real data of one stock, as a family receives them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse._base.errors import InputError
from mse._tables import Table, TableKind

COMMON_TABLES: dict[str, TableKind] = {
    "catch": "catch",
    "indices": "index",
    "index_cv": "cv",
    "unreported_catch": "series",
    "catch_at_length": "lengths",
}
"""The keys of [data] that every family takes."""


def in_reading_order(keys: Iterable[str]) -> list[str]:
    """Indices come last, as the other tables help to tell which columns they are."""
    return sorted(keys, key=lambda key: key == "indices")


@dataclass(frozen=True, eq=False)
class StockData:
    """Tables by their key in a study's [data]. Arrays run over `years`, those of the catches.

    `assessment` is the accepted assessment that [data] names, if it names one.
    """

    tables: Mapping[str, Table]
    assessment: Any = None

    @property
    def years(self) -> NDArray[np.int64]:
        return self.tables["catch"].years

    @property
    def reported_catch(self) -> NDArray[np.float64]:
        return self.tables["catch"].values[:, 0]

    @property
    def catch(self) -> NDArray[np.float64]:
        """Reported and unreported catch together: what the stock lost."""
        if "unreported_catch" not in self.tables:
            return self.reported_catch
        table = self.tables["unreported_catch"].over(self.years, fill=0.0)
        if (negative := table.years[(table.values < 0).any(axis=1)]).size:
            raise InputError(f"{table.file}: the unreported catch of {negative[0]} is negative.")
        return self.reported_catch + table.values.sum(axis=1)

    @property
    def indices(self) -> dict[str, NDArray[np.float64]]:
        """Each index by name, as a fit on the log scale can use it: NaN where missing or zero.

        Rules see the zeros, and any values from before the first catch.
        """
        return {name: np.where(i > 0, i, np.nan) for name, i in self.reported_indices.items()}

    @property
    def reported_indices(self) -> dict[str, NDArray[np.float64]]:
        """Each index by name, with its zeros, and NaN where it is missing."""
        table = self.tables["indices"].since(self.years[0]).over(self.years)
        return {name: table.column(name) for name in table.columns}

    def index_cv(self, name: str) -> NDArray[np.float64] | None:
        """The sampling SD of ln(index) by year, if the data give it for that series."""
        table = self.tables["indices"]
        if "index_cv" in self.tables:
            table = self.tables["index_cv"]
            for column in set(table.columns) - set(self.indices):
                self.tables["indices"].column(column)  # Raises, naming the nearest series.
        elif (inline := getattr(table, "cv", None)) is not None:
            table = Table(table.file, table.years, table.columns, inline)
        else:
            return None
        table = table.since(self.years[0])
        cv = table.over(self.years).column(name) if name in table.columns else None
        if cv is None or np.isnan(cv).all():
            return None
        if (lacking := self.years[np.isnan(cv) & ~np.isnan(self.indices[name])]).size:
            raise InputError(f"{table.file}: index '{name}' has a value but no CV in {lacking[0]}.")
        return cv

    def digests(self) -> dict[str, str]:
        """By key of [data], a SHA-256 hash of the numbers as they were read."""
        read = {**self.tables, **({"assessment": self.assessment} if self.assessment else {})}
        return {key: table.digest() for key, table in read.items()}

    def rescaled(self, factors: Mapping[str, float]) -> "StockData":
        """The same data with the named tables in other units."""
        tables = {
            key: replace(table, values=table.values * factors.get(key, 1.0))
            for key, table in self.tables.items()
        }
        return replace(self, tables=tables)
