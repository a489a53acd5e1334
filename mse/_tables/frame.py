"""A table found in a grid: its years and headed columns, with the cells still as text."""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property

from mse._tables.grid import Cell
from mse._tables.headings import names_remarks, split_unit
from mse._tables.judge import Values
from mse._tables.numbers import is_meant_as_number, numbers_as_they_look


@dataclass(frozen=True, eq=False)
class Column:
    """`cells` has one entry for each year of the frame. `place` is where the heading stands.

    A column `is_series` if it is one label's rows of a long table's one column of values.
    """

    heading: str
    name: str
    unit: str
    place: str
    cells: list[Cell]
    is_series: bool = False

    @classmethod
    def headed(cls, heading: str, place: str, cells: list[Cell], unit: str = "") -> "Column":
        """A column named by its heading. `unit` serves if the heading has none."""
        name, own_unit = split_unit(heading)
        return cls(heading, name, own_unit or unit, place, cells)

    @cached_property
    def holds_numbers(self) -> bool:
        """One number is enough, so that text among numbers is reported and not passed over."""
        return not names_remarks(self.name) and any(map(is_meant_as_number, self.cells))


@dataclass(frozen=True)
class YearTable:
    """`years` are in the order of the file and may repeat. `year_cells` is where they stand."""

    years: list[int]
    year_cells: list[Cell]
    columns: list[Column]

    def take(self, positions: list[int]) -> "YearTable":
        """The frame with only the years at `positions`, in that order."""
        return YearTable(
            [self.years[position] for position in positions],
            [self.year_cells[position] for position in positions],
            [
                replace(column, cells=[column.cells[position] for position in positions])
                for column in self.columns
            ],
        )


def numbers_in(columns: list[Column]) -> dict[Column, Values]:
    """Each column's numbers, unchecked, to judge it by."""
    return dict(zip(columns, numbers_as_they_look([c.cells for c in columns]), strict=True))


def is_asked_for(column: Column, wanted: list[str] | None) -> bool:
    """Whether `columns` names this one, alone or after the label of a series."""
    return any(f" {split_unit(name)[0]}".endswith(f" {column.name}") for name in wanted or ())


def kept_apart(columns: list[Column]) -> list[Column]:
    """Names that are otherwise alike keep their brackets: "cpue (north)", "cpue (south)"."""
    count = Counter(column.name for column in columns)
    return [
        replace(column, name=f"{column.name} ({column.unit.lower()})")
        if count[column.name] > 1 and column.unit
        else column
        for column in columns
    ]
