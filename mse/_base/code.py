"""Know when a family's, rule's or statistic's code has changed, so that nothing stale is used."""

import ast
import hashlib
import importlib.util
import inspect
import sys
import sysconfig
from collections.abc import Container, Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

Stamp = tuple[int, int] | None

_folders: list[str] = []
_imported: dict[str, tuple[Path, Stamp]] = {}
"""The users' own modules that were imported in loading their code."""


def files_digest(files: Iterable[Path]) -> str:
    hashes = sorted(_hash(file, _stamp(file)) for file in files)
    return hashlib.sha256("".join(hashes).encode()).hexdigest()


def package_files(name: str) -> list[Path]:
    """The Python files of a top-level module or package."""
    try:
        spec = importlib.util.find_spec(name)
    except (ImportError, ValueError):
        return []
    if spec is None or not spec.submodule_search_locations:
        return [Path(str(spec.origin))] if spec and str(spec.origin).endswith(".py") else []
    return [
        file for folder in spec.submodule_search_locations for file in Path(folder).rglob("*.py")
    ]


def users_digest(thing: Any, families: Container[str]) -> str:
    """A hash of a user's function or class, as it is loaded and as it is on disk.

    It covers all that its file imports from outside Python's libraries, and from the packages of
    `families`. A script is left out, but not its imports: what it defines travels by value.
    """
    home = sys.modules.get(getattr(getattr(thing, "score", thing), "__module__", ""))
    file = Path(getattr(home, "__file__", None) or "")
    package = getattr(home, "__name__", "__main__").partition(".")[0]
    is_script = package == "__main__"
    own = [] if is_script else package_files(package)
    files, waiting, seen = set(own), [file, *own], {"mse"}
    while waiting:
        path = waiting.pop()
        for name in _imports(path, _stamp(path)) - seen:
            seen.add(name)
            found = package_files(name)
            if name in families:
                files.update(found)
            elif found and not _is_library(found[0]):
                files.update(found)
                waiting += found
    loaded = [] if is_script or package.startswith("_mse_") else list(_loaded_code(home))
    return hashlib.sha256(repr([files_digest(files), loaded]).encode()).hexdigest()


@contextmanager
def importing_from(folder: str) -> Iterator[bool]:
    """Let a user's code import its neighbours, and give whether any had to be forgotten first.

    They are forgotten if one has been edited, or if this folder has another of the same name.
    """
    if folder not in sys.path or (folder in _folders and folder != _folders[0]):
        _folders[:] = [folder, *(other for other in _folders if other != folder)]
        sys.path[:] = [
            *(p for p in sys.path if p not in _folders),
            *_folders,
        ]  # They shadow nothing.
    stale = any(
        _stamp(file) != stamp or _is_shadowed(name, file, Path(folder))
        for name, (file, stamp) in _imported.items()
    )
    if stale:
        for name in _imported:
            sys.modules.pop(name, None)
        _imported.clear()
        importlib.invalidate_caches()
    before = len(sys.modules)
    try:
        yield stale
    finally:
        for name in list(sys.modules)[before:] if len(sys.modules) > before else []:
            file = Path(getattr(sys.modules[name], "__file__", None) or "")
            if not name.startswith("_mse_") and _is_under(name, file, Path(folder)):
                _imported[name] = file, _stamp(file)


def _is_under(name: str, file: Path, folder: Path) -> bool:
    top = folder / name.partition(".")[0]
    return file == top.with_suffix(".py") or file.is_relative_to(top)


def _is_shadowed(name: str, file: Path, folder: Path) -> bool:
    top = folder / name.partition(".")[0]
    return not _is_under(name, file, folder) and (top.with_suffix(".py").exists() or top.is_dir())


def _is_library(file: Path) -> bool:
    installed = {"site-packages", "dist-packages"} & set(file.parts)
    return bool(installed) or file.is_relative_to(sysconfig.get_path("stdlib"))


def _stamp(file: Path) -> Stamp:
    return (file.stat().st_mtime_ns, file.stat().st_size) if file.is_file() else None


@cache
def _hash(file: Path, stamp: Stamp) -> str:
    return hashlib.sha256(b"" if stamp is None else file.read_bytes()).hexdigest()


@cache
def _imports(file: Path, stamp: Stamp) -> set[str]:
    """The top-level names that a file imports, inside its functions too."""
    try:
        nodes = list(ast.walk(ast.parse(b"" if stamp is None else file.read_bytes())))
    except (SyntaxError, ValueError):
        return set()
    names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    names += [
        node.module or "" for node in nodes if isinstance(node, ast.ImportFrom) and not node.level
    ]
    return {name.partition(".")[0] for name in names}


def _loaded_code(holder: Any) -> Iterator[Any]:
    """A module's functions, methods and numbers in memory, which an edit has not yet reached."""
    module = holder.__name__ if isinstance(holder, ModuleType) else holder.__module__
    for value in vars(holder).values():
        if isinstance(value, int | float):
            yield value
        elif inspect.isfunction(value):
            yield from _instructions(value.__code__)
        elif (
            isinstance(holder, ModuleType) and inspect.isclass(value) and value.__module__ == module
        ):
            yield from _loaded_code(value)


def _instructions(code: CodeType) -> Iterator[Any]:
    yield code.co_code, code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)
        elif not isinstance(constant, frozenset):  # Its order differs between processes.
            yield constant
