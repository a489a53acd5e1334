"""Find the modules of their own that a user's code imports."""

import importlib.util
import sys
from collections.abc import Iterable, Sequence
from importlib.machinery import EXTENSION_SUFFIXES, FileFinder, ModuleSpec, PathFinder
from pathlib import Path
from typing import NamedTuple

from mse._base.code import is_library, plugin_packages
from mse._base.users.mentions import in_source


class ModuleText(NamedTuple):
    """A module's text, and for a package the `folders` that hold its modules.

    A package with no `__init__.py` has no `file`.
    """

    file: str | None
    text: str
    folders: tuple[str, ...] | None = None


def locate(name: str, folders: Sequence[str]) -> ModuleText | None:
    """A top-level module that is the user's own: in `folders`, or else on Python's path.

    A library of that name comes first, so that a user's `statistics.py` hides nothing. A package
    with compiled parts is a library, since it cannot be imported twice.
    """
    if name in sys.stdlib_module_names or name in ("mse", "__main__") or not name.isidentifier():
        return None
    usual = _usual(name)
    if usual and usual.origin and is_library(Path(usual.origin)):
        return None
    beside = _spec(name, folders)
    if name in plugin_packages() and not (beside and usual and beside.origin == usual.origin):
        return None
    if name in plugin_packages() and usual and usual.submodule_search_locations:
        return None
    spec = beside if beside and (beside.origin or not (usual and usual.origin)) else usual
    places = [Path(place) for place in (spec and spec.submodule_search_locations) or ()]
    if spec is usual and any(map(is_library, places)):
        return None
    if any(any(place.rglob(f"*{EXTENSION_SUFFIXES[0]}")) for place in places):
        return None
    return _source(spec)


def locate_inside(name: str, package: ModuleText) -> ModuleText | None:
    return _source(_spec(name.rpartition(".")[2], package.folders or ()))


def reached(names: Iterable[str], folders: Sequence[str]) -> dict[str, ModuleText]:
    """The user's modules among `names`, with all that they import, in their functions too."""
    found: dict[str, ModuleText | None] = {}
    waiting = [name for name in names if not name.startswith(".")]

    def visit(name: str) -> ModuleText | None:
        if name not in found:
            parent = name.rpartition(".")[0]
            package = visit(parent) if parent else None
            source = package and locate_inside(name, package) if parent else locate(name, folders)
            found[name] = source
            home = parent if source is None or source.folders is None else name
            for other in in_source(source.text).modules if source else ():
                try:
                    waiting.append(importlib.util.resolve_name(other, home))
                except ImportError:
                    continue
        return found[name]

    while waiting:
        visit(waiting.pop())
    return {name: source for name, source in found.items() if source}


def read(path: Path) -> str:
    """Python source, with plain line endings."""
    return importlib.util.decode_source(path.read_bytes())


def _usual(name: str) -> ModuleSpec | None:
    """What Python would find, whatever has been imported already."""
    finders = (f for f in sys.meta_path if not type(f).__module__.startswith("mse."))
    specs = (finder.find_spec(name, None) for finder in finders if hasattr(finder, "find_spec"))
    return next(filter(None, specs), None)


def _spec(name: str, folders: Sequence[str]) -> ModuleSpec | None:
    """Python's listing of a folder may be older than a file that was saved just now."""
    for folder in folders:
        if isinstance(finder := sys.path_importer_cache.get(folder), FileFinder):
            finder.invalidate_caches()
    spec = PathFinder.find_spec(name, list(folders)) if name else None
    if spec is not None and spec.origin is None:
        spec.submodule_search_locations = [
            str(Path(folder, name)) for folder in folders if Path(folder, name).is_dir()
        ]
    return spec


def _source(spec: ModuleSpec | None) -> ModuleText | None:
    if spec is None:
        return None
    inside = spec.submodule_search_locations
    folders = None if inside is None else tuple(inside)
    if spec.origin is None:
        return ModuleText(None, "", folders) if folders else None
    try:
        text = read(Path(spec.origin)) if spec.origin.endswith(".py") else None
    except (OSError, SyntaxError, UnicodeError):
        return None
    return None if text is None else ModuleText(spec.origin, text, folders)
