"""Numbers as people write them: decimal marks, grouped digits, percentages and missing values."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from mse._tables.grid import Cell
from mse._tables.log import Log, quoted

MISSING = {"", "na", "n/a", "n.a.", "n.a", "#n/a", "<na>", "nan", "null", "nd", "n.d."}
MISSING |= {"-", "--", "---", ".", "..", "..."}
LARGEST = 1e100  # Sums and ratios of smaller numbers stay finite.
MARK_NAMES = {".": "point", ",": "comma"}


def _pattern(mark: str, group: str) -> re.Pattern[str]:
    """Digits are grouped in threes, or in India in twos before the last three."""
    grouped = rf"[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}}"
    digits = rf"(?:{grouped}|\d+)(?:[{mark}]\d*)?|[{mark}]\d+"
    return re.compile(rf"[+-]?(?:{digits})(?:[eE][+-]?\d{{1,3}})?(?: ?%)?")


_NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_NEARLY_A_NUMBER = re.compile(
    r"(?:[<>~(]|ca?\.|approx\.?|about)? ?[+-]?\d[\d., ]{0,30}[a-z/*?)]{0,8}|#\S+[!?]|-?inf(inity)?",
    re.IGNORECASE,
)


def is_missing(text: str) -> bool:
    """Whether `text` is blank or one of the usual ways to say so."""
    return text.lower() in MISSING


def is_number(text: str) -> bool:
    """Whether `text` is a number with either decimal mark."""
    return bool(_marks(text))


def is_meant_as_number(cell: Cell) -> bool:
    """Whether a cell is a number or a spoilt one, such as "372 t" or "#DIV/0!"."""
    return bool(cell.text.startswith("=") or is_number(cell.text) or _is_spoilt(cell.text))


def _is_spoilt(text: str) -> bool:
    return _NEARLY_A_NUMBER.fullmatch(text) is not None


def _marks(text: str) -> list[str]:
    """The decimal marks with which `text` is a number."""
    return [mark for mark, number in _NUMBER.items() if len(text) < 80 and number.fullmatch(text)]


def value_of(text: str, mark: str) -> float:
    """The number that `text` is, read with `mark` if it can be read in two ways."""
    mark = mark if mark in (marks := _marks(text)) else marks[0]
    group = "," if mark == "." else "."
    return float(re.sub(rf"[{group} '%]", "", text).replace(mark, "."))


@dataclass(frozen=True)
class Numbers:
    """Reads the cells of a file that uses the decimal `mark`."""

    mark: str
    log: Log

    def read(self, cell: Cell) -> float:
        """The number as it is shown, so 45 for "45%". NaN if it is missing or is reported wrong."""
        if is_missing(cell.text):
            if cell.text:
                self.log.note(f"{quoted(cell.text)} marks a cell with no value.")
            return math.nan
        mark = "." if cell.exact else self.mark
        marks = [] if cell.fault else _marks(cell.text)
        if mark in marks and abs(value := value_of(cell.text, mark)) < LARGEST:
            return value + 0.0  # Minus zero becomes zero.
        if marks and mark not in marks:
            cause = f"does not have the decimal {MARK_NAMES[mark]} that this file is read with."
        else:
            cause = cell.fault or ("is too large." if marks else "is not a number.")
        self.log.problem(f"{quoted(cell.text)} {cause}", cell.place)
        return math.nan

    def table(self, columns: Iterable[list[Cell]]) -> NDArray[np.float64]:
        """The numbers of several columns, as (row, column)."""
        return np.array([[self.read(cell) for cell in cells] for cells in columns]).T.copy()


def numbers_as_they_look(columns: list[list[Cell]]) -> list[NDArray[np.float64]]:
    """By column, with NaN for whatever is not a number. Nothing is reported."""
    marks = {True: ".", False: _evident_mark(chain(*columns)) or "."}
    read = (
        np.array([value_of(c.text, marks[c.exact]) if is_number(c.text) else np.nan for c in cells])
        for cells in columns
    )
    return [np.where(np.abs(values) < LARGEST, values, np.nan) for values in read]


def decimal_mark(used: list[Cell], columns: list[list[Cell]], separator: str, log: Log) -> str:
    """The decimal mark of the `used` cells, on their own evidence or that of the file's `columns`.

    Only numbers such as 1,234 and 1.234 can be read in two ways. If nothing in the file settles
    which, the user must.
    """
    written = [cell for cell in used if not cell.exact and is_number(cell.text)]
    doubtful = [cell for cell in written if _is_doubtful(cell)]
    mark = _evident_mark(written) or (_evident_mark(chain(*columns)) if doubtful else ".")
    largest = _largest_certain(used)
    if mark is None:
        # A spreadsheet keeps 1.234 as text where the point groups digits, so look harder there.
        alike = [c for c in columns if not separator and any(map(_is_doubtful, c))]
        mark = _customary_mark(doubtful, _largest_certain(chain(used, *alike)), separator)
        if mark and separator != ",":
            log.note(f"The point in {quoted(doubtful[0].text)} was taken as a decimal point.")
    grouped = [cell for cell in doubtful if mark is None or mark not in cell.text]
    # Among far smaller numbers, 1,234 is likelier a slip of the finger than a thousand.
    if mark is None or (
        grouped and all(0 < 100 * largest < abs(value_of(c.text, mark)) for c in grouped)
    ):
        text = grouped[0].text
        log.stop(
            f'{quoted(text)} is {value_of(text, "."):g} with decimal = "." and '
            f'{value_of(text, ","):g} with decimal = ",". Set `decimal` for this file.',
            grouped[0].place,
        )
    if mark == ",":
        log.note("The decimal mark is a comma.")
    if grouped:
        text = grouped[0].text
        log.note(
            f"Digits are grouped in thousands: {quoted(text)} was read as {value_of(text, mark):g}."
            " If that is wrong, set `decimal` for this file."
        )
    return mark


def _is_doubtful(cell: Cell) -> bool:
    return not cell.exact and ("," in cell.text or "." in cell.text) and len(_marks(cell.text)) == 2


def _largest_certain(cells: Iterable[Cell]) -> float:
    certain = (cell.text for cell in cells if is_number(cell.text) and not _is_doubtful(cell))
    return max((abs(value_of(text, ".")) for text in certain), default=0.0)


def _evident_mark(cells: Iterable[Cell]) -> str | None:
    """The mark of most of the cells that can be read in only one way."""
    votes = [marks[0] for cell in cells if not cell.exact and len(marks := _marks(cell.text)) == 1]
    return max(MARK_NAMES, key=votes.count) if votes else None


def _customary_mark(doubtful: list[Cell], largest_certain: float, separator: str) -> str | None:
    """Files with commas between cells come from places with decimal points. Others vary."""
    if separator == ",":
        return "."
    only_points = all("." in cell.text for cell in doubtful)
    return "." if only_points and separator != ";" and largest_certain < 100 else None
