"""One piece of a user's code, with its helpers: how it is run, and what identifies it."""

import functools
import sys
import uuid
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from mse._base.code import Stamp, digest_of, files_digest, stamp
from mse._base.errors import StudyWarning
from mse._base.users.helpers import ModuleText, reached
from mse._base.users.mentions import Mentions, in_source, in_values, named_files
from mse._base.users.objects import Description
from mse._base.users.reads import watching
from mse._base.users.workspace import Workspace

PRIVATE = "_mse_user_"
"""What the name of a module starts with if a study gives it as a file. It clashes with nothing."""


@dataclass(frozen=True)
class UserCode:
    """`texts` are those of the module `main` and its helpers when the study was read.

    They travel to workers, which so need no shared disk, and a later edit does not reach a run.
    Helpers lie in `folder`, and data there or in the `study`'s folder. Importing `main` opened the
    files `read`. An object that is given from Python has no `main`, and brings what it `mentions`.
    """

    main: str | None
    folder: str
    study: str
    texts: Mapping[str, ModuleText] = field(default_factory=dict, compare=False)
    mentions: Mentions = field(default_factory=Mentions)
    read: frozenset[Path] = frozenset()
    token: str = field(default_factory=lambda: uuid.uuid4().hex)

    def with_helpers(self) -> "UserCode":
        """With the text of every helper, wherever it is imported, and the files that it read."""
        names = {*self._mentions().modules, *([self.main] if self.main else [])}
        texts = reached(names, [self.folder]) | dict(self.texts)
        with watching() as read:
            space = replace(self, texts=texts).run()
        folders = [self.folder, *(str(Path(place).resolve()) for place in space.added)]
        ran = {name: text for name in space.modules if (text := space.texts[name])}
        texts = reached(names.union(ran), folders) | ran | texts
        return replace(self, texts=texts, read=frozenset(read))

    def run(self) -> Workspace:
        """Import `main` afresh."""
        space = Workspace(self.folder, self.texts)
        if self.main is not None:
            space.import_module(self.main)
        return space

    def module(self) -> ModuleType:
        """`main`, shared with no other model or study, and run again if a file it read changes."""
        return _kept(self, frozenset(map(stamp, self.read)))

    @contextmanager
    def watched(self, space: Workspace, name: str, values: Any) -> Iterator[None]:
        """One use. Warns if it read a file beside it that its identity misses."""
        with space.shown(), watching() as read:
            yield
        if beside := set(filter(self._is_beside, read)):
            for file in sorted(beside - self._data_files(values) - self._own_files()):
                warnings.warn(
                    f"'{name}' reads {file.name}, which its code does not name as an input, so an "
                    "edit to that file would go unnoticed. Write the name in its code, or give it "
                    "as a control value.",
                    StudyWarning,
                    stacklevel=2,
                )

    def identity(self, values: Any = None) -> str:
        """A hash of its text, its helpers' and its files, and not of where they all are."""
        code = [("" if name == self.main else name, each.text) for name, each in self.texts.items()]
        files = [(self._label(file), files_digest([file])) for file in self._data_files(values)]
        functions = {
            name: Description(value, self.folder, self.study).digest
            for name, value in (values or {}).items()
            if callable(value)
        }
        return digest_of([sorted(code), sorted(files), functions])

    @property
    def packages(self) -> set[str]:
        """The top-level names that it imports."""
        return {name.partition(".")[0] for name in self._mentions().modules}

    def _mentions(self) -> Mentions:
        found = (in_source(each.text) for each in self.texts.values())
        return functools.reduce(Mentions.__or__, found, self.mentions)

    def _own_files(self) -> set[Path]:
        return {Path(each.file) for each in self.texts.values() if each.file}

    def _data_files(self, values: Any) -> set[Path]:
        """Those that importing it read, and those that its text or the control `values` name."""
        mentions, own = self._mentions(), self._own_files()
        read = {file for file in self.read if self._is_beside(file) or mentions.spells(file.name)}
        mentions |= in_values(values)
        if mentions.words & {"with_suffix", "stem", "splitext"}:
            mentions |= in_values([file.stem for file in own])
        folders = {Path(self.folder), Path(self.study), *(file.parent for file in own)}
        return (read | named_files(mentions, folders)) - own

    def _is_beside(self, file: Path) -> bool:
        return file.is_relative_to(self.folder) or file.is_relative_to(self.study)

    def _label(self, file: Path) -> str:
        inside = file.is_relative_to(self.folder)
        return file.relative_to(self.folder).as_posix() if inside else file.name


@functools.lru_cache(maxsize=64)
def _kept(code: UserCode, stamps: frozenset[Stamp]) -> ModuleType:
    module = code.run().modules[code.main or ""]
    if module.__name__.startswith(PRIVATE):
        sys.modules[module.__name__] = module  # For whatever looks up a class's module.
        cloudpickle.register_pickle_by_value(module)
    return module
