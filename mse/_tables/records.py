"""From a block of cells to a frame: which rows are years of data, and which are not.

A row is set aside only if it cannot be data. A row with numbers and a bad year is a mistake.
"""

import re
from collections import Counter
from itertools import pairwise

from mse._tables.frame import Column, YearTable
from mse._tables.grid import Grid, Row, filled
from mse._tables.headings import names_summary, names_years
from mse._tables.locate import SECOND_TABLE, TurnedTable, as_shown
from mse._tables.log import Log, listed, quoted
from mse._tables.numbers import is_meant_as_number, is_number
from mse._tables.years import calendar_year, counted_year, is_season, why_not_a_year

_COMMENT = re.compile(r"#(?!\S+[!?]$|N/A$)")  # Spreadsheets' errors start with # too.
_SPLIT = 'If a number has a comma in it, remove the comma or quote the number: "1,234".'
_NOTE = re.compile(r"(sources?|notes?)\b|\D+:|\W*([^\W\d]+\W+){3}", re.IGNORECASE)


def frame_of(block: TurnedTable, grid: Grid, blank_is_zero: bool, log: Log) -> YearTable:
    """The years and headed columns of `block`. Where `blank_is_zero`, no row may be short."""
    years, rows = _dated_rows(block, log)
    if not rows:
        log.stop("has no rows of data.")
    if grid.separator and not block.across:
        _check_lengths(block.header, rows, grid, blank_is_zero or grid.separator == " ", log)
    year_cells = [row[block.year_position] for row in rows]
    if season := next((cell.text for cell in year_cells if is_season(cell.text)), None):
        log.note(f"A season is named by its first year: {season} is {calendar_year(season)}.")
    return YearTable(years, year_cells, _columns(block, years, rows, log))


def _dated_rows(block: TurnedTable, log: Log) -> tuple[list[int], list[Row]]:
    texts = [row[block.year_position].text for row in block.body]
    years = [calendar_year(text) for text in texts]
    if not any(years):
        years = [counted_year(text) for text in texts]
        if any(years):
            log.note("The years are not calendar years, and were taken as they are written.")
    last = max((index for index, year in enumerate(years) if year), default=-1)
    dated, aside = [], []
    for index, (year, row) in enumerate(zip(years, block.body, strict=True)):
        if year and not _is_comment(row):
            dated.append((year, row))
        elif _is_aside(row, block, index < last, log):
            aside.append(row)
    if aside:
        places = (row[0].place if block.across else f"row {row[0].row}" for row in aside)
        shown = (f"{place} ({as_shown(row)})" for place, row in zip(places, aside, strict=True))
        log.note(f"Set aside as notes or totals: {listed(shown)}.")
    return [year for year, _ in dated], [row for _, row in dated]


def _is_comment(row: Row) -> bool:
    return _COMMENT.match(row[0].text) is not None


def _is_aside(row: Row, block: TurnedTable, data_follow: bool, log: Log) -> bool:
    """Whether a row with no year is a note or a total. If it is neither, say what is wrong."""
    year = row[block.year_position]
    others = filled(cell for cell in row if cell is not year)
    first = filled(row)[0]
    if _is_comment(row) or names_summary(year.text or first.text):
        return True
    has_numbers = any(map(is_meant_as_number, others))
    is_all_text = not (has_numbers or year.text[:1].isdigit() or _NOTE.match(first.text))
    fits_header = len(filled(row)) == len(filled(block.header)) and not block.across
    if others and (names_years(year.text) or (data_follow and is_all_text and fits_header)):
        log.stop(SECOND_TABLE, f"row {year.row}")
    digits, letters = (sum(map(test, year.text)) for test in (str.isdigit, str.isalpha))
    is_attempt = digits > 1 and (letters <= 2 or (year.text[0].isdigit() and len(year.text) < 12))
    is_prose = _NOTE.match(first.text) and sum(is_number(cell.text) for cell in others) < 2
    if not (year.fault or is_attempt or (has_numbers and not is_prose)):
        return True
    cause = year.fault if year.text.startswith("=") and year.fault else why_not_a_year(year.text)
    log.problem(f"{quoted(year.text)} {cause}" if year.text else cause, year.place)
    return False


def _check_lengths(header: Row, rows: list[Row], grid: Grid, full: bool, log: Log) -> None:
    """A row with too many or too few separators may have its numbers in the wrong columns."""
    lengths = [grid.lengths[row[0].row] for row in rows]
    usual = max(grid.lengths[header[0].row], Counter(lengths).most_common(1)[0][0])
    width = max((cell.column for cell in filled(header)), default=0)
    short = []
    for row, length in zip(rows, lengths, strict=True):
        split = any(a.text.isdigit() and b.text[:1].isdigit() for a, b in pairwise(row[1:]))
        if length > usual and split and not filled(row[width:]):
            log.problem(f"has {length} cells, and not {usual}. {_SPLIT}", f"row {row[0].row}")
        elif length < width and full and len(filled(row)) > 1:
            log.problem("has too few cells. Write NA for missing values.", f"row {row[0].row}")
        elif length < width:
            short.append(row[0].row)
    if short:
        log.note(f"Rows shorter than the header were taken to end in blanks: {listed(short)}.")


def _columns(block: TurnedTable, years: list[int], rows: list[Row], log: Log) -> list[Column]:
    headed = any(cell.text for at, cell in enumerate(block.header) if at != block.year_position)
    columns = []
    for position, heading in enumerate(block.header):
        cells = [row[position] for row in rows]
        if position == block.year_position or not (heading.text or filled(cells)):
            continue
        column = Column.headed(heading.text, heading.place, cells, block.units[position])
        if names_years(heading.text) and any(calendar_year(cell.text) for cell in cells):
            _check_same_years(column, years, log)
        elif heading.text or _is_usable_unheaded(
            column, headed, position < block.year_position, log
        ):
            columns.append(column)
    return columns


def _check_same_years(column: Column, years: list[int], log: Log) -> None:
    """A season may stand beside its year, be that its first or its second."""
    for year, cell in zip(years, column.cells, strict=True):
        other = calendar_year(cell.text)
        if other != year and not (is_season(cell.text) and other == year - 1):
            log.stop(
                "this second column of years differs from the first. Keep one table, with one "
                "column of years, in a file or sheet.",
                cell.place,
            )
    log.note(f"Set aside {quoted(column.heading)}, a second column of years.")


def _is_usable_unheaded(column: Column, others_headed: bool, before_years: bool, log: Log) -> bool:
    texts = [cell.text for cell in column.cells]
    first = filled(column.cells)[0]
    counts_rows = all(map(str.isdecimal, texts)) and (others_headed or texts[0] in ("0", "1"))
    if before_years and counts_rows:
        log.note(f"Set aside the row numbers that start at {first.place}.")
    elif not column.holds_numbers:
        log.note(f"Set aside text with no heading, from {first.place} ({quoted(first.text)}).")
    elif others_headed:
        for cell in filter(is_meant_as_number, column.cells):
            log.problem(f"{quoted(cell.text)} has no heading. {_SPLIT}", cell.place)
    else:
        return True
    return False
