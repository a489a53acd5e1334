"""`mse.init`: choose what to start from, check the result, and write it."""

import os
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

from mse._analyses.common.study import load_study
from mse._analyses.init.draft import STUDY_FILE, Draft
from mse._analyses.init.examples import example_draft
from mse._analyses.init.from_openmse import openmse_draft
from mse._analyses.init.from_tables import starter_draft, tables_draft
from mse._base.cache import write_atomically
from mse._base.errors import InputError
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
    openmse: File | None = None,
    name: str | None = None,
    overwrite: bool = False,
) -> Path:
    """Write `study.toml` in `folder`, with its data beside it, and return the study's path.

    Start from an `example`; from files of `catch` and `indices`, and of `index_cv` if the CVs are
    apart; or from an `openmse` Data file. With none of them, write a short study to edit, on the
    South Coast rock lobster's data. Whatever was assumed is said at the top of the study.
    """
    files = {"catch": catch, "indices": indices, "index_cv": index_cv, "openmse": openmse}
    return write(draft_study(Path(folder), example, files, name), Path(folder), overwrite)


def draft_study(
    folder: Path, example: str | None, files: Mapping[str, File | None], name: str | None
) -> Draft:
    entries = {key: _entry(key, file) for key, file in files.items() if file is not None}
    if example is not None:
        if entries or name is not None:
            raise InputError("An example has its own data and name. Give --example by itself.")
        return example_draft(example)
    if not entries:
        return starter_draft(name)
    if "openmse" in entries:
        if len(entries) > 1:
            raise InputError(
                "An openMSE file holds the catches and indices. Give --from by itself."
            )
        return _checked(openmse_draft(entries["openmse"], name))
    if not {"catch", "indices"} <= entries.keys():
        raise InputError("Give both --catch and --indices. If one file holds both, give it twice.")
    return _checked(tables_draft(entries, name or folder.resolve().name))


def write(draft: Draft, folder: Path, overwrite: bool) -> Path:
    """A file that is already there with the same content, such as the user's own, is left alone."""
    files = {**draft.files, STUDY_FILE: draft.study.encode()}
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


def _entry(key: str, file: File) -> TableFile:
    given = dict(file) if isinstance(file, Mapping) else {"file": file}
    if isinstance(given.get("file"), os.PathLike):
        given["file"] = os.fspath(given["file"])
    return Problems("options").require(TableFile, given, (key,))


def _checked(draft: Draft) -> Draft:
    """Load the study from a scratch folder, so that only one that loads is ever written."""
    with tempfile.TemporaryDirectory() as scratch:
        path = write(draft, Path(scratch), overwrite=False)
        try:
            load_study(path)
        except InputError as error:
            raise InputError(*(p.removeprefix(f"{path}: ") for p in error.problems)) from None
    return draft
