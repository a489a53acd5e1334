"""Numbers caught by year and length class, from a long table or a wide one."""

import re
from collections import Counter
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from mse._base.limits import MAX_CELLS, MAX_COLUMNS
from mse._tables import headings, judge
from mse._tables.checks import (
    NO_DATA,
    Values,
    check_amounts,
    check_span,
    in_year_order,
    sampled_years,
)
from mse._tables.choose import ask, choose, note_unused
from mse._tables.classes import MADE_A_DATE, Length, length_class, length_unit
from mse._tables.entry import TableFile
from mse._tables.frame import Column, YearTable, numbers_in
from mse._tables.log import Log, columns_line, listed, quoted
from mse._tables.numbers import Numbers, decimal_mark, is_missing, is_number
from mse._tables.table import Table
from mse._tables.years import is_date

_LENGTH = re.compile(
    r"length|lngt|\b(len|size|l?bin|class|l?mids?|midpoint|[tfc]?l|lower|[cm]m)\b"
    r"|länge|lengde|talla|taille|longueur"
)
_NOT_LENGTH = re.compile(
    r"\d|mean|sampl|\b(av\w*|at|n|no|num\w*|count|freq\w*|upper|max|to|age|year|mesh)\b|code|unit"
)
_COUNT = re.compile(
    r"(catch |total )?(n|nos?|num|numbers?|counts?|freq|frequency|canum|data|values?|catch|total)"
    r"( (of fish|caught|at length|(in )?(thousands|millions|000s?)))?"
)
_GROUP = re.compile(r"fleet|gear|area|zone|region|season|quarter|month|sex|age|category|sample")
_UNLIKE = re.compile(r"species|stock|units?|(length|lngt) ?(units?|code)")
_WHOLE = re.compile(r"(grand )?total( \w+)?|all( \w+)?|sum|catch|(?P<or_unsexed>both|combined).*")


def length_table(entry: TableFile, frame: YearTable, separator: str, log: Log) -> Table:
    """Whatever shares a year and a length is summed. `frame` may repeat its years."""
    check_span(frame.years, log)
    if key := _length_column(frame, log):
        frame = _rows_of_classes(frame, key, log)
        key = _length_column(frame, log)
    others = [column for column in frame.columns if column is not key]
    chosen = _count_columns(frame, key, entry, log) if key else _class_columns(others, entry, log)
    groups = [column for column in others if column not in chosen and _names_groups(column)]
    if not (key or groups):
        in_year_order(frame, log)  # With nothing to tell its rows apart, no year may repeat.
    note_unused(others, [*chosen, *groups], log)
    cells = [cell for column in frame.columns if column in (*chosen, key) for cell in column.cells]
    numbers = Numbers(entry.decimal or decimal_mark(cells, [], separator, log), log)
    classes = _long(key, chosen, numbers) if key else _wide(chosen, frame, numbers)
    values = numbers.table(column.cells for column in chosen)
    check_amounts(chosen, values, log)
    log.stop_if_wrong()
    values = _without_totals(np.nan_to_num(values), frame, groups, log)
    if len(units := {length.unit for length in classes} - {""}) > 1:
        log.stop(f"has lengths in different units: {listed(sorted(units))}.")
    edges, grid = _edges(classes, key, log)
    years, rows = np.unique(np.tile(frame.years, len(chosen)), return_inverse=True)
    if grid.size > MAX_COLUMNS or grid.size * years.size > MAX_CELLS:
        log.stop(f"has more than {MAX_COLUMNS:,} classes or {MAX_CELLS:,} cells, the limits.")
    total = np.zeros((years.size, grid.size))
    np.add.at(total, (rows, np.searchsorted(grid, edges)), values.T.ravel())
    if len(set(zip(rows, edges, strict=True))) < edges.size:
        parts = [cell.text for column in groups for cell in column.cells]
        parts += [length.group for length in classes]
        over = listed(quoted(part) for part in dict.fromkeys(parts) if part)
        log.note(f"Numbers of one year and length were summed{f', over {over}' * bool(over)}.")
    held = sampled_years(years, total, log)
    _check_one_unit(years[held], grid, total[held], log)
    labels = tuple(f"{edge:.10g}" for edge in grid)
    unit = units.pop() if units else length_unit(key.heading) if key else ""
    notes, units_of, doubts = tuple(log.notes), (unit,) * grid.size, tuple(log.doubts)
    return Table(entry.file, years[held], labels, total[held], notes, units_of, doubts=doubts)


def _length_column(frame: YearTable, log: Log) -> Column | None:
    """The column that gives each row's length, if the table is long."""
    found = [
        column
        for column in frame.columns
        if _LENGTH.search(name := headings.words(column.name))
        and not _NOT_LENGTH.search(name)
        and any(re.search(r"\d", cell.text) for cell in column.cells)
    ]
    found = [column for column in found if "mid" not in column.name] or found
    if len(found) > 1:
        names = listed(quoted(column.heading) for column in found)
        log.stop(f"has several columns of lengths: {names}. Keep that of the lower edges.")
    return found[0] if found else None


def _rows_of_classes(frame: YearTable, key: Column, log: Log) -> YearTable:
    """Without totals over all lengths, and rows that only say that a year has no sample."""
    kept = [
        at
        for at, cell in enumerate(key.cells)
        if not headings.names_summary(cell.text)
        and (not is_missing(cell.text) or any(is_number(c.cells[at].text) for c in frame.columns))
    ]
    if not kept:
        log.stop(NO_DATA)
    if len(kept) < len(key.cells):
        log.note(f"Rows with a total or nothing in {quoted(key.heading)} were set aside.")
    return frame.take(kept)


def _names_groups(column: Column) -> bool:
    name = headings.words(column.name)
    is_text = not column.holds_numbers and not headings.names_remarks(name)
    return is_text or bool(_UNLIKE.fullmatch(name) or set(filter(_GROUP.fullmatch, name.split())))


def _count_columns(frame: YearTable, key: Column, entry: TableFile, log: Log) -> list[Column]:
    """A long table's numbers: one column, or one for each sex. With none, each row is one fish."""
    columns = [column for column in frame.columns if column is not key]
    possible = [c for c in columns if c.holds_numbers and not _names_groups(c)]
    if entry.columns:
        return choose(columns, entry.columns, "series", log)
    groups = ([cell.text for cell in c.cells] for c in columns if _names_groups(c))
    rows = list(zip(frame.years, (cell.text for cell in key.cells), *groups, strict=True))
    repeats = len(set(rows)) < len(rows)
    if not possible and repeats:
        log.note("There is no column of numbers, so each row is one fish.")
        ones = [cell._replace(text="1") for cell in key.cells]
        return [replace(key, heading="fish", name="fish", cells=ones)]
    plain = [column for column in possible if _COUNT.fullmatch(headings.words(column.name))]
    if len(plain) == 1:
        return plain
    if len(possible) != 1:
        cause = "no one column is plainly the numbers at length."
        numeric = possible or choose(columns, None, "series", log)
        return ask(cause, numeric, log, " Several are summed.")
    cause = f"{quoted(possible[0].heading)} is not named as a count"
    if repeats or _rises_with(possible[0], key):
        log.stop(
            f"{cause}, and may describe single fish. If each row is one fish, remove that column. "
            f"If it does count fish, set {columns_line([possible[0].name])} for this file."
        )
    log.doubt(f"{cause}, but is taken as the numbers at length.", [possible[0].name], [])
    return possible


def _rises_with(column: Column, key: Column) -> bool:
    """As a weight or an age does with length, and numbers caught do not."""
    both = np.array([*numbers_in([column, key]).values()])
    held = both[:, ~np.isnan(both).any(axis=0)]
    ranks = [np.unique(each, return_inverse=True)[1] for each in held]
    varies = all(np.unique(each).size >= judge.ENOUGH for each in ranks)
    return varies and bool(np.min(np.corrcoef(ranks)) > 0.8)


def _check_one_unit(years: NDArray[np.int64], edges: Values, numbers: Values, log: Log) -> None:
    """A year in mm among years in cm shows in its mean, and a fleet in a gap between classes."""
    means = numbers @ edges / numbers.sum(axis=1)
    if means.max() > 2 * means.min() > 0:
        low, high = means.argmin(), means.argmax()
        cause = (
            f"The mean length is {means[low]:.3g} in {years[low]} and {means[high]:.3g} in "
            f"{years[high]}. Give all lengths in one unit."
        )
        if means[high] > 5 * means[low]:
            log.stop(cause)
        log.doubts.append(cause)
    caught = edges[numbers.any(axis=0) & (edges > 0)]
    for below, above in pairwise(caught[2:]):
        if above > 2 * below:
            log.doubts.append(
                f"No fish is between {below:g} and {above:g} long. Give all lengths in one unit."
            )


def _class_columns(columns: list[Column], entry: TableFile, log: Log) -> list[Column]:
    """A wide table's classes, without its totals and sample sizes."""
    if entry.columns:
        return choose(columns, entry.columns, "series", log)
    classes = [
        column
        for column in columns
        if not headings.names_summary(column.name)
        and (
            re.search(r"\d", column.heading)
            or (
                column.holds_numbers
                and not (headings.names_sampling(column.name) or _names_groups(column))
            )
        )
    ]
    if not any(re.search(r"\d", column.heading) for column in classes):
        log.stop(
            "has no lengths. Head each column with its class, such as 260 or 26-27, or give the "
            "columns year, length and number."
        )
    return classes


def _long(key: Column, chosen: list[Column], numbers: Numbers) -> list[Length]:
    """The class of each cell, column by column."""
    numbers.log.note(f"The table is long, with lengths in {quoted(key.heading)}.")
    classes = []
    for cell in key.cells:
        length = length_class(cell.text, "." if cell.exact else numbers.mark)
        if length.group or np.isnan(length.edge):
            numbers.log.problem(f"{quoted(cell.text)} {_why(cell.text)}", cell.place)
        classes.append(length)
    names = [column.name if len(chosen) > 1 else "" for column in chosen]
    return [length._replace(group=name) for name in names for length in classes]


def _wide(chosen: list[Column], frame: YearTable, numbers: Numbers) -> list[Length]:
    """A heading may also name a sex or a fleet, if others name it too: "area 7" is no class."""
    labels = [column.heading for column in chosen]
    bounds = [label.removeprefix("X").split(".") for label in labels]
    if len(labels) > 2 and all(one[1:] == following[:1] for one, following in pairwise(bounds)):
        labels = [label.replace(".", "-") for label in labels]  # R turns 26-27 into X26.27.
    classes = [length_class(label, numbers.mark) for label in labels]
    sizes, seen = Counter(length.group for length in classes), dict[Length, Column]()
    for column, length in zip(chosen, classes, strict=True):
        if np.isnan(length.edge) or (length.group and sizes[length.group] == 1):
            numbers.log.problem(f"{quoted(column.heading)} {_why(column.heading)}", column.place)
        elif (first := seen.setdefault(length, column)) is not column:
            cause = f"{quoted(column.heading)} is also the class at {first.place}."
            numbers.log.problem(cause, column.place)
    return [length for length in classes for _ in frame.years]


def _why(text: str) -> str:
    return MADE_A_DATE if is_date(text) else "is not a length such as 260, 26-27 or 600+."


def _without_totals(values: Values, frame: YearTable, groups: list[Column], log: Log) -> Values:
    """Rows labelled "Total" or the like must not be added to the rows that they sum."""
    years = np.array(frame.years)
    for column in groups:
        labels = [headings.words(cell.text) for cell in column.cells]
        if _UNLIKE.fullmatch(headings.words(column.name)) and len(set(labels) - {""}) > 1:
            log.stop(f"{quoted(column.heading)} differs among rows, so they cannot be summed.")
        matches = [_WHOLE.fullmatch(label) for label in labels]
        is_whole = np.array([match is not None for match in matches])
        for year in np.unique(years[is_whole]):
            rows = is_whole & (years == year)
            whole, parts = values[rows].sum(), values[~is_whole & (years == year)].sum()
            first = int(rows.argmax())
            cell, match = column.cells[first], matches[first]
            if abs(whole - parts) <= 0.01 * parts:
                log.note(f"Rows of {quoted(cell.text)} that sum the others were set aside.")
                values[rows] = 0
            elif whole and parts and match and not match["or_unsexed"]:
                log.stop(
                    f"{quoted(cell.text)} looks like a total, but in {year} it comes to "
                    f"{whole:g} and the other rows to {parts:g}. Keep the total or its parts.",
                    cell.place,
                )
    return values


def _edges(classes: list[Length], key: Column | None, log: Log) -> tuple[Values, Values]:
    """The lower edge of each of `classes`, and those of the table's columns."""
    edges = np.array([length.edge for length in classes])
    steps = np.diff(np.unique(edges)).round(8)
    width = steps.min() if steps.size else 0.0
    if (below := np.array([length.is_below for length in classes])).any():
        edges[below] = np.maximum(edges[below] - width, 0)
        log.note(f"The class of the smallest fish was taken to start at {edges[below].min():g}.")
    if key and "mid" in key.name:
        edges -= width / 2
        log.note(f"The lengths are midpoints, so each class starts {width / 2:g} lower.")
    elif width and edges.min() % 1 and np.allclose(edges / width % 1, 0.5):
        log.note("The lengths look like midpoints, but were taken as the classes' lower edges.")
    grid = np.unique(edges := edges.round(8))
    # A long table has no row for a class in which nothing was caught.
    is_regular = steps.size and np.median(steps) == width and not any((steps / width).round(4) % 1)
    if key and is_regular and not any(length.is_range for length in classes):
        count = round((grid[-1] - grid[0]) / width)
        if grid.size <= count < MAX_COLUMNS:
            log.note(f"The classes are {width:g} wide. Those with no row hold no fish.")
            grid = np.union1d(grid, (grid[0] + width * np.arange(count)).round(8))
    return edges, grid
