"""Finding the table in a grid: where its years run, and which rows head it."""

from dataclasses import dataclass

from mse._tables.classes import sex_of
from mse._tables.grid import Cell, Grid, Row, filled
from mse._tables.headings import names_years, split_unit, words
from mse._tables.log import Log, listed, quoted
from mse._tables.numbers import is_meant_as_number, is_missing, is_number
from mse._tables.years import calendar_year, counted_year

SEARCHED_ROWS = 200
ROWS_FROM_HEADER_TO_YEARS = 4


@dataclass(frozen=True)
class TurnedTable:
    """A table turned so that its years run down the column at `year_position`.

    `header` has a cell for each column, blank where there is no heading, and so has `units`.
    """

    header: Row
    units: list[str]
    body: list[Row]
    year_position: int
    across: bool = False


def locate(grid: Grid, log: Log) -> TurnedTable:
    """Look for years under a heading such as "Year", then along a row, then down any column."""
    rows = grid.rows
    searched = range(min(len(rows), SEARCHED_ROWS))
    for top in searched:
        if (position := _headed_years(rows, top)) is not None:
            return _down(rows, top, position, log)
    for top in searched:
        if (position := _years_along(rows, top)) is not None:
            return _across(rows, top, position, log)
        if (position := _unheaded_years(rows, top)) is not None:
            if top and _could_head(rows[top - 1], position):
                return _down(rows, top - 1, position, log)
            _set_aside_above(rows[:top], position, log)
            header = [cell._replace(text="") for cell in rows[top]]
            return TurnedTable(header, [""] * len(header), rows[top:], position)
    for top in searched:  # A single year may head a column of classes.
        years = [position for position, cell in enumerate(rows[top]) if _has_digit(cell)]
        if years == [len(rows[top]) - 1] and _is_year(rows[top][-1]) and rows[top + 1 :]:
            return _across(rows, top, years[0], log)
    log.stop(
        "has no years with numbers beside them. A table needs a column headed 'year', or a row "
        f"of years, and data. Row {rows[0][0].row} reads {as_shown(rows[0])}."
    )


def as_shown(row: Row) -> str:
    """A row's text, quoted for a message."""
    return quoted(", ".join(cell.text for cell in filled(row)))


def _is_year(cell: Cell) -> bool:
    return calendar_year(cell.text) is not None


def _headed_years(rows: list[Row], top: int) -> int | None:
    """The position of a heading such as "Year" that has years, or attempts at them, below it."""
    below = rows[top + 1 : top + 1 + ROWS_FROM_HEADER_TO_YEARS]
    if sum(map(_is_year, rows[top])) > 1:  # Years across, unless they are lengths such as 1550 mm.
        starts = (filled(row)[0] for row in below)
        if _steps_of_one(rows[top]) or not all(map(_is_year, starts)):
            return None
    found = []
    for position, heading in enumerate(rows[top]):
        if heading.text and names_years(heading.text):
            cells = [row[position] for row in below]
            first = next(
                (cell for cell in cells if _has_digit(cell) or names_years(cell.text)), None
            )
            has_years = any(map(_is_year, cells))
            if first and _has_digit(first) and (has_years or first.text[0] in "=0123456789"):
                found.append((not has_years, position))
    is_title = len(filled(rows[top])) == 1 and below and not _has_digit(filled(below[0])[0])
    return min(found)[1] if found and not is_title else None


def _has_digit(cell: Cell) -> bool:
    return any(character.isdigit() for character in cell.text)


def _years_along(rows: list[Row], top: int) -> int | None:
    """The position of the first year, if the row is a run of years with numbers below it."""
    row, below = rows[top], rows[top + 1 : top + 1 + ROWS_FROM_HEADER_TO_YEARS]
    start = next((position for position, cell in enumerate(row) if _has_digit(cell)), None)
    if start is None or not any(is_number(cell.text) for under in below for cell in under[start:]):
        return None
    labelled = any(names_years(cell.text) for cell in filled(row[:start]))
    cells = filled(row[start:])
    years = [cell for cell in cells if _is_year(cell) or (labelled and counted_year(cell.text))]
    if len(years) < 2 or 2 * len(years) <= len(cells):
        return None
    # Catches near 2000 look like years too, but they do not climb by ones.
    steps = _steps_of_one(years), _steps_of_one([row[start], *(under[start] for under in below)])
    is_caption = len(years) == 2 and any(len(filled(under[start:])) > 2 for under in below)
    return start if labelled or ((steps[0] > steps[1] or not steps[1]) and not is_caption) else None


def _steps_of_one(cells: Row) -> int:
    years = {calendar_year(cell.text) for cell in cells}
    return sum(year + 1 in years for year in years if year is not None)


def _unheaded_years(rows: list[Row], top: int) -> int | None:
    """The position of a column of years that starts in this row, whatever is above it."""
    run = rows[top : top + ROWS_FROM_HEADER_TO_YEARS]
    if not any(len(filled(row)) > 1 for row in run):
        return None
    starts = [
        position
        for position, cell in enumerate(rows[top])
        if _is_year(cell) and sum(_is_year(row[position]) for row in run) > max(1, len(run) / 2)
    ]
    return max(starts, key=lambda at: _steps_of_one([row[at] for row in run]), default=None)


def _could_head(row: Row, position: int) -> bool:
    others = filled(row[:position] + row[position + 1 :])
    is_lone_number = len(others) == 1 and is_number(others[0].text)
    return bool(others) and not _has_digit(row[position]) and not is_lone_number


def _down(rows: list[Row], top: int, position: int, log: Log) -> TurnedTable:
    """The header may have a row of groups above it, and a row of names or units below it."""
    above, header, body = rows[:top], rows[top], rows[top + 1 :]
    units = [""] * len(header)
    if above and _groups(above[-1], header, position):
        header = _joined(above.pop(), header, position, log)
    if len(body) > 1 and not _has_digit(body[0][position]):
        if _completes(header, body[0], position):
            header = _joined(header, body.pop(0), position, log)
        elif _holds_units(body[0], position):
            log.note(f"Row {body[0][0].row} gives the units.")
            units = [cell.text.strip("()[]") for cell in body.pop(0)]
    _set_aside_above(above, position, log)
    return TurnedTable(header, units, body, position)


def _has_repeats(row: Row) -> bool:
    names = [cell.text.lower() for cell in filled(row)]
    return len(set(names)) < len(names)


def _groups(upper: Row, header: Row, position: int) -> bool:
    """Whether the row above the header tells its columns apart, or says which sex they are."""
    groups = filled(upper[position + 1 :])
    sexes = all(sex_of(cell.text) and len(cell.text) < 15 for cell in groups)
    return bool(groups) and (sexes or (len(groups) > 1 and _has_repeats(header)))


def _completes(header: Row, lower: Row, position: int) -> bool:
    """Whether the row below the header names columns that share a heading."""
    shared = _has_repeats(header) or any(
        below.text and not cell.text for cell, below in zip(header, lower, strict=True)
    )
    return shared and not lower[position].text and len(filled(lower)) > 1


def _holds_units(row: Row, position: int) -> bool:
    cells = [cell for cell in row[:position] + row[position + 1 :] if not is_missing(cell.text)]
    is_note = len(row[position].text) > 12 or row[position].text.startswith("#")
    return bool(cells) and not is_note and not any(is_number(cell.text) for cell in cells)


def _joined(upper: Row, lower: Row, position: int, log: Log) -> Row:
    """One header from two rows. A heading of the upper spans the blank cells to its right."""
    log.note(f"Rows {upper[0].row} and {lower[0].row} together name the columns.")
    header, group = [], ""
    for index, (top, cell) in enumerate(zip(upper, lower, strict=True)):
        group = "" if index == position else top.text or (group if cell.text else "")
        text = top.text or cell.text if index == position else f"{group} {cell.text}".strip()
        header.append(cell._replace(text=text))
    return header


def _set_aside_above(rows: list[Row], position: int, log: Log) -> None:
    for row in rows:
        numbers = [cell for cell in row if is_number(cell.text)]
        others = filled(row[:position] + row[position + 1 :])
        year = row[position].text
        may_be_year = year[:1].isdigit() or (row is rows[-1] and sum(map(str.isalpha, year)) < 3)
        is_data = may_be_year and any(map(is_meant_as_number, others))
        if (is_data or len(numbers) > 2) and not filled(row)[0].text.startswith("#"):
            log.problem(
                f"{as_shown(row)} looks like data, but is above the table. Mend its year, keep one "
                "table in a file or sheet, or begin a note with #.",
                f"row {row[0].row}",
            )
    if rows:
        shown = listed(f"row {row[0].row} ({as_shown(row)})" for row in rows)
        log.note(f"Set aside above the table: {shown}.")


def _across(rows: list[Row], top: int, start: int, log: Log) -> TurnedTable:
    """Turn the table. The cells to the left of the years, such as sex and length, name each row."""
    log.note(f"The years run across row {rows[top][0].row}.")
    _set_aside_above(rows[:top], start, log)
    years = rows[top]
    lines: list[Row] = []
    notes: list[Row] = []
    for row in rows[top + 1 :]:
        if any(names_years(cell.text) for cell in filled(row[:start])) or _repeats(
            row, years, start
        ):
            log.stop(SECOND_TABLE, f"row {row[0].row}")
        is_note = filled(row)[0].text.startswith("#") or not filled(row[start:])
        (notes if is_note else lines).append(row)
    if notes:
        log.note(f"Set aside: {listed(f'row {row[0].row} ({as_shown(row)})' for row in notes)}.")
    unit_at = [at for at in range(start) if words(years[at].text) in ("unit", "units")]
    label_at = [at for at in range(start) if at not in unit_at]
    header, labels = [years[0]._replace(text="year")], [""] * start
    for row in lines:
        labels = [row[at].text or (labels[at] if at != label_at[-1] else "") for at in range(start)]
        header.append(row[0]._replace(text=" ".join(labels[at] for at in label_at).strip()))
    units = ["", *(row[unit_at[0]].text if unit_at else "" for row in lines)]
    if corner_unit := start and split_unit(years[start - 1].text)[1]:
        log.note(f"The labels of the rows are in {corner_unit}.")
    body = [list(cells) for cells in zip(years, *lines, strict=True)][start:]
    return TurnedTable(header, units, [row for row in body if filled(row)], 0, across=True)


def _repeats(row: Row, years: Row, start: int) -> bool:
    """Whether a row is another run of years."""
    cells = filled(row[start:])
    return len(cells) > 2 and _steps_of_one(cells) == len(cells) - 1 and _is_year(years[start])


SECOND_TABLE = "a second table starts here. Keep one table in a file or sheet."
