"""A study of a stock that has catches and indices, and no biology."""

import json
import re
import shlex
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from mse._analyses.init.draft import Choices, Draft
from mse._analyses.init.examples import examples_root
from mse._analyses.init.stock import StockFiles, describe
from mse._base.errors import InputError
from mse._tables import Table, TableFile, read_table
from mse._tables.headings import names_tac
from mse._tables.indices import Known
from mse._tables.notes import reading_notes
from mse._tables.reader import OPENMSE_FILE
from mse.modelling._data import COMMON_TABLES, in_reading_order

NAMES_AN_OPTION = re.compile(r"`\w+`|\b(?:sheet|columns?|decimal|encoding) = |se_scale|st_year")
COLUMNS_LINE = re.compile(r'columns = (\[(?:"(?:[^"\\]|\\.)*"(?:, )?)+\])')


def tables_draft(
    entries: Mapping[str, TableFile], choices: Choices, draft: Draft | None = None, units: str = ""
) -> Draft:
    """The files are copied as they are, and the study says how to read them."""
    draft, tables = draft or Draft(), read_tables(entries)
    beside = {
        key: entry.model_copy(update={"file": draft.copy(Path(entry.file))})
        for key, entry in entries.items()
    }
    notes = reading_notes({key: replace(tables[key], file=beside[key].file) for key in tables})
    if "index_cv" not in entries and tables["indices"].cv is None:
        notes += _errors_nearby(Path(entries["indices"].file))
    stock = StockFiles(choices.name or "", beside, tables, units or tables["catch"].units[0])
    stock.tacs, stock.notes = _tacs_beside(entries["catch"]), notes
    return describe(stock, choices, draft)


def starter_draft(choices: Choices) -> Draft:
    folder, draft = examples_root() / "data" / "south_coast", Draft()
    draft.copy(folder / "README.md")
    draft.notes.append(
        "The data are the South Coast rock lobster's; README.md gives their source. For your own "
        "stock, use mse init with --catch and --indices, which suits the settings to your data."
    )
    files = {"catch": folder / "catch.csv", "indices": folder / "cpue.csv"}
    entries = {key: TableFile(file=str(file)) for key, file in files.items()}
    name = choices.name or "A first study of South Coast rock lobster"
    return tables_draft(entries, replace(choices, name=name), draft, "t")


def with_hint(error: InputError, key: str) -> list[str]:
    """The reader's problems speak of keys in a study, and there is no study yet."""
    if not NAMES_AN_OPTION.search(str(error)):
        return list(error.problems)

    def as_option(line: re.Match[str]) -> str:
        option = f"{key}.columns={','.join(json.loads(line[1]))}"
        return f"--option {option}" if shlex.quote(option) == option else f'--option "{option}"'

    if COLUMNS_LINE.search(str(error)):
        return [COLUMNS_LINE.sub(as_option, problem) for problem in error.problems]
    return [*error.problems, f"To say how this file is read, add --option {key}.NAME=VALUE."]


def read_tables(entries: Mapping[str, TableFile]) -> dict[str, Table]:
    """The user's files by their key in [data], or else every problem and doubt about them."""
    tables: dict[str, Table] = {}
    problems = []
    for key in in_reading_order(entries):
        entry = entries[key]
        try:
            tables[key] = read_table(entry, COMMON_TABLES[key], Path(), Known(tables))
            if any(OPENMSE_FILE in note for note in tables[key].notes):
                problems.append(f"{entry.file}: {OPENMSE_FILE}")
            elif tables[key].doubts:
                raise InputError(*(f"{entry.file}: {doubt}" for doubt in tables[key].doubts))
        except InputError as error:
            problems += with_hint(error, key)
    if problems:
        raise InputError(*dict.fromkeys(problems))
    return {key: tables[key] for key in entries}


def _tacs_beside(catch: TableFile) -> dict[int, float]:
    """The TACs or advice in the catch file, if it has a column of them. They are only offered."""
    with suppress(InputError):
        table = read_table(catch.model_copy(update={"columns": None}), "series", Path())
        for name in sorted(filter(names_tac, table.columns), key=lambda name: "advi" in name)[:1]:
            pairs = zip(table.years.tolist(), table.column(name).tolist(), strict=True)
            return {year: tac for year, tac in pairs if tac >= 0}
    return {}


def _errors_nearby(indices: Path) -> list[str]:
    """JABBA keeps the standard errors of cpueNAME.csv in seNAME.csv."""
    errors = indices.with_name(f"se{indices.name[4:]}")
    if indices.name.lower().startswith("cpue") and errors.is_file():
        return [f"{errors.name} was not used. If it holds the indices' SEs, give it as --index-cv."]
    return []
