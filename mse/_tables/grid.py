"""The cells of a file, each of which knows where the user sees it."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from mse._base.limits import MAX_CELLS, MAX_COLUMNS, MAX_ROWS
from mse._tables.log import Log

_CONTROL = re.compile(r"\x1b\[[\d;]*m|[\x01-\x08\x0e-\x1b\x7f]")
_PLAIN = str.maketrans(
    dict.fromkeys("\ufeff\u200b\u200e\u200f\u00ad")  # Marks that do not show.
    | dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212", "-")
    | dict.fromkeys("\u2018\u2019", "'")
    | dict.fromkeys("\u00b9\u00b2\u00b3\u2070\u2074\u2075\u2076\u2077\u2078\u2079", "*")
)


class Cell(NamedTuple):
    """`row` and `column` count from 1.

    An `exact` cell is a number stored in a workbook, whose decimal mark is never in doubt.
    `fault` says why a cell cannot be used as a value.
    """

    text: str
    row: int
    column: int
    exact: bool = False
    fault: str = ""

    @property
    def place(self) -> str:
        """Such as "row 5, column B"."""
        letters, number = "", self.column
        while number:
            number, letter = divmod(number - 1, 26)
            letters = chr(ord("A") + letter) + letters
        return f"row {self.row}, column {letters}"


Row = list[Cell]


@dataclass(frozen=True)
class Grid:
    """The rows that are not blank, padded to one width.

    `separator` is "" for a workbook. `lengths` has each row's count of cells before padding.
    """

    rows: list[Row]
    separator: str
    lengths: dict[int, int]
    encoding_is_guessed: bool = False


def tidy(text: str) -> str:
    """`text` with plain digits, dashes and single spaces.

    A raised digit after a figure marks a footnote, so it must not become one more digit.
    """
    if not text.isascii():
        raised_is_power = any(character.isalpha() for character in text)
        text = unicodedata.normalize("NFKC", text) if raised_is_power else text
        text = unicodedata.normalize("NFKC", text.translate(_PLAIN))
    return " ".join(_CONTROL.sub("", text).split())


def filled(row: Iterable[Cell]) -> Row:
    """The cells that are not blank."""
    return [cell for cell in row if cell.text]


def grid_of(rows: Iterable[Row], separator: str, log: Log) -> Grid:
    """Collect `rows`, and stop as soon as they pass a limit."""
    kept: list[Row] = []
    width = 0
    for row in rows:
        if cells := filled(row):
            kept.append(row)
            width = max(width, cells[-1].column)
            for count, limit, what in (
                (len(kept), MAX_ROWS, "rows"),
                (width, MAX_COLUMNS, "columns"),
                (len(kept) * width, MAX_CELLS, "cells"),
            ):
                if count > limit:
                    log.stop(f"has more than {limit:,} {what}, which is the limit.")
    padded = [
        row[:width] + [Cell("", row[0].row, column + 1) for column in range(len(row), width)]
        for row in kept
    ]
    return Grid(padded, separator, {row[0].row: len(row) for row in kept})
