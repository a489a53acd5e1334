"""`mse.init`: choose what to start from, check the result, and write it."""

import math
import os
import tempfile
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

from mse._analyses.common.study import load_study
from mse._analyses.init.draft import STUDY_FILE, Choices, Draft
from mse._analyses.init.examples import example_draft
from mse._analyses.init.from_assessment import assessment_draft
from mse._analyses.init.from_openmse import openmse_draft
from mse._analyses.init.from_tables import read_tables, starter_draft, tables_draft
from mse._base.cache import write_atomically
from mse._base.errors import InputError, StudyWarning
from mse._base.problems import Problems
from mse._tables import TableFile

File: TypeAlias = str | os.PathLike[str] | Mapping[str, Any]
"""A path, or an entry as in a study's [data], such as {"file": "stock.xlsx", "sheet": "CPUE"}."""


def init(
    folder: str | os.PathLike[str],
    *,
    example: str | None = None,
    catch: File | None = None,
    indices: File | None = None,
    index_cv: File | None = None,
    catch_at_length: File | None = None,
    openmse: File | None = None,
    assessment: File | Sequence[File] | None = None,
    name: str | None = None,
    resilience: str | None = None,
    agreed_tacs: Mapping[int, float] | None = None,
    overwrite: bool = False,
) -> Path:
    """Write `study.toml` in `folder`, with its data beside it, and return the study's path.

    Start from an `example`; from files of `catch` and `indices`, with any `index_cv` and
    `catch_at_length`; from an `openmse` Data file; or from an accepted `assessment`, or a list of
    them, with any further `indices`. With none of them, write a short study to edit, on the South
    Coast rock lobster's data. Whatever was assumed is said at the top of the study.

    `resilience` is "high", "medium", "low" or "very-low", and gives a production model a prior on
    its growth rate. `agreed_tacs` are the TACs that are already set, by year.
    """
    files = {"catch": catch, "indices": indices, "index_cv": index_cv}
    files |= {"catch_at_length": catch_at_length, "openmse": openmse}
    choices = Choices(name, resilience, tacs_by_year((agreed_tacs or {}).items()))
    assessments = (
        [assessment] if isinstance(assessment, str | os.PathLike | Mapping) else assessment
    )
    draft = draft_study(Path(folder), example, files, assessments or [], choices)
    return write(draft, Path(folder), overwrite)


def draft_study(
    folder: Path,
    example: str | None,
    files: Mapping[str, File | None],
    assessments: Sequence[File],
    choices: Choices,
) -> Draft:
    entries = {key: _entry(key, file) for key, file in files.items() if file is not None}
    if example is not None:
        if entries or assessments or choices != Choices():
            raise InputError("An example has its own data and settings. Give --example by itself.")
        return example_draft(example)
    if assessments:
        if entries.keys() & {"catch", "openmse"} or choices.resilience is not None:
            raise InputError(
                "An assessment brings the catches and the stock's productivity. Give --assessment "
                "without --catch, --from or --resilience."
            )
        given = [_options(file) for file in assessments]
        return _checked(assessment_draft(given, choices.name, entries, choices.agreed_tacs))
    if not entries:
        return starter_draft(choices)
    if "openmse" in entries:
        if len(entries) > 1:
            raise InputError(
                "An openMSE file holds the catches and indices. Give --from by itself."
            )
        return _checked(openmse_draft(entries["openmse"], choices))
    if not {"catch", "indices"} <= entries.keys():
        read_tables(entries)  # What is wrong with a file may be why the other is not given.
        raise InputError("Give both --catch and --indices. If one file holds both, give it twice.")
    name = choices.name or folder.resolve().name
    return _checked(tables_draft(entries, replace(choices, name=name)))


def tacs_by_year(pairs: Iterable[tuple[Any, Any]]) -> dict[int, float]:
    """Years and TACs, given as numbers or as text."""
    tacs: dict[int, float] = {}
    for year, tac in pairs:
        try:
            when, amount = int(str(year)), float(tac)
        except (TypeError, ValueError):
            when, amount = 0, math.nan
        if not 0 <= amount < math.inf:
            raise InputError(
                f"The agreed TAC '{year}={tac}' must be a year and a number of zero or more, as "
                "in 2021=130."
            )
        if tacs.setdefault(when, amount) != amount:
            raise InputError(f"Two different TACs were given for {when}.")
    return tacs


def write(draft: Draft, folder: Path, overwrite: bool) -> Path:
    """A file that is already there with the same content, such as the user's own, is left alone."""
    files = {**draft.files, STUDY_FILE: draft.study.encode(errors="replace")}
    try:
        new = {name: data for name, data in files.items() if not _holds(folder / name, data)}
        if not overwrite and (taken := [name for name in new if (folder / name).exists()]):
            raise InputError(
                f"{folder} already holds {', '.join(taken)}. Nothing was written. "
                "Choose another folder, or replace them with --overwrite."
            )
        for name, content in new.items():
            write_atomically(folder / name, content)
    except OSError as error:
        cause = "it is a file, not a folder" if folder.is_file() else error.strerror
        raise InputError(f"{folder}: cannot be written: {cause}.") from error
    return folder / STUDY_FILE


def _holds(path: Path, content: bytes) -> bool:
    return path.is_file() and path.stat().st_size == len(content) and path.read_bytes() == content


def _options(file: File) -> dict[str, Any]:
    given = dict(file) if isinstance(file, Mapping) else {"file": file}
    if isinstance(given.get("file"), os.PathLike):
        given["file"] = os.fspath(given["file"])
    return given


def _entry(key: str, file: File) -> TableFile:
    return Problems("options").require(TableFile, _options(file), (key,))


def _checked(draft: Draft) -> Draft:
    """Load the study from a scratch folder, so that only one that loads is ever written."""
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings():
        warnings.simplefilter("ignore", StudyWarning)  # The notes say these in terms of init.
        path = write(draft, Path(scratch), overwrite=False)
        try:
            load_study(path)
        except InputError as error:
            raise InputError(*(p.removeprefix(f"{path}: ") for p in error.problems)) from None
    return draft
