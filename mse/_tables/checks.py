"""What the years and numbers of each kind of table must satisfy. Arrays are (year, column)."""

import re
from collections.abc import Iterable
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from mse._base.limits import MAX_YEARS
from mse._tables import judge
from mse._tables.frame import Column, YearTable
from mse._tables.grid import Cell
from mse._tables.headings import names_catch, words
from mse._tables.log import Log, listed, quoted
from mse._tables.numbers import is_missing

Values = NDArray[np.float64]
NO_DATA = "has no data in the years and columns that were read."


def report(wrong: NDArray[np.bool_], column: Column, cause: str, log: Log) -> None:
    """Report each cell of `column` that is `wrong`."""
    for position in np.flatnonzero(wrong):
        cell = column.cells[position]
        log.problem(f"{quoted(cell.text)} in {quoted(column.name)} {cause}", cell.place)


def check_span(years: list[int], log: Log) -> None:
    """Refuse a table that covers more years than the limit."""
    if max(years) - min(years) >= MAX_YEARS:
        log.stop(f"runs from {min(years)} to {max(years)}. The limit is {MAX_YEARS:,} years.")


def check_legible(columns: list[Column], log: Log) -> None:
    """Text read in the wrong code page has runs of accented letters, and stray symbols."""
    for column in columns:
        runs = re.findall(r"[^\x00-\x7f]+", column.name)
        if any(len(run) > 2 or not run.isalpha() for run in runs):
            log.problem(
                f"the name {quoted(column.name)} looks garbled. Save the file in UTF-8, or set "
                '`encoding` for it, such as encoding = "cp1251".',
                column.place,
            )


def in_year_order(frame: YearTable, log: Log) -> YearTable:
    """`frame` with its years ascending. No year may be repeated."""
    ordered = frame.take(sorted(range(len(frame.years)), key=frame.years.__getitem__))
    if ordered.years != frame.years:
        log.note("The years were put in order.")
    for (earlier, first), (year, cell) in pairwise(
        zip(ordered.years, ordered.year_cells, strict=True)
    ):
        if year == earlier:
            log.problem(f"the year {year} is repeated; it is also at {first.place}.", cell.place)
    return ordered


def are_percentages(cells: Iterable[Cell], log: Log) -> bool:
    """Whether cells that belong together end in %. It is a mistake for only some to do so."""
    given = [cell for cell in cells if cell.text.strip("0.,") and not is_missing(cell.text)]
    percentages = [cell for cell in given if cell.text.endswith("%")]
    if 0 < len(percentages) < len(given):
        cause = "is a percentage, but other numbers with it are not."
        log.problem(f"{quoted(percentages[0].text)} {cause}", percentages[0].place)
    return bool(percentages)


def total_catch(frame: YearTable, values: Values, log: Log) -> Values:
    """The sum of the columns. A fleet may be blank only before it starts or after it ends."""
    for (earlier, _), (year, cell) in pairwise(zip(frame.years, frame.year_cells, strict=True)):
        if year > earlier + 1:
            gap = f"{earlier + 1}" if year == earlier + 2 else f"{earlier + 1} to {year - 1}"
            log.problem(
                f"there is a gap before {year}, with no catch for {gap}. Every year needs a "
                "catch; write 0 if there was none.",
                cell.place,
            )
    blank = np.array([[is_missing(cell.text) for cell in c.cells] for c in frame.columns]).T
    started = np.logical_or.accumulate(~blank, axis=0)
    unfinished = np.logical_or.accumulate(~blank[::-1], axis=0)[::-1]
    missing = blank & ((started & unfinished) | blank.all(axis=1, keepdims=True))
    for position, column in enumerate(frame.columns):
        report(values[:, position] < 0, column, "is negative, which a catch cannot be.", log)
        percent = np.array([cell.text.endswith("%") for cell in column.cells])
        report(percent, column, "is a percentage, not a catch.", log)
        for index in np.flatnonzero(missing[:, position]):
            log.problem(
                f"the catch for {frame.years[index]} is missing from {quoted(column.name)}. Write "
                "0 if there was none, or set first_year or last_year for this file.",
                column.cells[index].place,
            )
    if len(frame.columns) > 1:
        _check_summable(frame.columns, values, log)
    return np.nansum(values, axis=1, keepdims=True)


def _check_summable(columns: list[Column], values: Values, log: Log) -> None:
    units = sorted({c.unit.lower() for c in columns if c.unit and not c.name.endswith(")")})
    if len(units) > 1:
        log.problem(f"columns in different units ({listed(units)}) cannot be summed.")
    log.note(f"The catch is the sum of {listed(quoted(column.heading) for column in columns)}.")
    total = np.nansum(values, axis=1)
    for position, (column, own) in enumerate(zip(columns, np.nan_to_num(values.T), strict=True)):
        name, is_half = quoted(column.name), own.any() and np.allclose(2 * own, total, rtol=0.01)
        parts = judge.parts_of(position, values) if len(columns) <= judge.MOST_COLUMNS else ()
        if len(columns) > 2 and (
            len(parts) == len(columns) - 1 or (is_half and names_catch(column.name))
        ):
            log.problem(f"{name} is the sum of the others, so choose it alone.")
        elif parts:
            shown = listed(quoted(columns[at].name) for at in parts)
            log.problem(f"{name} is the sum of {shown}. Leave it, or them, out of `columns`.")
        elif re.fullmatch(r"(agreed )?(tacs?|advice)", words(column.name)):
            log.problem(f"{name} is a limit on the catch, not a fleet. Leave it out of `columns`.")
        elif own[0] <= 1 and own.size > 2 * judge.ENOUGH and judge.counts_rows(own):
            log.problem(f"{name} counts the rows, and is not a fleet. Leave it out of `columns`.")
    if np.isnan(values).any():
        log.note("Blanks before a column's first catch and after its last count as zero.")


def check_indices(frame: YearTable, values: Values, log: Log) -> None:
    """An index may be zero, as when a survey caught nothing."""
    for column, index in zip(frame.columns, values.T, strict=True):
        cause = "is negative, which an index cannot be. Leave it blank if there was no observation."
        report(index < 0, column, cause, log)


def check_amounts(columns: list[Column], values: Values, log: Log) -> None:
    """The numbers in a sample's classes are all counts or all percentages, and none is negative."""
    for column, amounts in zip(columns, values.T, strict=True):
        report(amounts < 0, column, "is negative, which part of a composition cannot be.", log)
    for cells in zip(*(column.cells for column in columns), strict=True):
        are_percentages(cells, log)


def sampled_years(years: NDArray[np.int64], values: Values, log: Log) -> NDArray[np.bool_]:
    """Which years have any fish in them. Some must."""
    if not (sampled := np.nansum(values, axis=1) > 0).any():
        log.stop(NO_DATA)
    if not sampled.all():
        log.note(f"Years that are all blank or zero are missing: {listed(years[~sampled])}.")
    return sampled


def proportions(frame: YearTable, values: Values, log: Log) -> Values:
    """Each year divided by its total; NaN for a year in which nothing was sampled."""
    check_amounts(frame.columns, values, log)
    log.stop_if_wrong()
    years, totals = np.array(frame.years), np.nansum(values, axis=1)
    sampled = sampled_years(years, values, log)
    if (patchy := sampled & np.isnan(values).any(axis=1)).any():
        log.note(f"Classes with no value count as zero in {listed(years[patchy])}.")
    _note_scale(years[sampled], totals[sampled], log)
    return np.nan_to_num(values) / np.where(sampled, totals, np.nan)[:, None]


def _note_scale(years: NDArray[np.int64], totals: Values, log: Log) -> None:
    for whole, what in ((1, "proportions"), (100, "percentages")):
        near = np.abs(totals / whole - 1) < 0.03
        if 2 * near.sum() > near.size:
            log.note(f"The numbers are {what}. Each year was scaled to sum to one.")
            pairs = zip(years[~near], totals[~near], strict=True)
            if odd := listed(f"{year} sums to {total:.4g}" for year, total in pairs):
                log.note(f"Check the years that do not sum to {whole}: {odd}.")
            return
    log.note("The numbers were taken as counts. Each year was scaled to sum to one.")
