"""From a long table, with a row for each year and series, to a column for each series."""

import re
from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace

from mse._base.limits import MAX_CELLS, MAX_COLUMNS
from mse._tables import headings
from mse._tables.frame import Column, YearTable
from mse._tables.grid import Cell
from mse._tables.log import Log, listed, quoted
from mse._tables.numbers import is_missing
from mse._tables.table import TableKind

_CLASS = re.compile(r"(age|length|size|len)( (class|group|bin))?|class|bin")
_VALUE = re.compile(r"values?|estimate|obs|observed|mean")


def widen(
    frame: YearTable,
    kind: TableKind,
    log: Log,
    wanted: Collection[str] = (),
    keyed: Collection[str] = (),
) -> YearTable:
    """`frame` with a column for each series or class. A wide frame comes back as it is.

    `keyed` names columns that are known to tell series apart. A series that is `wanted` by its
    label and its column, as in "north biomass", is named so.
    """
    keys = _keys(frame, kind, keyed)
    numeric = [column for column in frame.columns if column not in keys and column.holds_numbers]
    if not keys or not numeric:
        return frame
    log.note(f"The table is long, with rows named by {listed(quoted(k.heading) for k in keys)}.")
    groups = _groups(frame, keys, log)
    in_full = {f"{label} {column.name}".lower() for label in groups for column in numeric}
    main = None if in_full & {name.lower() for name in wanted} else _main_column(numeric, kind)
    kept = [c for c in numeric if main in (None, c) or headings.error_of(c.name) is not None]
    if aside := [column for column in frame.columns if column not in keys + kept]:
        log.note(f"Columns not used: {listed(quoted(column.heading) for column in aside)}.")
    first_cells = dict(zip(frame.years[::-1], frame.year_cells[::-1], strict=True))
    years = sorted(first_cells)
    if len(groups) * len(kept) > MAX_COLUMNS or len(groups) * len(kept) * len(years) > MAX_CELLS:
        log.stop(f"has more than {MAX_COLUMNS:,} series or {MAX_CELLS:,} cells, the limits.")
    columns = []
    for label, positions in groups.items():
        for column in kept:
            cells = [
                column.cells[positions[year]]
                if year in positions
                else first_cells[year]._replace(text="", fault="")
                for year in years
            ]
            heading = label if column is main else f"{label} {column.heading}"
            place = keys[0].cells[min(positions.values())].place
            made = Column.headed(heading, place, cells, column.unit)
            columns.append(replace(made, is_series=column is main))
    return YearTable(years, [first_cells[year] for year in years], columns)


def _keys(frame: YearTable, kind: TableKind, keyed: Collection[str]) -> list[Column]:
    """The columns that say which series or class each row belongs to."""
    repeats = len(frame.years) - len(set(frame.years))
    mostly_repeats = repeats > 0 and 4 * repeats >= len(frame.years)
    if kind == "catch" and not repeats:
        return []
    keys = [
        c for c in frame.columns if c.name in keyed or _is_named_as_key(c, kind, mostly_repeats)
    ]
    if varying := [column for column in keys if len(_labels(column)) > 1]:
        sexes = [key for key in keys if kind == "composition" and key.name == "sex"]
        return sorted({*varying, *sexes}, key=lambda c: (c.name != "sex", frame.columns.index(c)))
    if mostly_repeats:
        return [
            column
            for column in frame.columns
            if not column.holds_numbers
            and "" not in _labels(column)
            and 1 < len(_labels(column)) <= repeats + 1
        ][:1]
    if any(_VALUE.fullmatch(column.name) for column in frame.columns):
        return keys[:1]
    if kind == "composition":
        return [key for key in keys if headings.words(key.name) == "sex"][:1]
    return [key for key in keys if not headings.names_group(key.name)][:1]


def _is_named_as_key(column: Column, kind: TableKind, mostly_repeats: bool) -> bool:
    name = headings.words(column.name)
    if _CLASS.fullmatch(name):
        return kind == "composition" or (mostly_repeats and kind == "series")
    if not headings.names_series(name):
        return False
    texts = [cell.text for cell in column.cells if not is_missing(cell.text)]
    if name in ("index", "survey") and column.holds_numbers:  # These also head columns of values.
        codes = all(text.isalnum() for text in texts) and 2 * len(set(texts)) <= len(texts)
        return mostly_repeats and codes
    return bool(texts) and (mostly_repeats or 2 * len(set(texts)) <= len(texts) + 1)


def _labels(column: Column) -> set[str]:
    return {cell.text.lower() for cell in column.cells}


def _main_column(numeric: list[Column], kind: TableKind) -> Column | None:
    """The column of values, if there is plainly one, so that each series can take its own name."""
    values = [column for column in numeric if headings.error_of(column.name) is None]
    if kind == "series" or not values:
        return numeric[0] if len(numeric) == 1 else None
    if kind == "composition" and any(re.search(r"\d", column.name) for column in values):
        return None
    plain = headings.names_catch if kind == "catch" else headings.names_index
    for candidates in (
        values,
        [column for column in values if plain(column.name) or _VALUE.fullmatch(column.name)],
        [column for column in values if not headings.names_sampling(column.name)],
    ):
        if len(candidates) == 1:
            return candidates[0]
    return None


def _groups(frame: YearTable, keys: list[Column], log: Log) -> dict[str, dict[int, int]]:
    """For each series, in the order of the file, the position of each of its years."""
    groups: dict[str, dict[int, int]] = defaultdict(dict)
    spellings: dict[str, str] = {}
    for position, year in enumerate(frame.years):
        cells: list[Cell] = [key.cells[position] for key in keys]
        if blank := next((cell for cell in cells if not cell.text), None):
            log.problem("is blank, so the row belongs to no series.", blank.place)
            continue
        label = " ".join(cell.text for cell in cells)
        label = spellings.setdefault(label.lower(), label)
        if (first := groups[label].setdefault(year, position)) != position:
            log.problem(
                f"{year} is repeated for {quoted(label)}; it is also in row "
                f"{frame.year_cells[first].row}.",
                f"row {cells[0].row}",
            )
    return groups
