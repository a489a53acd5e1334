"""The public face of a study."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

from mse._analyses.common.loading import load
from mse._study.document import merge, plain, read_document
from mse._study.record import StudyRecord


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """A checked study. Make one with `load_study`. It never changes: methods return new ones."""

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
        """The study with these top-level keys merged over it, as if its file had said so."""
        return Study(load(self._record.path, merge(self._record.document, plain(keys))))

    def with_procedure(self, name: str, rule: str | Callable[..., Any], **keys: Any) -> "Study":
        """The study with one procedure added or replaced. `rule` may be a function."""
        document = self._record.document
        procedures = {**document.get("procedures", {}), name: {"rule": rule, **plain(keys)}}
        return Study(load(self._record.path, {**document, "procedures": procedures}))

    def __repr__(self) -> str:
        counts = f"{len(self.operating_models)} operating models, {len(self.procedures)} procedures"
        return f"<Study {self.name!r}: {counts}>"


StudyLike: TypeAlias = Study | str | os.PathLike[str]


def load_study(path: str | os.PathLike[str]) -> Study:
    """Read a study file and its data. Raises `InputError`, listing every problem that was found.

    A study that names a Python file runs that code.
    """
    return Study(load(Path(path), read_document(Path(path))))


def record_of(study: StudyLike) -> StudyRecord:
    return (study if isinstance(study, Study) else load_study(study))._record  # noqa: SLF001
