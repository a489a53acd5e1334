"""A user's modules, imported apart from everyone else's.

Python keeps one module of each name for ever. Two studies may each have a `helpers.py`, and either
may be edited, so a workspace runs its own modules, and shows them to Python only while its code
is running or importing.
"""

import builtins
import importlib
import importlib.util
import linecache
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from functools import lru_cache, partial
from importlib.machinery import ModuleSpec
from types import CodeType, ModuleType
from typing import Any

from pydantic import BaseModel

from mse._base.users.helpers import ModuleText, locate, locate_inside
from mse._base.users.reads import watching

_turn = threading.RLock()
_showing: list["Workspace"] = []


class Workspace:
    """Modules come from `texts`, or else from `folder`. Its code put `added` on Python's path."""

    def __init__(self, folder: str, texts: Mapping[str, ModuleText]) -> None:
        self.folder = folder
        self.texts: dict[str, ModuleText | None] = dict(texts)
        self.modules: dict[str, ModuleType] = {}
        self.added: list[str] = []
        self._hidden: dict[str, ModuleType] = {}
        self._builtins = vars(builtins) | {"__import__": self._import}
        self._importlib = ModuleType("importlib")
        vars(self._importlib).update(
            __getattr__=partial(getattr, importlib), import_module=self.import_module
        )

    def import_module(self, name: str, package: str | None = None) -> Any:
        name = importlib.util.resolve_name(name, package)
        return self._through(name.partition(".")[0], importlib.import_module, name)

    @contextmanager
    def shown(self) -> Iterator[None]:
        """Meanwhile, Python knows its modules, in place of any others of the same names."""
        if _showing and _showing[-1] is self:  # Also for a thread that the user's code started.
            yield
            return
        with _turn:
            outer, self._hidden, path = self._hidden, {}, list(sys.path)
            for name in [name for name, text in self.texts.items() if text]:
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

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        """As Python's import system asks of a finder."""
        if not _showing or _showing[-1] is not self or (text := self._text(name)) is None:
            return None
        spec = ModuleSpec(name, self, origin=text.file)  # type: ignore[arg-type]
        spec.has_location = text.file is not None
        spec.submodule_search_locations = None if text.folders is None else [*text.folders]
        return spec

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        """From the text, since Python's compiled files miss an edit within the same second."""
        name = module.__name__
        file, text, _ = self.texts[name] or ModuleText(None, "")
        vars(module)["__builtins__"] = self._builtins
        self.modules[name] = module
        if file is None:
            return
        linecache.cache[file] = (len(text), None, text.splitlines(keepends=True), file)
        try:
            exec(_compiled(text, file), vars(module))
        except BaseException:
            del self.modules[name]
            raise
        _resolve_annotations(module)
        self.modules[name] = sys.modules.get(name, module)

    def _text(self, name: str) -> ModuleText | None:
        if self.texts.get(name) is None:
            parent = name.rpartition(".")[0]
            package = self.texts.get(parent)
            if parent and package is None:
                return None
            with watching():  # A module is not one of the data files.
                text = locate_inside(name, package) if package else locate(name, [self.folder])
            self.texts[name] = text
        return self.texts[name]

    def _import(
        self, name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
    ) -> Any:
        """What `import` does in the user's modules, whenever their functions are called."""
        top = (globals["__package__"] or "" if level else name).partition(".")[0]
        module = self._through(top, builtins.__import__, name, globals, locals, fromlist, level)
        return self._importlib if module is importlib else module

    def _through(self, top: str, load: Callable[..., Any], *arguments: Any) -> Any:
        known_library = top in sys.modules and self.texts.get(top, top) is None
        if known_library or self._text(top) is None:
            # What a library reads as it is imported is not the user's data.
            with watching(), nullcontext() if top in sys.modules else self.shown():
                return load(*arguments)
        with self.shown():
            if top not in self.modules:
                self._hide(top)
            return load(*arguments)

    def _hide(self, top: str) -> None:
        """Set aside another module of that name, with its parts."""
        if top in sys.modules:
            for name in [name for name in sys.modules if name.partition(".")[0] == top]:
                self._hidden[name] = sys.modules.pop(name)


@lru_cache(maxsize=256)
def _compiled(text: str, file: str) -> CodeType:
    return compile(text, file, "exec", dont_inherit=True)


def _resolve_annotations(module: ModuleType) -> None:
    """Pydantic would do so on first use, when it could no longer find the module."""
    for value in list(vars(module).values()):
        if isinstance(value, type(BaseModel)) and value.__module__ == module.__name__:
            value.model_rebuild(raise_errors=False)  # type: ignore[attr-defined]
