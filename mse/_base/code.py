"""Hash files of code and data, and tell a library from a user's own."""

import hashlib
import importlib.util
import re
import site
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cache, lru_cache
from importlib.machinery import ModuleSpec, PathFinder
from importlib.metadata import entry_points
from pathlib import Path

GROUPS = ("mse.families", "mse.rules", "mse.estimators", "mse.statistics")
OWN_PACKAGES = ("operating_models", "procedures")
"""Those of fishery-mse whose names a user may well give to a file or a folder."""

Stamp = tuple[int, ...] | None


def files_digest(files: Iterable[Path]) -> str:
    """A hash of what the files hold, whatever their names, order and line endings."""
    return digest_of(sorted(_hash(file, stamp(file)) for file in files))


def digest_of(value: object) -> str:
    """A hash of a value whose `repr` says all about it."""
    return hashlib.sha256(ascii(value).encode()).hexdigest()


def package_files(name: str) -> list[Path]:
    """The Python files of a top-level module or package."""
    try:
        spec = _own_spec(name) if name in OWN_PACKAGES else importlib.util.find_spec(name)
    except (ImportError, ValueError):
        return []
    if spec is None or not spec.submodule_search_locations:
        return [Path(str(spec.origin))] if spec and str(spec.origin).endswith(".py") else []
    return [
        file for folder in spec.submodule_search_locations for file in Path(folder).rglob("*.py")
    ]


@contextmanager
def own_first() -> Iterator[None]:
    """Meanwhile, the names of `OWN_PACKAGES` mean them, even if a user's modules have those names.

    Their modules that are imported meanwhile stay in use afterwards.
    """
    theirs = {name: sys.modules.pop(name, None) for name in OWN_PACKAGES if _is_hidden(name)}
    try:
        sys.modules.update({n: importlib.util.module_from_spec(_own_spec(n)) for n in theirs})
        yield
    finally:
        for name, module in theirs.items():
            del sys.modules[name]
            sys.modules.update({name: module} if module else {})


def _is_hidden(name: str) -> bool:
    found = sys.modules[name].__spec__ if name in sys.modules else importlib.util.find_spec(name)
    return found is None or Path(str(found.origin)) != Path(str(_own_spec(name).origin))


@cache
def _own_spec(name: str) -> ModuleSpec:
    spec = PathFinder.find_spec(name, [str(Path(__file__).parents[2])])
    assert spec is not None
    return spec


def stamp(file: Path) -> Stamp:
    """What changes when a file does. None if there is no such file."""
    try:
        status = file.stat()
    except (OSError, ValueError):
        return None
    return status.st_mtime_ns, status.st_ctime_ns, status.st_size


def is_library(file: Path) -> bool:
    """Whether it came with Python or was installed into it."""
    return not {"site-packages", "dist-packages"}.isdisjoint(file.parts) or any(
        file.is_relative_to(folder) for folder in _python_folders()
    )


@cache
def plugin_packages() -> dict[str, bool]:
    """The packages that declare plug-ins, and whether each is part of fishery-mse."""
    points = [point for group in GROUPS for point in entry_points(group=group)]
    return {"mse": True} | {
        re.split("[.:]", point.value)[0]: getattr(point.dist, "name", "") == "fishery-mse"
        for point in points
    }


@cache
def _python_folders() -> list[Path]:
    return [Path(sysconfig.get_path("stdlib")), Path(site.getusersitepackages())]


@lru_cache(maxsize=4096)
def _hash(file: Path, stamp: Stamp) -> str:
    try:
        content = file.read_bytes()
    except OSError:
        return ""
    if b"\0" not in content:
        content = content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return hashlib.sha256(content).hexdigest()
