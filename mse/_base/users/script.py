"""One piece of a user's code, with its helpers: how it is run, and what identifies it."""

import functools
import uuid
import warnings
from collections import OrderedDict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from types import ModuleType
from typing import Any

from mse._base.code import digest_of, files_digest
from mse._base.errors import StudyWarning
from mse._base.users.helpers import Source, reached
from mse._base.users.mentions import Mentions, in_source, in_values, named_files
from mse._base.users.objects import Description
from mse._base.users.reads import watching
from mse._base.users.workspace import Workspace

KEPT = 32
"""How many workspaces a process keeps."""

_workspaces: OrderedDict[str, Workspace] = OrderedDict()


@dataclass(frozen=True, eq=False)
class UserCode:
    """`sources` are the text of the module `main` and its helpers when the study was read.

    They travel to workers, which so need no shared disk, and a later edit does not reach a run.
    Helpers lie in `folder`, and data there or in the `study`'s folder. An object that is given from
    Python has no `main`, and brings what it `mentions`. Code shares a workspace only with the same
    `group` and `data`, which is a hash of the files that it named when the study was read.
    """

    main: str | None
    folder: str
    study: str
    sources: Mapping[str, Source] = field(default_factory=dict)
    mentions: Mentions = field(default_factory=Mentions)
    group: str = ""
    data: str = ""
    token: str = field(default_factory=lambda: uuid.uuid4().hex)

    def with_helpers(self) -> "UserCode":
        """With the text of every helper, wherever it is imported."""
        names = {*self._mentions().modules, *([self.main] if self.main else [])}
        code = replace(self, sources=reached(names, [self.folder]) | dict(self.sources))
        code = replace(code, data=files_digest(code.named(None)))
        space = code.workspace()
        names = names.union(space.at_import)
        sources = {**reached(names, space.folders), **space.at_import, **code.sources}
        _keep((code := replace(self, sources=sources)).key, space)
        return code

    def module(self) -> ModuleType:
        """`main`, with no state left by another model or study."""
        space = self.workspace()
        space.serve(self.token)
        return space.modules[self.main or ""]

    def workspace(self, anew: bool = False) -> Workspace:
        """Imported once in a process, and again when a file that it depends on has changed."""
        space = _workspaces.get(self.key)
        if anew or space is None or not space.is_current():
            space = Workspace(self.main, self.folder, self.sources)
            space.watch(self.named(None))
        _keep(self.key, space)
        return space

    @contextmanager
    def fresh(self, name: str, values: Any) -> Iterator[Workspace]:
        """One use. Warns if it read a file beside it that its identity misses."""
        space = self.workspace()
        if not space.can_restore:
            space = self.workspace(anew=True)
        with space.fresh(), watching() as read:
            yield space
        if beside := set(filter(self._is_beside, read)) - space.checked:
            space.checked |= beside
            for file in sorted(beside - self.files(values) - self._source_files()):
                warnings.warn(
                    f"'{name}' reads {file.name}, which its code does not name as an input, so an "
                    "edit to that file would go unnoticed. Write the name in its code, or give it "
                    "as a control value.",
                    StudyWarning,
                    stacklevel=2,
                )

    def files(self, values: Any = None) -> set[Path]:
        """The files that it names, or that importing it read, other than its modules."""
        space, mentions = self.workspace(), self._mentions()
        read = {file for file in space.read if self._is_beside(file) or mentions.spells(file.name)}
        files = (self.named(values) | read) - self._source_files()
        space.watch(files)
        return files

    def identity(self, values: Any = None) -> str:
        """A hash of its text, its helpers' and its files, and not of where they all are."""
        code = [("" if name == self.main else name, s.text) for name, s in self.sources.items()]
        files = [(self._label(file), files_digest([file])) for file in self.files(values)]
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

    @functools.cached_property
    def key(self) -> str:
        return digest_of(
            [
                self.main,
                self.folder,
                self.study,
                self.group,
                self.data,
                sorted(self.sources.items()),
            ]
        )

    def _mentions(self) -> Mentions:
        found = (in_source(source.text) for source in self.sources.values())
        return functools.reduce(Mentions.__or__, found, self.mentions)

    def _source_files(self) -> set[Path]:
        return {Path(source.file) for source in self.sources.values() if source.file}

    def named(self, values: Any) -> set[Path]:
        """The files that its text or the control `values` name."""
        mentions, sources = self._mentions() | in_values(values), self._source_files()
        if mentions.words & {"with_suffix", "stem", "splitext"}:
            mentions |= in_values([file.stem for file in sources])
        folders = {Path(self.folder), Path(self.study), *(file.parent for file in sources)}
        return named_files(mentions, folders) - sources

    def _is_beside(self, file: Path) -> bool:
        return file.is_relative_to(self.folder) or file.is_relative_to(self.study)

    def _label(self, file: Path) -> str:
        inside = file.is_relative_to(self.folder)
        return file.relative_to(self.folder).as_posix() if inside else file.name


def _keep(key: str, space: Workspace) -> None:
    _workspaces[key] = space
    _workspaces.move_to_end(key)
    while len(_workspaces) > KEPT:
        _workspaces.popitem(last=False)
