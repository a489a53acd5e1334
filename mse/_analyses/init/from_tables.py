"""A study of a stock that has catches and indices, and no biology."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from mse._analyses.init.draft import Draft
from mse._analyses.init.examples import examples_root
from mse._analyses.init.stock import Stock, describe
from mse._base.errors import InputError
from mse._tables import Table, TableFile, read_table
from mse._tables.notes import reading_notes
from mse._tables.reader import OPENMSE_FILE
from mse.modelling._data import COMMON_TABLES

NAMES_AN_OPTION = re.compile(r"`\w+`|\b(?:sheet|columns?|decimal|encoding) = |se_scale|st_year")


def tables_draft(
    entries: Mapping[str, TableFile], name: str, draft: Draft | None = None, units: str = ""
) -> Draft:
    """The files are copied as they are, and the study says how to read them."""
    draft, tables = draft or Draft(), _read(entries)
    beside = {
        key: entry.model_copy(update={"file": draft.copy(Path(entry.file))})
        for key, entry in entries.items()
    }
    notes = reading_notes({key: replace(tables[key], file=beside[key].file) for key in tables})
    if "index_cv" not in entries and tables["indices"].cv is None:
        notes += _errors_nearby(Path(entries["indices"].file))
    catch, indices = tables["catch"], tables["indices"]
    stock = Stock(name, beside, catch, indices, units or catch.units[0], notes=notes)
    stock.index_cv = tables.get("index_cv")
    return describe(stock, draft)


def starter_draft(name: str | None) -> Draft:
    folder, draft = examples_root() / "data" / "south_coast", Draft()
    draft.copy(folder / "README.md")
    draft.notes.append(
        "The data are the South Coast rock lobster's; README.md gives their source. For your own "
        "stock, use mse init with --catch and --indices, which suits the settings to your data."
    )
    files = {"catch": folder / "catch.csv", "indices": folder / "cpue.csv"}
    entries = {key: TableFile(file=str(file)) for key, file in files.items()}
    return tables_draft(entries, name or "A first study of South Coast rock lobster", draft, "t")


def with_hint(error: InputError, key: str) -> list[str]:
    """The reader's problems speak of keys in a study, and there is no study yet."""
    if not NAMES_AN_OPTION.search(str(error)):
        return list(error.problems)
    return [*error.problems, f"To say how this file is read, add --option {key}.NAME=VALUE."]


def _read(entries: Mapping[str, TableFile]) -> dict[str, Table]:
    tables, problems = {}, []
    for key, entry in entries.items():
        try:
            tables[key] = read_table(entry, COMMON_TABLES[key], Path())
            if any(OPENMSE_FILE in note for note in tables[key].notes):
                problems.append(f"{entry.file}: {OPENMSE_FILE}")
        except InputError as error:
            problems += with_hint(error, key)
    if problems:
        raise InputError(*dict.fromkeys(problems))
    return tables


def _errors_nearby(indices: Path) -> list[str]:
    """JABBA keeps the standard errors of cpueNAME.csv in seNAME.csv."""
    errors = indices.with_name(f"se{indices.name[4:]}")
    if indices.name.lower().startswith("cpue") and errors.is_file():
        return [f"{errors.name} was not used. If it holds the indices' SEs, give it as --index-cv."]
    return []
