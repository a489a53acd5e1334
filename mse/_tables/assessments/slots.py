"""The slots of an FLR stock, from one table of them all or from a table for each."""

import io
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from mse._base.errors import InputError
from mse._tables.assessments.entry import AssessmentFile
from mse._tables.assessments.report_text import number
from mse._tables.classes import class_label
from mse._tables.entry import TableFile
from mse._tables.fleets import only_fleets
from mse._tables.grid import Cell, Grid
from mse._tables.headings import names_summary
from mse._tables.log import Log, listed, quoted
from mse._tables.numbers import MISSING, Numbers, decimal_mark, is_number
from mse._tables.reader import read_table
from mse._tables.table import Table

if TYPE_CHECKING:
    import pandas as pd

SLOTS = {
    "stock.n": ("numbers", "n", "numbers at age", "natage"),
    "stock.wt": ("stock weights", "stock weight", "sw", "west", "wstock"),
    "harvest": ("f", "fishing mortality", "f at age", "harvest rate", "fatage"),
    "m": ("natural mortality", "nm", "natmor", "natmort"),
    "mat": ("maturity", "mo", "matprop"),
    "catch.n": ("catch numbers", "catch at age", "cn", "canum", "catage"),
    "catch.wt": ("catch weights", "catch weight", "cw", "weca", "wcatch"),
    "landings.n": ("landings numbers", "latage"),
    "landings.wt": ("landings weights", "lw", "wlandings"),
    "discards.n": ("discards numbers", "datage"),
    "discards.wt": ("discards weights", "dw", "wdiscards"),
    "harvest.spwn": ("pf", "fprop", "propf"),
    "m.spwn": ("pm", "mprop", "propm"),
    "catch": ("catches", "caton", "catch sop"),
    "landings": (),
    "discards": (),
    "stock": (),
}
"""FLR's names, each with others that people use. Case and punctuation do not matter."""
TOTALS = ("catch", "landings", "discards", "stock")
DIMENSIONS = ("year", "unit", "season", "area", "age", "iter")
ALL_AGES = -1
_KEYS = ("slot", *DIMENSIONS)
_HEADINGS = {"qname": "slot", "quantity": "slot", "value": "data", "iteration": "iter"}


def _plain(name: str) -> str:
    return re.sub(r"[^a-z]", "", name.lower())


_SLOT_OF = {_plain(name): slot for slot, others in SLOTS.items() for name in (slot, *others)}


def slot_of(name: str) -> str | None:
    return _SLOT_OF.get(_plain(name))


def from_grid(grid: Grid, entry: AssessmentFile, log: Log) -> "pd.DataFrame":
    """A table with a column `slot`, and either `age` and `data`, or a column for each age."""
    import pandas as pd

    headers = ([_heading(cell.text) for cell in row] for row in grid.rows[:30])
    at, header = next(((i, h) for i, h in enumerate(headers) if {"slot", "year"} <= {*h}), (0, []))
    if not header:
        log.stop(
            "is neither a Stock Synthesis report nor a table of an assessment, which has the "
            "columns slot, year, age and data. For a table of each quantity, give their folder."
        )
    rows = grid.rows[at + 1 :]
    if (
        grid.separator
        and rows
        and grid.lengths[rows[0][0].row] == grid.lengths[grid.rows[at][0].row] + 1
    ):
        header = ["", *header[:-1]]  # R's write.table heads no column of row names.
    slot = header.index("slot")
    rows = [row for row in rows if row[slot].text and _heading(row[slot].text) != "slot"]
    wide = "data" not in header
    ages = _ages_among(header, rows, log) if wide else {}
    places = list(ages) if wide else [header.index("data")]
    if unused := [h for i, h in enumerate(header) if i not in places and h not in ("", *_KEYS)]:
        log.note(f"Columns not used: {listed(map(quoted, unused))}.")
    if not places or not rows:
        log.stop("has no column `data`, nor a column for each age, with values under it.")
    cells = [row[place] for place in places for row in rows]
    numbers = Numbers(entry.decimal or decimal_mark(cells, [], grid.separator, log), log)
    columns: dict[str, object] = {
        name: [row[header.index(name)].text for row in rows] * len(places)
        for name in _KEYS
        if name in header
    }
    columns["data"] = [numbers.read(cell) for cell in cells]
    if wide:
        columns["age"] = [ages[place] for place in places for _ in rows]
    log.stop_if_wrong()
    return _tidied(pd.DataFrame(columns), log)


def from_large_text(content: bytes, entry: AssessmentFile, log: Log) -> "pd.DataFrame":
    """The long table as R writes it, whose iterations may run to millions of rows."""
    import pandas as pd

    line = content[: content.find(b"\n", 0, 1000)].decode(errors="replace")
    separator = max(",;\t ", key=line.count)
    names = [word.strip('"\r\ufeff') for word in line.split(separator)]
    if not {"slot", "year", "data"} <= set(map(_heading, names)):
        log.stop("is not a Stock Synthesis report, nor headed by the columns slot, year and data.")
    try:
        frame = pd.read_csv(
            io.BytesIO(content),
            sep=separator,
            decimal=entry.decimal
            or ("," if separator == ";" and re.search(rb"\d,\d", content) else "."),
            dtype={name: float if _heading(name) == "data" else "category" for name in names},
            na_values=[form for word in MISSING for form in (word, word.upper())],
            encoding=entry.encoding,
        )
    except (ValueError, LookupError) as error:
        log.stop(f"cannot be read as a long table: {quoted(str(error))}.")
    return _tidied(frame.rename(columns=_heading), log)


def read_tables(entries: Mapping[str, TableFile], folder: Path, log: Log) -> dict[str, Table]:
    """By slot, a table of years and ages, either way round. Each column is named by its age."""
    tables = {}
    problems: list[str] = []
    for slot, entry in entries.items():
        try:
            table = read_table(entry, "catch" if slot == "catch" else "series", folder)
        except InputError as error:
            problems += error.problems
            continue
        if slot in TOTALS:
            table = only_fleets(table)
            if len(table.columns) > 1:
                log.note(f"{entry.file}: {listed(map(quoted, table.columns))} are summed.")
            table = replace(table, columns=("all",), values=np.nansum(table.values, 1)[:, None])
        else:
            table = by_age(table)
        for note in table.notes:
            log.note(f"{entry.file}: {note}")
        tables[slot] = table
    if problems:
        raise InputError(*problems)
    return tables


def by_age(table: Table) -> Table:
    found = zip(_ages(table.columns), table.columns, strict=True)
    return replace(table, columns=tuple(age or re.sub(r"^\D*(?=\d)", "", c) for age, c in found))


def from_tables(tables: Mapping[str, Table], log: Log) -> "pd.DataFrame":
    import pandas as pd

    frames = (
        pd.DataFrame(
            {
                "slot": slot,
                "year": np.repeat(table.years, len(table.columns)),
                "age": table.columns * len(table.years),
                "data": table.values.ravel(),
            }
        )
        for slot, table in tables.items()
    )
    return _tidied(pd.concat(frames), log)


def by_slot(names: Iterable[str], log: Log) -> dict[str, str]:
    """Which of these files or sheets holds each slot."""
    found: dict[str, str] = {}
    for name in names:
        slot = slot_of(re.sub(r"\.(csv|tsv|txt|xlsx)$", "", name, flags=re.IGNORECASE))
        if slot is not None and found.setdefault(slot, name) != name:
            log.stop(f"both {quoted(found[slot])} and {quoted(name)} hold {slot}. Keep one.")
    return found


def _ages(headings: Iterable[str]) -> list[str]:
    """The age that each heading names, or "". One such as "+gp" follows the age before it."""
    found: list[str] = []
    for heading in headings:
        label = class_label(
            re.sub(r"^(x|[a-z]|age)[ ._]?(?=\d)|\.$|(gp|grp)$", "", heading.lower())
        )
        if re.fullmatch(r"x?[+.]? ?(plus)?[ ._]?(group)?", label) and heading and any(found[-1:]):
            label = str(int(found[-1]) + 1)
        found.append(label.rstrip("+") if re.fullmatch(r"\d+\+?", label) else "")
    return found


def _ages_among(header: list[str], rows: list[list[Cell]], log: Log) -> dict[int, str]:
    """By the place of its column. Other numbers beside the ages must plainly be no age."""
    named = zip(header, _ages(header), strict=True)
    ages = {at: age or "all" for at, (name, age) in enumerate(named) if age or name == "all"}
    first = min([header.index("year"), *ages])  # Row numbers may come before.
    for at, name in list(enumerate(header))[first:]:
        is_known = at in ages or name in _KEYS or names_summary(name) or name.startswith("fbar")
        if not is_known and any(is_number(row[at].text) for row in rows):
            log.stop(f"the heading {quoted(name)} is not an age, such as 6 or 6+. Mend or drop it.")
    return ages


def _heading(text: str) -> str:
    return _HEADINGS.get(text.lower(), text.lower())


def _tidied(frame: "pd.DataFrame", log: Log) -> "pd.DataFrame":
    """FLR's slots, whole years and ages, and a number for each level of the other dimensions."""
    import pandas as pd

    if "age" not in frame:
        log.stop("has no column `age`. A stock that is not counted by age cannot be read.")
    tidy = {"data": frame["data"].to_numpy(np.float64)}
    for name in _KEYS:
        codes, levels = (
            pd.factorize(frame[name]) if name in frame else (np.zeros(len(frame), int), ["1"])
        )
        labels = [str(level) for level in levels]
        if (codes < 0).any() or "" in labels:
            log.stop(f"has a row with no {name}. Is it a total, or is the file cut short?")
        if name == "slot":
            if unknown := [label for label in labels if slot_of(label) is None]:
                log.note(f"Not used: {listed(map(quoted, unknown))}.")
            values = [list(SLOTS).index(slot) if (slot := slot_of(it)) else -1 for it in labels]
        elif name in ("year", "age"):
            values = [_whole(label, name, log) for label in labels]
        else:
            numbered = all(label.isdecimal() for label in labels)
            plain = [label.casefold().rstrip(".") for label in labels]
            values = [int(it) if numbered else plain.index(it) for it in plain]
        tidy[name] = np.array(values)[codes]
    return pd.DataFrame(tidy).query("slot >= 0")


def _whole(label: str, name: str, log: Log) -> int:
    if name == "age" and label.lower() in ("all", "-1"):
        return ALL_AGES
    value = number(label.replace(",", ".").rstrip(" +"))
    if not (0 <= value < 10_000 and value.is_integer()):
        log.stop(f"the {name} {quoted(label)} is not a whole number.")
    return int(value)
