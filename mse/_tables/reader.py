"""From a file named in a study to a checked table."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from mse._base.errors import InputError
from mse._tables import checks, headings
from mse._tables.checks import Values
from mse._tables.choose import choose, named, note_unused, without_row_numbers
from mse._tables.commas import check_commas
from mse._tables.entry import TableFile
from mse._tables.fleets import the_catch
from mse._tables.frame import Column, YearTable
from mse._tables.grid import Grid
from mse._tables.indices import NOTHING_KNOWN, IndexColumns, Known
from mse._tables.layouts import laid_out, rows_in_use
from mse._tables.lengths import length_table
from mse._tables.locate import locate
from mse._tables.log import Log, listed, quoted
from mse._tables.long import widen
from mse._tables.numbers import Numbers, decimal_mark, is_missing, is_number
from mse._tables.records import frame_of
from mse._tables.source import read_grid
from mse._tables.table import Table, TableKind
from mse._tables.uncertainty import as_cv_file, checked_cv, cv_of_index, pair_errors

OPENMSE_FILE = (
    "is an openMSE Data file, which holds more than one table. To read all of it, use "
    "mse init DIR --from FILE."
)


def read_table(
    entry: TableFile, kind: TableKind, folder: Path, known: Known = NOTHING_KNOWN
) -> Table:
    """Read and check the file of `entry`, whose path is relative to `folder`."""
    log = Log(entry.file)
    grid = read_grid(entry, folder, log)
    entry = entry.model_copy(update={"file": str(entry.file)})  # The table needs only its name.
    if not headings.name_openmse_rows(row[0].text for row in grid.rows):
        return _table_in(grid, entry, kind, known, log)
    log.note(f"This {OPENMSE_FILE}")
    try:
        return _table_in(grid, entry, kind, known, log)
    except InputError:
        raise InputError(f"{entry.file}: {OPENMSE_FILE}") from None


def _table_in(grid: Grid, entry: TableFile, kind: TableKind, known: Known, log: Log) -> Table:
    grid = rows_in_use(grid, log) if kind == "index" else grid
    block, holds_series = locate(grid, log), kind in ("catch", "index", "cv")
    whole = frame_of(block, grid, kind in ("composition", "lengths"), log)
    frame = _within_years(whole, entry, kind, log)
    if grid.separator == "," and entry.decimal != "." and not block.across:
        check_commas(frame, holds_series, log)
    if kind == "lengths":
        return length_table(entry, frame, grid.separator, log)
    frame, keyed = laid_out(frame, entry.columns, log) if kind == "index" else (frame, [])
    frame = without_row_numbers(frame, entry.columns, log) if holds_series else frame
    frame = checks.in_year_order(widen(frame, kind, log, entry.columns or (), keyed), log)
    columns = named(frame.columns, kind, log)
    if kind == "cv":
        columns = as_cv_file(columns)
    errors: dict[Column, Column] = {}
    if kind == "index":
        found = IndexColumns(columns, frame.years, known, log)
        chosen = choose(columns, entry.columns, kind, log, found.pick)
        errors = pair_errors(columns, chosen, log, found.describing)
    else:
        pick = partial(the_catch, log=log) if kind == "catch" else list
        chosen = choose(columns, entry.columns, kind, log, pick)
    if grid.encoding_is_guessed and kind != "catch":
        checks.check_legible(chosen, log)
    used = [*chosen, *errors.values()]
    note_unused(frame.columns, used, log)
    mark = entry.decimal or decimal_mark(
        [cell for column in used for cell in column.cells],
        [column.cells for column in whole.columns],
        grid.separator,
        log,
    )
    frame = replace(frame, columns=chosen)
    if kind == "catch":
        frame = _to_last_catch(frame, columns, log)
    return table_of(entry, kind, frame, errors, Numbers(mark, log))


def table_of(
    entry: TableFile,
    kind: TableKind,
    frame: YearTable,
    errors: dict[Column, Column],
    numbers: Numbers,
) -> Table:
    """The checked numbers of `frame`, whose years ascend. `errors` has each index's CVs."""
    log = numbers.log
    checks.check_span(frame.years, log)
    shown = numbers.table(column.cells for column in frame.columns)
    values = _checked(kind, frame, shown, log)
    cv = _cv(frame, values, errors, entry, numbers) if errors else None
    log.stop_if_wrong()
    held = ~np.isnan(values).all(axis=1)
    if not held.any():
        log.stop(checks.NO_DATA)
    names = tuple(column.name for column in frame.columns)
    units = tuple(map(_unit, frame.columns))
    by_year = (dict(zip(frame.years, column, strict=True)) for column in shown.T.tolist())
    chosen = dict(zip(names, by_year, strict=True)) if kind in ("catch", "index", "cv") else {}
    if kind == "catch":
        names, units = ("catch",), (max(units),)
    elif kind != "index" and kind != "series":
        units = ("",) * len(names)
    years = np.array(frame.years, dtype=np.int64)[held]
    cv = None if cv is None or np.isnan(cv).all() else cv[held]
    notes, doubts = tuple(log.notes), tuple(log.doubts)
    return Table(entry.file, years, names, values[held], notes, units, cv, chosen, doubts)


def _within_years(frame: YearTable, entry: TableFile, kind: TableKind, log: Log) -> YearTable:
    first = min(frame.years) if entry.first_year is None else entry.first_year
    last = max(frame.years) if entry.last_year is None else entry.last_year
    inside = [position for position, year in enumerate(frame.years) if first <= year <= last]
    if not inside:
        log.stop(
            f"runs from {min(frame.years)} to {max(frame.years)}, so first_year and last_year "
            "leave nothing to read."
        )
    if first > min(frame.years):
        unseen = " Rules do not see them, which can change their advice." * (kind == "index")
        log.note(f"Years before {first} were left out, as first_year asks.{unseen}")
    if last < max(frame.years):
        log.note(f"Years after {last} were left out, as last_year asks.")
    return frame.take(inside)


def _to_last_catch(frame: YearTable, others: list[Column], log: Log) -> YearTable:
    """Without the last rows, if they have no catch yet and are there for an index or a TAC."""
    end = len(frame.years)
    while end > 1 and all(is_missing(column.cells[end - 1].text) for column in frame.columns):
        given = [column.name for column in others if is_number(column.cells[end - 1].text)]
        if not given or any(headings.names_fishing(n) and not headings.names_tac(n) for n in given):
            break
        end -= 1
    if later := frame.years[end:]:
        log.note(
            f"There is no catch yet for {listed(later)}, so the catches end in {later[0] - 1}."
        )
    return frame.take(list(range(end)))


def _checked(kind: TableKind, frame: YearTable, values: Values, log: Log) -> Values:
    if kind == "catch":
        return checks.total_catch(frame, values, log)
    if kind == "composition":
        return checks.proportions(frame, values, log)
    for column in frame.columns:
        if all(is_missing(cell.text) for cell in column.cells):
            log.problem(f"{quoted(column.name)} has no values in the years read.", column.place)
    if kind == "cv":
        pairs = zip(frame.columns, values.T, strict=True)
        return np.column_stack([checked_cv(column, shown, log) for column, shown in pairs])
    for column in frame.columns:
        if checks.are_percentages(column.cells, log):
            log.note(f"Percentages in {quoted(column.name)} were read as shown: 45% is 45.")
    if kind == "index":
        checks.check_indices(frame, values, log)
    return values


def _cv(
    frame: YearTable,
    values: Values,
    errors: dict[Column, Column],
    entry: TableFile,
    numbers: Numbers,
) -> Values:
    cv = np.full_like(values, np.nan)
    for position, column in enumerate(frame.columns):
        index = values[:, position]
        if column in errors:
            shown = numbers.table([errors[column].cells])[:, 0]
            cv[:, position] = cv_of_index(errors[column], shown, index, entry.se_scale, numbers.log)
        if (lacking := (index > 0) & np.isnan(cv[:, position])).any():
            years = listed(np.array(frame.years)[lacking])
            numbers.log.note(f"{quoted(column.name)} has no CV for {years}.")
    return cv


def _unit(column: Column) -> str:
    return column.unit or ("%" if any(cell.text.endswith("%") for cell in column.cells) else "")
