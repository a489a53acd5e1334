"""A folder of tables, which may be kept as ICES keeps them.

Its Transparent Assessment Framework has inputs in `data`, and estimates in `output`. Inputs may
also be in the Lowestoft format.
"""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from mse._tables.assessments import lowestoft, slots
from mse._tables.assessments.entry import AssessmentFile
from mse._tables.assessments.flr import read_stock
from mse._tables.assessments.record import AcceptedAssessment, Floats
from mse._tables.assessments.summary import with_summary
from mse._tables.assessments.surveys_at_age import timings_in, with_surveys
from mse._tables.entry import TableFile
from mse._tables.log import Log, listed, quoted
from mse._tables.reader import read_table
from mse._tables.table import Table

SUBFOLDERS = ("data", "output", "lowestoft", "boot/data", "bootstrap/data")
"""Where a table is in several, the first is read."""
SURVEY = re.compile(r"(survey|index|ibts|bts|tun|fleet|cpue).*")
OTHERS = {"summary": "summary", "surveytime": "surveytime", "landfrac": "landed", "lf": "landed"}


def files_in(path: Path, log: Log) -> dict[str, Path]:
    """By slot, or by the role of a file that is none. A survey's role starts with "survey "."""
    found = {s: path / name for s, name in slots.by_slot(_names(path), log).items()}
    files = [
        folder / name
        for folder in (path, *(path / f for f in SUBFOLDERS))
        for name in _names(folder)
    ]
    if "stock.n" not in found or found["stock.n"].stem.lower() == "natage":
        for file in sorted(files, key=_is_lowestoft):
            found.setdefault(_role(file), file)
        found.pop("", None)
        if any(role.startswith("survey ") and not _is_lowestoft(found[role]) for role in found):
            found = {
                r: f for r, f in found.items() if not (r.startswith("survey ") and _is_lowestoft(f))
            }
    if unused := [file.name for file in files if file not in found.values()]:
        log.note(f"Not used: {listed(map(quoted, dict.fromkeys(unused)))}.")
    return found


def read_folder(
    files: Mapping[str, Path], entry: AssessmentFile, folder: Path, log: Log
) -> AcceptedAssessment:
    options = entry.model_dump(include={"decimal", "encoding"})
    entries = {
        role: TableFile(
            file=f"{entry.file}/{file.relative_to(folder / entry.file).as_posix()}", **options
        )
        for role, file in files.items()
    }
    at_age = [role for role in files if role in slots.SLOTS or role == "landed"]
    plain = {role: entries[role] for role in at_age if not _is_lowestoft(files[role])}
    tables = slots.read_tables(plain, folder, log)
    tables |= {
        r: lowestoft.read_quantity(files[r], entries[r].file) for r in at_age if r not in plain
    }
    summary = read_table(entries["summary"], "series", folder) if "summary" in files else None
    if files["stock.n"].stem.lower() == "natage" or len(plain) < len(at_age):
        tables = _completed(tables, summary, log)
    found = read_stock(slots.from_tables(tables, log), entry, log)

    surveys: dict[str, tuple[float | None, Table]] = {}
    timings = timings_in(entries["surveytime"], folder) if "surveytime" in files else {}
    for role in (role for role in files if role.startswith("survey ")):
        if _is_lowestoft(files[role]):
            read = lowestoft.read_surveys(files[role], entries[role].file)
            surveys |= {name: (timing, table) for name, timing, table in read}
        else:
            table = slots.by_age(read_table(entries[role], "series", folder))
            surveys[files[role].stem.lower()] = timings.get(files[role].stem.lower()), table
    return with_surveys(with_summary(found, summary, log) if summary else found, surveys, log)


def _names(folder: Path) -> list[str]:
    return (
        sorted(file.name for file in folder.iterdir() if file.is_file()) if folder.is_dir() else []
    )


def _is_lowestoft(file: Path) -> bool:
    return file.suffix.lower() == ".dat"


def _role(file: Path) -> str:
    """A Lowestoft file's name may go on after its quantity's, as in mo_raw.dat."""
    stem = file.stem.lower()
    if file.suffix.lower() not in (".csv", ".dat"):
        return ""
    name = re.split(r"[_ -]", stem)[0] if _is_lowestoft(file) else stem
    return slots.slot_of(name) or OTHERS.get(name) or f"survey {stem}" * bool(SURVEY.match(stem))


def _completed(tables: dict[str, Table], summary: Table | None, log: Log) -> dict[str, Table]:
    """With the ages of the estimates, and with what such a folder gives in other ways."""
    caught, landed = tables.get("catch.n"), tables.pop("landed", None)
    if caught and landed and "landings.n" not in tables:
        is_share = np.nanmax(landed.values) <= 1
        tables["landings.n"] = replace(
            landed, values=landed.values * (_like(caught, landed) if is_share else 1)
        )
    if caught and "landings.n" in tables and "discards.n" not in tables:
        thrown = caught.values - _like(tables["landings.n"], caught)
        tables["discards.n"] = replace(caught, values=np.maximum(thrown, 0))
    ages = tables["stock.n"].columns
    if all(age.isdigit() for table in tables.values() for age in table.columns if age != "all"):
        tables = {slot: _pooled(slot, tables, ages) for slot in tables}
    if "m" not in tables and "harvest" in tables:
        tables |= _implied_mortality(tables["stock.n"], tables["harvest"], log)
    if summary and not {"catch", "landings"} & set(tables):
        for name in [
            n for n in ("catch", "catches", "removals", "landings") if n in summary.columns
        ][:1]:
            log.note(f"The catch is the summary's '{name}'.")
            tables["catch"] = replace(
                summary, columns=("all",), values=summary.column(name)[:, None]
            )
    return tables


def _like(table: Table, other: Table) -> Floats:
    """A table's values at the years and ages of another. A year that it lacks takes the nearest."""
    rows = np.abs(other.years[:, None] - table.years).argmin(axis=1)
    gap = np.full(len(table.years), np.nan)
    return np.array([table.column(c) if c in table.columns else gap for c in other.columns]).T[rows]


def _pooled(slot: str, tables: Mapping[str, Table], ages: tuple[str, ...]) -> Table:
    """Older ages join the last: numbers are summed, and the rest are averaged over the catch."""
    table = tables[slot]
    if table.columns == ("all",):
        return table
    own = np.array(table.columns, int)
    values, older = table.values.copy(), own >= int(ages[-1])
    if older.sum() > 1:
        pooled = np.nansum(values[:, older], axis=1)
        if not slot.endswith(".n"):
            numbers = (
                tables.get(slot.replace(".wt", ".n"))
                if slot.endswith(".wt") and slot != "stock.wt"
                else None
            )
            weights = np.nan_to_num(
                _like(numbers or tables.get("catch.n", tables["stock.n"]), table)
            )[:, older]
            weights[:, 0] += 1e-12
            pooled = np.nansum(values[:, older] * weights, axis=1) / weights.sum(axis=1)
        values[:, older.argmax()] = pooled
    kept = np.isin(table.columns, ages)
    return replace(table, columns=tuple(map(str, own[kept])), values=values[:, kept])


def _implied_mortality(numbers: Table, fishing: Table, log: Log) -> dict[str, Table]:
    """M = ln(N / next year's N) - F, if that is the same in every year."""
    if len(numbers.columns) < 3:
        return {}
    with np.errstate(all="ignore"):
        total = np.log(numbers.values[:-1, :-2] / numbers.values[1:, 1:-1])
    implied = total - np.nan_to_num(_like(fishing, numbers))[:-1, :-2]
    by_age = np.median(implied, axis=0).round(3)
    if not ((np.abs(implied - by_age) < 0.005).mean() > 0.9 and (by_age > 0).all()):
        return {}
    log.note(f"There is no table of M. The numbers and F imply {listed(np.unique(by_age))}.")
    values = np.tile(np.pad(by_age, (0, 2), "edge"), (len(numbers.years), 1))
    return {"m": replace(numbers, values=values)}
