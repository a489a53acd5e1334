"""A number that an unquoted comma has split in two, in a row that still has the right length.

The row's last digits then land in a spare column at its end, such as one for notes.
"""

import re
from itertools import pairwise

from mse._tables import headings
from mse._tables.frame import Column, YearTable
from mse._tables.grid import Cell
from mse._tables.log import Log, quoted
from mse._tables.numbers import is_missing, is_number
from mse._tables.years import calendar_year

FEW_CODES = 3
"""A column of flags or footnotes may hold this many different numbers."""
MANY_ROWS = 6

Split = tuple[Cell, Cell]


def check_commas(frame: YearTable, holds_series: bool, log: Log) -> None:
    """Refuse such rows. In a table that `holds_series`, notes may be headed in any language."""
    for position, spare in enumerate(frame.columns[1:], 1):
        before = frame.columns[:position]
        if headings.names_remarks(spare.name) or (holds_series and _is_mostly_text(spare)):
            splits = _into_notes(before, spare)
        elif holds_series and spare is frame.columns[-1] and not headings.is_known(spare.name):
            splits = _into_unknown(before[-1], spare)
        else:
            continue
        for whole, rest in splits:
            log.problem(
                f"{quoted(f'{whole.text},{rest.text}')} looks like one number, split by a comma so "
                f"that digits fall under {quoted(spare.heading)}. Quote it, or write it without a "
                'comma. If the file is right as it is, set decimal = "." for it.',
                whole.place,
            )
    log.stop_if_wrong()


def _into_notes(before: list[Column], notes: Column) -> list[Split]:
    rows = [at for at, cell in enumerate(notes.cells) if is_number(cell.text)]
    is_prose = not re.match("flag|status|source|ref|unit", notes.name)
    for left, right in reversed(list(pairwise([*before, notes]))):
        pairs = [(left.cells[at], right.cells[at]) for at in rows]
        thousands = [pair for pair in pairs if _are_thousands(*pair)]
        if thousands and (is_prose or _is_varied(notes) or _stand_out(left, thousands)):
            return thousands
        decimals = [(a, b) for a, b in pairs if a.text.isdigit() and b.text.isdigit()]
        is_likely = (is_prose and _is_varied(notes)) or _shows_a_split(left, right)
        if decimals and is_likely and _has_no_point(left):
            return decimals
    return []


def _into_unknown(left: Column, right: Column) -> list[Split]:
    pairs = [(a, b) for a, b in zip(left.cells, right.cells, strict=True) if is_number(b.text)]
    if all(_are_thousands(*pair) for pair in pairs) and _stand_out(left, pairs):
        return pairs
    all_digits = all(a.text.isdigit() and b.text.isdigit() for a, b in pairs)
    return pairs if all_digits and _has_no_point(left) and _shows_a_split(left, right) else []


def _are_thousands(left: Cell, right: Cell) -> bool:
    return bool(re.fullmatch(r"[1-9]\d{0,2},\d{3}(\.\d+)?", f"{left.text},{right.text}"))


def _stand_out(column: Column, splits: list[Split]) -> bool:
    """Whether the split numbers are the column's only ones of a single digit."""
    single = [cell for cell in column.cells if re.fullmatch("[1-9]", cell.text)]
    has_hundreds = any(re.match(r"\d{3}", cell.text) for cell in column.cells)
    return has_hundreds and single == [whole for whole, _ in splits]


def _shows_a_split(left: Column, right: Column) -> bool:
    """No series is measured to one digit, and no number starts as 05 does."""
    digits = [cell.text for cell in left.cells if is_number(cell.text)]
    is_coarse = len(digits) >= MANY_ROWS and max(map(len, digits)) == 1
    is_coarse &= len(set(digits)) > 1 or headings.is_known(left.name)
    is_padded = any(re.fullmatch(r"0\d+", cell.text) for cell in right.cells)
    is_code = headings.names_series(left.name) or headings.names_sampling(left.name)
    return _is_varied(right) and not is_code and (is_padded or is_coarse)


def _has_no_point(column: Column) -> bool:
    return not any("." in cell.text and is_number(cell.text) for cell in column.cells)


def _is_varied(column: Column) -> bool:
    numbers = {cell.text for cell in column.cells if is_number(cell.text)}
    return len({text for text in numbers if calendar_year(text) is None}) > FEW_CODES


def _is_mostly_text(column: Column) -> bool:
    given = [cell.text for cell in column.cells if not is_missing(cell.text)]
    is_label = headings.is_known(column.name)
    return not is_label and 2 * sum(text[0].isalpha() for text in given) >= len(given) > 0
