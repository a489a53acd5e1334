"""Which column of a catch file is the catch, when the study does not say."""

import re
from dataclasses import replace

import numpy as np

from mse._tables import headings, judge
from mse._tables.choose import ask, errors_among
from mse._tables.frame import Column, numbers_in
from mse._tables.log import Log, columns_line, listed, quoted
from mse._tables.numbers import is_number, value_of
from mse._tables.table import Table


def the_catch(numeric: list[Column], log: Log) -> list[Column]:
    """The column that is named as the whole catch, or that sums all the fleets, or stands alone."""
    fleets = [c for c in numeric if c not in errors_among(numeric) and _may_be_caught(c.name)]
    numbers = numbers_in(fleets if 1 < len(fleets) <= judge.MOST_COLUMNS else [])
    table = np.array([*numbers.values()]).T
    found = ([fleets[at] for at in judge.parts_of(own, table)] for own in range(len(numbers)))
    sums = {column: parts for column, parts in zip(numbers, found, strict=True) if parts}
    if catch := _named(numeric, log):
        for total in (total for total, parts in sums.items() if catch in parts):
            cause = f"The catch is taken as {quoted(catch.heading)}, but that is only part of"
            log.doubt(f"{cause} {quoted(total.heading)}.", [catch.name], [total.name])
        return [catch]
    for total, parts in sums.items():
        if set(fleets) <= {total, *parts, *sums}:
            shown = listed(quoted(part.heading) for part in parts)
            log.note(f"The catch is {quoted(total.heading)}, which is the sum of {shown}.")
            return [total]
    name = numeric[0].name
    if len(numeric) == 1 and not (headings.names_index(name) or headings.names_sampling(name)):
        if not fleets:
            log.doubt(f"{quoted(name)} is taken as the catch, but is not named as one.", [name], [])
        return numeric
    likely = [*sums][-1:] or [c for c in numbers if not judge.is_constant(numbers[c])] or fleets
    return ask("no one column is plainly the catch.", numeric, log, " Several are summed.", likely)


def only_fleets(table: Table) -> Table:
    """A table whose columns are to be summed, less any sum, count of the rows or TAC.

    A column that is named as the total stands for them all.
    """
    why: dict[str, str] = {}
    totals = [name for name in table.columns if re.match(r"(grand )?total|sum$", name)]
    for position, name in enumerate(table.columns[: judge.MOST_COLUMNS]):
        own = table.values[:, position]
        if len(totals) == 1:
            why |= {} if name in totals else {name: f"stands beside {quoted(totals[0])}"}
        elif judge.parts_of(position, table.values[:, : judge.MOST_COLUMNS]):
            why[name] = "is the sum of other columns"
        elif own[0] <= 1 and judge.counts_rows(own):
            why[name] = "counts the rows"
        elif re.fullmatch(r"(agreed )?(tac|quota|advice)s?", headings.words(name)):
            why[name] = "is a limit on the catch"
    if not (kept := [at for at, name in enumerate(table.columns) if name not in why]):
        return table
    notes = (f"{quoted(name)} {cause}, and is not used." for name, cause in why.items())
    columns, units = (tuple(each[at] for at in kept) for each in (table.columns, table.units))
    values = table.values[:, kept]
    return replace(table, columns=columns, units=units, values=values, notes=(*table.notes, *notes))


def _may_be_caught(name: str) -> bool:
    others = headings.names_index, headings.names_sampling, headings.names_tac, headings.names_group
    return not any(test(name) for test in others)


def _named(numeric: list[Column], log: Log) -> Column | None:
    plain = [c for c in numeric if headings.names_catch(headings.split_unit(c.heading)[0])]
    landed = [column for column in plain if "landing" in column.name]
    if len(whole := [column for column in plain if column not in landed]) == 1:
        plain = whole if all(_covers(whole[0], part) for part in landed) else plain
    if len(plain) != 1:
        return None
    if len(numeric) > 1:
        log.note(f"The catch is the column {quoted(plain[0].heading)}.")
    if plain == landed and (discards := [c.name for c in numeric if "discard" in c.name]):
        line = columns_line([plain[0].name, discards[0]])
        log.note(f"Discards are not in the catch. If they die, add them with {line} for this file.")
    return plain[0]


def _covers(whole: Column, part: Column) -> bool:
    """Whether one column can include the other: it is in the same units, and never smaller."""
    return whole.unit.lower() == part.unit.lower() and all(
        any(value_of(more.text, mark) >= 0.99 * value_of(less.text, mark) for mark in ".,")
        for more, less in zip(whole.cells, part.cells, strict=True)
        if is_number(more.text) and is_number(less.text)
    )
