"""Find a family, rule or statistic from its name in a study."""

import hashlib
import importlib
import importlib.util
import inspect
import linecache
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType
from typing import Any

from mse._base.code import files_digest, importing_from, package_files, users_digest
from mse._base.errors import InputError, suggestion


@dataclass(frozen=True)
class Plugin:
    """A reference to code that can be sent to a worker and loaded there.

    `target` is "module:attribute". A user's file travels as its `source`, so that workers need no
    shared disk. An object defined in a notebook travels as itself.
    """

    name: str
    target: str = ""
    source: str | None = None
    folder: str | None = None
    given: Any = None

    @property
    def installed(self) -> bool:
        """Whether it was found through an entry point."""
        return self.given is None and ":" not in self.name

    def load(self) -> Any:
        if self.given is not None:
            return self.given
        location, _, attribute = self.target.rpartition(":")
        try:
            with (
                nullcontext(False) if self.folder is None else importing_from(self.folder) as stale
            ):
                if stale:
                    _execute.cache_clear()
                module = (
                    _import(location) if self.source is None else _execute(self.source, location)
                )
        except (Exception, SystemExit) as error:
            raise InputError(f"cannot load '{self.name}': {describe(error)}") from error
        if not hasattr(module, attribute):
            known = [name for name in vars(module) if not name.startswith("_")]
            raise InputError(f"'{self.name}' does not exist. {suggestion(attribute, known)}")
        return getattr(module, attribute)

    @contextmanager
    def fresh(self, values: Any = None) -> Iterator[Any]:
        """The code for one use, in which it is given the control `values`."""
        if self.source is not None:
            _execute.cache_clear()
        with nullcontext() if self.folder is None else importing_from(self.folder):
            yield self.load()

    def digest(self) -> str:
        """A hash that changes when the code does."""
        if self.installed:
            package = inspect.getmodule(self.load()) or sys.modules[__name__]
            return files_digest(package_files(package.__name__.partition(".")[0]))
        import cloudpickle

        families = {re.split("[.:]", target)[0] for target in installed("mse.families").values()}
        by_value = self.source if self.given is None else cloudpickle.dumps(self.given)
        code = [by_value, users_digest(self.load(), families)]
        return hashlib.sha256(repr(code).encode()).hexdigest()


def find(reference: Any, group: str, folder: Path) -> Plugin:
    """From an entry point's name, "package.module:name", "file.py:name", or the object itself."""
    if not isinstance(reference, str):
        return Plugin(getattr(reference, "__name__", type(reference).__name__), given=reference)
    location, colon, attribute = reference.rpartition(":")
    if not colon:
        known = installed(group)
        if reference not in known:
            hint = suggestion(reference, sorted(known))
            raise InputError(
                f"'{reference}' is not known. {hint} For your own, use 'file.py:name'."
            )
        plugin = Plugin(reference, known[reference])
    elif location.endswith(".py"):
        path = (folder / location).resolve()
        try:
            source = importlib.util.decode_source(path.read_bytes())
        except (OSError, SyntaxError, UnicodeError) as error:
            raise InputError(f"cannot read {location}: {describe(error)}") from error
        plugin = Plugin(reference, f"{path}:{attribute}", source, str(path.parent))
    else:
        plugin = Plugin(reference, reference, folder=str(folder.resolve()))
    plugin.load()
    return plugin


@cache
def installed(group: str) -> dict[str, str]:
    return {point.name: point.value for point in entry_points(group=group)}


def describe(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}"


@cache
def _execute(source: str, filename: str) -> ModuleType:
    """Run a user's file as a module with a private name."""
    name = "_mse_user_" + hashlib.sha256(f"{filename}\0{source}".encode()).hexdigest()[:16]
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = filename
    linecache.cache[filename] = (len(source), None, source.splitlines(keepends=True), filename)
    exec(compile(source, filename, "exec"), vars(module))
    return module


def _import(name: str) -> ModuleType:
    """Import a module, even if a script's neighbour such as `procedures.py` hides its package."""
    package, dot, inner = name.partition(".")
    spec = importlib.util.find_spec(package)
    if not dot or spec is None or spec.submodule_search_locations is not None:
        return importlib.import_module(name)
    alias = f"_mse_hidden_{package}"
    for folder in sys.path:
        if alias not in sys.modules and (start := Path(folder, package, "__init__.py")).exists():
            hidden = importlib.util.spec_from_file_location(alias, start)
            assert hidden is not None
            assert hidden.loader is not None
            sys.modules[alias] = importlib.util.module_from_spec(hidden)
            hidden.loader.exec_module(sys.modules[alias])
    return importlib.import_module(f"{alias}.{inner}" if alias in sys.modules else name)
