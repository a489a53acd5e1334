"""A user's modules, imported apart from everyone else's.

Python keeps one module of each name for ever. Two studies may each have a `helpers.py`, and either
may be edited, so a workspace keeps its own modules, and shows them to Python only while its code
is running or importing.
"""

import builtins
import importlib
import importlib.util
import linecache
import sys
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from functools import partial
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle
from pydantic import BaseModel

from mse._base.code import Stamp, stamp
from mse._base.failures import FAILURE
from mse._base.users.helpers import Source, locate, locate_inside
from mse._base.users.reads import unwatched, watching
from mse._base.users.state import Snapshot

PRIVATE = "_mse_user_"
"""What the name of a module starts with if a study gives it as a file. It clashes with nothing."""

_turn = threading.RLock()
_showing: list["Workspace"] = []


class Workspace:
    """`main` is the module to import, if any. Helpers come from `pinned`, or else from `folder`.

    Importing `main` ran the modules `at_import`, opened the files `read`, and put `added` on
    Python's path. `checked` is for the files that have been seen to be read since.
    """

    def __init__(self, main: str | None, folder: str, pinned: Mapping[str, Source]) -> None:
        self.main, self.folder = main, folder
        self.modules: dict[str, ModuleType] = {}
        self.added: list[str] = []
        self._sources: dict[str, Source | None] = dict(pinned)
        self._hidden: dict[str, ModuleType] = {}
        self._stamps: dict[Path, Stamp] = {}
        self._earlier: set[str] | None = None
        self._entangled = False
        self._user: str | None = None
        self._builtins = vars(builtins) | {"__import__": self._import}
        self._importlib = ModuleType("importlib")
        vars(self._importlib).update(
            __getattr__=partial(getattr, importlib), import_module=self._import_module
        )
        with watching() as self.read:
            if main is not None:
                self._import_module(main)
        self.at_import = {name: found for name in self.modules if (found := self._sources[name])}
        self.checked: set[Path] = set()
        self.watch(self.read)
        self._remember()
        if main is not None and main.startswith(PRIVATE):
            sys.modules[main] = self.modules[main]  # For whatever looks up a class's module.
            cloudpickle.register_pickle_by_value(self.modules[main])

    @property
    def folders(self) -> list[str]:
        return [self.folder, *(str(Path(place).resolve()) for place in self.added)]

    @property
    def can_restore(self) -> bool:
        return self._snapshot.complete or not self._used

    def watch(self, files: set[Path]) -> None:
        """Go out of date when one of these changes."""
        self._stamps = {file: stamp(file) for file in files} | self._stamps

    def is_current(self) -> bool:
        return all(stamp(file) == then for file, then in self._stamps.items())

    def serve(self, user: str) -> None:
        """Forget what was left by any other user, for code that runs with no clear end."""
        with _turn:
            if self._user not in (None, user) and self not in _showing:
                self._restore()
            self._user = user

    @contextmanager
    def fresh(self) -> Iterator[None]:
        """One use, from the state just after import."""
        with _turn:
            self._restore()
            try:
                with self._shown():
                    yield
            finally:
                self._used = True
                if late := [name for name in self.modules if name not in self._kept]:
                    self._adopt(late)

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        """As Python's import system asks of a finder."""
        if not _showing or _showing[-1] is not self or (source := self._source(name)) is None:
            return None
        spec = ModuleSpec(name, self, origin=source.file)  # type: ignore[arg-type]
        spec.has_location = source.file is not None
        spec.submodule_search_locations = None if source.folders is None else [*source.folders]
        return spec

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        """From the text, since Python's compiled files miss an edit within the same second."""
        name, outermost = module.__name__, self._earlier is None
        file, text, _ = self._sources[name] or Source(None, "")
        if outermost:
            self._earlier = {other.partition(".")[0] for other in self.modules}
        vars(module)["__builtins__"] = self._builtins
        self.modules[name] = module
        try:
            if file is not None:
                linecache.cache[file] = (len(text), None, text.splitlines(keepends=True), file)
                exec(compile(text, file, "exec", dont_inherit=True), vars(module))
            self.modules[name] = sys.modules.get(name, module)
        except BaseException:
            del self.modules[name]
            raise
        finally:
            if outermost:
                self._earlier = None

    def _remember(self) -> None:
        self._kept, self._used = dict(self.modules), False
        with self._shown():
            for module in self.modules.values():
                _resolve_annotations(module)
            self._snapshot = Snapshot(self.modules)
        self._snapshot.restore()

    def _restore(self) -> None:
        for name in self.modules.keys() - self._kept.keys():
            if sys.modules.get(name) is self.modules.pop(name):
                del sys.modules[name]
        self._snapshot.restore()

    def _adopt(self, late: Sequence[str]) -> None:
        """Keep modules that were imported inside a function, so that they are not run each time.

        One that imported an earlier module may hold what it saw of that one's state, so is not.
        """
        if not self._entangled and self._snapshot.complete:
            self._restore()
            try:
                with watching() as read:
                    for name in late:
                        self._import_module(name)
            except FAILURE:
                self._entangled = True
                return
            self.watch(read)
            self._remember()

    def _source(self, name: str) -> Source | None:
        if self._sources.get(name) is None:
            parent = name.rpartition(".")[0]
            package = self._sources.get(parent)
            if parent and package is None:
                return None
            with unwatched():
                source = locate_inside(name, package) if package else locate(name, [self.folder])
            self._sources[name] = source
            self.watch({Path(source.file)} if source and source.file else set())
        return self._sources[name]

    def _import(
        self, name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
    ) -> Any:
        """What `import` does in the user's modules, whenever their functions are called."""
        top = (globals["__package__"] or "" if level else name).partition(".")[0]
        module = self._through(top, builtins.__import__, name, globals, locals, fromlist, level)
        return self._importlib if module is importlib else module

    def _import_module(self, name: str, package: str | None = None) -> Any:
        name = importlib.util.resolve_name(name, package)
        return self._through(name.partition(".")[0], importlib.import_module, name)

    def _through(self, top: str, load: Callable[..., Any], *arguments: Any) -> Any:
        known_library = top in sys.modules and self._sources.get(top, top) is None
        if known_library or self._source(top) is None:
            with unwatched(), nullcontext() if top in sys.modules else self._shown():
                return load(*arguments)
        self._entangled |= top in (self._earlier or ())
        with self._shown():
            if top not in self.modules:
                self._hide(top)
            return load(*arguments)

    def _hide(self, top: str) -> None:
        """Set aside another module of that name, with its parts."""
        if top in sys.modules:
            for name in [name for name in sys.modules if name.partition(".")[0] == top]:
                self._hidden[name] = sys.modules.pop(name)

    @contextmanager
    def _shown(self) -> Iterator[None]:
        if _showing and _showing[-1] is self:  # Also for a thread that the user's code started.
            yield
            return
        with _turn:
            outer, self._hidden, path = self._hidden, {}, list(sys.path)
            for name in [name for name, source in self._sources.items() if source]:
                self._hide(name)
            sys.modules.update(self.modules)
            sys.path[:] = [*self.added, *path, self.folder]
            sys.meta_path.insert(0, self)
            _showing.append(self)
            try:
                yield
            finally:
                _showing.pop()
                sys.meta_path.remove(self)
                added = (str(p) for p in sys.path if p not in path and p != self.folder)
                self.added, sys.path[:] = list(dict.fromkeys([*self.added, *added])), path
                for name in self.modules:
                    sys.modules.pop(name, None)
                sys.modules.update(self._hidden)
                self._hidden = outer


def _resolve_annotations(module: ModuleType) -> None:
    """Pydantic would do so on first use, when it could no longer find the module."""
    for value in list(vars(module).values()):
        if isinstance(value, type(BaseModel)) and value.__module__ == module.__name__:
            value.model_rebuild(raise_errors=False)  # type: ignore[attr-defined]
