"""`mse.init`: choose what to start from, check the result, and write it."""

import math
import os
import tempfile
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

from mse._analyses.common.study import record_of
from mse._analyses.init.draft import STUDY_FILE, Choices, Draft
from mse._analyses.init.examples import example_draft
from mse._analyses.init.from_assessment import assessment_draft
from mse._analyses.init.from_openmse import openmse_draft
from mse._analyses.init.from_tables import read_tables, starter_draft, tables_draft
from mse._analyses.init.usual_statistics import usual_set, with_statistics
from mse._base.cache import write_atomically
from mse._base.errors import InputError, StudyWarning
from mse._base.problems import Problems
from mse._study.record import StudyRecord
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
    statistics: str | None = None,
    overwrite: bool = False,
) -> Path:
    """Write a study that is ready to run, with its data beside it.

    Start from an `example`, from `catch` and `indices`, from `openmse` or from an `assessment`.
    With none of them, write a short study to edit, on the South Coast rock lobster's data. Whatever
    was assumed is said at the top of the study. A file is a path, or an entry as in a study's
    [data], such as {"file": "stock.xlsx", "sheet": "CPUE"}.

    Parameters
    ----------
    folder : path
        Where to write `study.toml`.
    example : str, optional
        The name of an example, such as "south_coast".
    catch, indices, index_cv, catch_at_length : file, optional
        Your own data. `indices` may also add to those of an assessment.
    openmse : file, optional
        An openMSE Data file.
    assessment : file or list of files, optional
        An accepted assessment, or one for each model of a grid.
    name : str, optional
        The stock's name.
    resilience : {"high", "medium", "low", "very-low"}, optional
        Gives a production model a prior on its growth rate.
    agreed_tacs : dict of float, optional
        The TACs that are already set, by year.
    statistics : {"iccat", "iotc", "ices"}, optional
        Adds that body's usual performance statistics, with their source, for you to edit.
    overwrite : bool, default False
        Replace files of the same names.

    Returns
    -------
    pathlib.Path
        The study's path.

    Examples
    --------
    >>> path = mse.init("lobster", name="Lobster", statistics="ices")
    >>> mse.load_study(path).name
    'Lobster'
    """
    files = {"catch": catch, "indices": indices, "index_cv": index_cv}
    files |= {"catch_at_length": catch_at_length, "openmse": openmse}
    choices = Choices(name, resilience, tacs_by_year((agreed_tacs or {}).items()))
    assessments = (
        [assessment] if isinstance(assessment, str | os.PathLike | Mapping) else assessment
    )
    draft = draft_study(Path(folder), example, files, assessments or [], choices, statistics)
    return write(draft, Path(folder), overwrite)


def draft_study(
    folder: Path,
    example: str | None,
    files: Mapping[str, File | None],
    assessments: Sequence[File],
    choices: Choices,
    statistics: str | None = None,
) -> Draft:
    if statistics is None:
        return _started(folder, example, files, assessments, choices)
    usual = usual_set(statistics)
    draft = _started(folder, example, files, assessments, choices)
    return _checked(with_statistics(draft, usual, _loaded(draft), lengthen=example is None))


def _started(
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
    """Only a study that loads is ever written."""
    _loaded(draft)
    return draft


def _loaded(draft: Draft) -> StudyRecord:
    """From a scratch folder."""
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings():
        warnings.simplefilter("ignore", StudyWarning)  # The notes say these in terms of init.
        path = write(draft, Path(scratch), overwrite=False)
        try:
            return record_of(path)
        except InputError as error:
            raise InputError(*(p.removeprefix(f"{path}: ") for p in error.problems)) from None
