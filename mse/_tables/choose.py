"""Which columns of a frame are read: those that the study names, or those that plainly belong."""

import re
from dataclasses import replace
from typing import NoReturn

from mse._base.errors import suggestion
from mse._tables import headings
from mse._tables.classes import MADE_A_DATE, class_label, in_class_order
from mse._tables.frame import Column, kept_apart
from mse._tables.log import Log, listed, quoted
from mse._tables.numbers import is_missing, is_number, value_of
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


def choose(
    columns: list[Column], wanted: list[str] | None, kind: TableKind, log: Log
) -> list[Column]:
    """The columns of values, each with a name of its own."""
    numeric = [column for column in columns if column.holds_numbers]
    if wanted:
        chosen = [found for name in wanted if (found := _find(name, columns, kind, log))]
        if len(chosen) < len(wanted):
            log.stop_if_wrong()
    elif not numeric:
        headed = listed(quoted(column.heading) for column in columns)
        log.stop(f"has no numbers under {headed}." if columns else "has years but no other column.")
    else:
        by_kind = {"catch": _catch, "index": _indices, "composition": _classes}
        if kind == "composition":  # A class in which nothing was caught may be all blank.
            numeric = [
                column for column in columns if column.holds_numbers or _is_blank_class(column)
            ]
        chosen = by_kind[kind](numeric, log) if kind in by_kind else numeric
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


def ask(cause: str, columns: list[Column], log: Log, more: str = "") -> NoReturn:
    """Stop, and say how to choose among `columns`."""
    names = listed(quoted(column.name) for column in columns)
    log.stop(
        f"{cause} Choose from {names} with `columns` for this file, such as "
        f'columns = ["{columns[0].name}"].{more}'
    )


def _catch(numeric: list[Column], log: Log) -> list[Column]:
    plain = [c for c in numeric if headings.names_catch(headings.split_unit(c.heading)[0])]
    landed = [column for column in plain if "landing" in column.name]
    if len(whole := [column for column in plain if column not in landed]) == 1:
        plain = whole if all(_covers(whole[0], part) for part in landed) else plain
    if len(plain) == 1:
        if len(numeric) > 1:
            log.note(f"The catch is the column {quoted(plain[0].heading)}.")
        if plain == landed and (discards := [c.name for c in numeric if "discard" in c.name]):
            log.note(
                "Discards are not in the catch. If they die, add them with "
                f'columns = ["{plain[0].name}", "{discards[0]}"] for this file.'
            )
        return plain
    name = numeric[0].name
    if len(numeric) == 1 and not (headings.names_index(name) or headings.names_sampling(name)):
        return numeric
    return ask("no one column is plainly the catch.", numeric, log, " Several are summed.")


def _covers(whole: Column, part: Column) -> bool:
    """Whether one column can include the other: it is in the same units, and never smaller."""
    return whole.unit.lower() == part.unit.lower() and all(
        any(value_of(more.text, mark) >= 0.99 * value_of(less.text, mark) for mark in ".,")
        for more, less in zip(whole.cells, part.cells, strict=True)
        if is_number(more.text) and is_number(less.text)
    )


def _indices(numeric: list[Column], log: Log) -> list[Column]:
    """In a file of assorted fishery data, a column is an index only if its name says so."""
    errors = errors_among(numeric)
    values = [column for column in numeric if column not in errors]
    possible = [
        column
        for column in values
        if not (headings.names_fishing(column.name) or headings.names_sampling(column.name))
        and not (column.name in ("total", "sum", "mean", "average") and len(values) > 1)
    ]
    names = [column.name for column in values]
    assorted = any(map(headings.names_fishing, names)) or any(map(headings.names_effort, names))
    if possible and not assorted:
        return possible
    with_errors = {headings.error_of(column.name) for column in errors}
    plain = [
        column
        for column in possible
        if headings.names_index(column.name) or headings.words(column.name) in with_errors
    ]
    if not plain and len(possible) != 1:
        return ask("no column is plainly an index.", possible or numeric, log)
    log.note(
        "The file holds more than indices. Taken as indices: "
        f"{listed(quoted(column.heading) for column in plain or possible)}. "
        "Choose others with `columns`."
    )
    return plain or possible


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
