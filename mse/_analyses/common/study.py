"""The public face of a study."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

from mse._analyses.common.loading import load
from mse._base.errors import InputError
from mse._study.document import Document, extended, from_python, merge, plain, read_document
from mse._study.record import StudyRecord

NO_FILE = "(dict)"
"""What messages call a study that was given as a dict. It stands in the working folder."""


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """A checked study. Make one with `load_study`. It never changes: methods return new ones.

    Attributes
    ----------
    name : str
    operating_models : dict of float
        Each model's weight, by name. Trials have weight zero.
    procedures : tuple of str

    Examples
    --------
    >>> mse.load_study("study.toml").operating_models["base"]
    1.0
    """

    _record: StudyRecord

    @property
    def name(self) -> str:
        return self._record.name

    @property
    def operating_models(self) -> dict[str, float]:
        """Each operating model's weight, by name. Trials have weight zero."""
        return self._record.weights

    @property
    def procedures(self) -> tuple[str, ...]:
        return self._record.procedure_names

    def with_changes(self, **keys: Any) -> "Study":
        """Merge keys over the study, as if its file had said so.

        Parameters
        ----------
        **keys
            Top-level keys, as in the dict that `load_study` takes. Tables are merged key by key,
            and False drops what is inherited.

        Returns
        -------
        Study

        Examples
        --------
        >>> study = mse.load_study("study.toml").with_changes(procedures={"slope": False})
        >>> "slope" in study.procedures
        False
        """
        return Study(load(self._record.path, merge(self._record.document, from_python(keys))))

    def with_procedure(self, name: str, rule: str | Callable[..., Any], **keys: Any) -> "Study":
        """Add or replace one procedure.

        Parameters
        ----------
        name : str
            The procedure's name.
        rule : str or callable
            As a study names it, or the function itself.
        **keys
            Its control values, and any keys of [management].

        Returns
        -------
        Study

        Examples
        --------
        >>> study = mse.load_study("study.toml").with_procedure("bold", "index_slope", gain=2)
        >>> study.procedures[-1]
        'bold'
        """
        document = self._record.document
        procedures = {**document.get("procedures", {}), name: {"rule": rule, **plain(keys)}}
        return Study(load(self._record.path, {**document, "procedures": procedures}))

    def __repr__(self) -> str:
        counts = f"{len(self.operating_models)} operating models, {len(self.procedures)} procedures"
        return f"<Study {self.name!r}: {counts}>"


StudyLike: TypeAlias = Study | str | os.PathLike[str] | Mapping[str, Any]


def load_study(path: str | os.PathLike[str] | Mapping[str, Any]) -> Study:
    """Read a study and its data, and check them. A study that names a Python file runs that code.

    Parameters
    ----------
    path : path or dict
        A study file, or a dict with the same keys. In a dict, paths and `extends` start from the
        working folder, and a pandas DataFrame or Series may stand for any data file but an
        assessment. Its years are in a column or in its index. It is copied.

    Returns
    -------
    Study

    Raises
    ------
    InputError
        With every problem that was found.

    Examples
    --------
    >>> import pandas as pd
    >>> years = range(2015, 2021)
    >>> catch = pd.Series([90, 120, 150, 140, 110, 100], index=years)
    >>> survey = pd.DataFrame({"year": years, "survey": [9.1, 8.4, 7.2, 6.1, 6.0, 6.3]})
    >>> mse.load_study({
    ...     "name": "Hake",
    ...     "data": {"catch": catch, "indices": survey},
    ...     "model": {"family": "surplus_production"},
    ...     "procedures": {"slope": {"rule": "index_slope"}},
    ... })
    <Study 'Hake': 1 operating models, 1 procedures>
    """
    return Study(load(*path_and_document(path)))


def path_and_document(study: StudyLike) -> tuple[Path, Document]:
    """Where a study stands, and what it says. Nothing more is checked."""
    if isinstance(study, Study):
        return record_of(study).path, record_of(study).document
    if isinstance(study, Mapping):
        return (path := Path.cwd() / NO_FILE), extended(from_python(study), path)
    if not isinstance(study, str | os.PathLike):
        raise InputError(f"A study is a path, a dict or a Study, not a {type(study).__name__}.")
    return Path(study), read_document(Path(study))


def record_of(study: StudyLike) -> StudyRecord:
    return (study if isinstance(study, Study) else load_study(study))._record  # noqa: SLF001
