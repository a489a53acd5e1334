"""Which columns of a frame are read: those that the study names, or those that plainly belong."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import NoReturn

from mse._base.errors import suggestion
from mse._tables import headings, judge
from mse._tables.classes import MADE_A_DATE, class_label, in_class_order
from mse._tables.frame import Column, YearTable, is_asked_for, kept_apart, numbers_in
from mse._tables.log import Log, columns_line, listed, quoted
from mse._tables.numbers import is_missing
from mse._tables.table import TableKind
from mse._tables.years import is_date

COMPASS_POINTS = {"ne", "nw", "sw"}


def named(columns: list[Column], kind: TableKind, log: Log) -> list[Column]:
    """The columns under the names that a study knows them by."""
    if any(not column.heading for column in columns):
        if len(columns) > 1 or kind == "composition":
            log.stop("the columns have no headings. Add a row that names them.", columns[0].place)
        log.note(f"The numbers have no heading, and were named '{kind}'.")
        return [replace(columns[0], heading=kind, name=kind)]
    if kind == "composition":
        return [replace(column, name=class_label(column.heading)) for column in columns]
    return kept_apart(columns)


def without_row_numbers(frame: YearTable, wanted: list[str] | None, log: Log) -> YearTable:
    """Without a column that counts the rows, unless it is asked for or named as data."""
    numeric = [column for column in frame.columns if column.holds_numbers]
    unnamed = [c for c in numeric if c.name == "index" or not headings.is_known(c.name)]
    counters = [
        column
        for column, numbers in numbers_in(unnamed if numeric[1:] else []).items()
        if judge.counts_rows(numbers) and not is_asked_for(column, wanted)
    ]
    if len(counters) == len(numeric):
        return frame
    for column in counters:
        log.note(f"{quoted(column.heading)} counts the rows, and is not used.")
    return replace(frame, columns=[column for column in frame.columns if column not in counters])


def choose(
    columns: list[Column],
    wanted: list[str] | None,
    kind: TableKind,
    log: Log,
    pick: Callable[[list[Column]], list[Column]] = list,
) -> list[Column]:
    """The columns of values, each with a name of its own. With none `wanted`, `pick` decides."""
    numeric = [column for column in columns if column.holds_numbers]
    if wanted:
        chosen = [found for name in wanted if (found := _find(name, columns, kind, log))]
        if len(chosen) < len(wanted):
            log.stop_if_wrong()
    elif not numeric:
        headed = listed(quoted(column.heading) for column in columns)
        log.stop(f"has no numbers under {headed}." if columns else "has years but no other column.")
    elif kind == "composition":  # A class in which nothing was caught may be all blank.
        chosen = _classes([c for c in columns if c.holds_numbers or _is_blank_class(c)], log)
    else:
        chosen = pick(numeric)
    seen: dict[str, Column] = {}
    for column in chosen:
        if column.name in seen:
            log.problem(
                f"{quoted(column.name)} is named twice in `columns`."
                if seen[column.name] is column
                else f"{quoted(column.name)} is also the name at {seen[column.name].place}. "
                "Give each its own name.",
                column.place,
            )
        seen[column.name] = column
    return chosen


def note_unused(columns: list[Column], used: list[Column], log: Log) -> None:
    """Name the columns that were passed over."""
    cells_used = {id(column.cells) for column in used}  # A renamed column keeps its cells.
    if unused := [column.heading for column in columns if id(column.cells) not in cells_used]:
        log.note(f"Columns not used: {listed(map(quoted, unused))}.")


def errors_among(columns: list[Column]) -> list[Column]:
    """The columns of CVs or SEs. Beside "NE" or "SW", "SE" is a place."""
    compass = any(COMPASS_POINTS & set(headings.words(c.name).split()) for c in columns)
    return [
        column
        for column in columns
        if headings.error_of(column.name) is not None
        and not (compass and headings.words(column.name).split().count("se") == 1)
    ]


def _find(wanted: str, columns: list[Column], kind: TableKind, log: Log) -> Column | None:
    whole = " ".join(wanted.lower().split())
    bare = class_label(wanted) if kind == "composition" else headings.split_unit(wanted)[0]
    found = (
        [column for column in columns if whole in (column.heading.lower(), column.name)]
        or [column for column in columns if bare == column.name]
        or [column for column in columns if bare == headings.split_unit(column.heading)[0]]
    )
    if len(found) == 1:
        return found[0]
    if found:
        matches = listed(f"{quoted(column.heading)} ({column.place})" for column in found)
        log.problem(f"{quoted(wanted)} in `columns` could be any of {matches}.")
    else:
        hint = suggestion(bare, [column.name for column in columns])
        log.problem(f"has no column {quoted(wanted)}. {hint}")
    return None


def ask(
    cause: str, columns: list[Column], log: Log, more: str = "", likely: list[Column] | None = None
) -> NoReturn:
    """Stop, and say how to choose among `columns`. The `likely` ones serve as the example."""
    names = listed(quoted(column.name) for column in columns)
    line = columns_line(column.name for column in likely or columns[:1])
    log.stop(f"{cause} Choose from {names} with `columns` for this file, such as {line}.{more}")


def _is_blank_class(column: Column) -> bool:
    return bool(re.search(r"\d", column.name)) and all(is_missing(c.text) for c in column.cells)


def _classes(numeric: list[Column], log: Log) -> list[Column]:
    classes = []
    for column in numeric:
        name = re.sub(r"^(fe)?males? |^[mf] ", "", column.name)
        if is_date(column.heading) and not re.fullmatch(r"\d+", name):
            log.problem(f"{quoted(column.heading)} {MADE_A_DATE}", column.place)
        if not (headings.names_sampling(name) or headings.names_summary(name)):
            classes.append(column)
    unsized = [column for column in classes if not re.search(r"\d(?!!)", column.name)]
    if not classes or (unsized and (len(unsized) < len(classes) or len(classes) == 1)):
        odd = listed(quoted(column.heading) for column in unsized or numeric)
        return ask(f"{odd} is not an age or a size.", numeric, log)
    labels = [column.name for column in classes]
    if (ordered := in_class_order(labels)) == labels:
        return classes
    log.note("The classes were put in order.")
    return sorted(classes, key=lambda column: ordered.index(column.name))
