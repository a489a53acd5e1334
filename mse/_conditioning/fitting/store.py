"""Fits on disk, under a hash of all that they depend on, and with a checksum of their own."""

import dataclasses
import hashlib
import json
import warnings
from collections.abc import Callable
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from mse._base.cache import cache_folder, write_atomically
from mse._base.code import files_digest
from mse._base.errors import StudyWarning
from mse._conditioning.fitting.fit import Fit

FORMAT = 1

Entry = TypeVar("Entry")


def cache_path(kind: str, fit_key: str, suffix: str) -> Path:
    """Where to keep something that follows from one fit. A change of code changes the name."""
    name = hashlib.sha256(f"{FORMAT} {_engine_digest()} {fit_key}".encode()).hexdigest()[:40]
    return cache_folder(kind) / f"{name}{suffix}"


def checksum(path: Path, content: bytes) -> str:
    """It covers the entry's name too, so that one entry cannot pass for another."""
    return hashlib.sha256(path.name.encode() + content).hexdigest()


def read_entry(path: Path, parse: Callable[[Path, bytes], Entry | None]) -> Entry | None:
    """The entry, or None if it must be made. `parse` raises `ValueError` if it is damaged."""
    try:
        return parse(path, path.read_bytes())
    except OSError:
        return None
    except ValueError:
        message = (
            f"The cached file {path} is damaged, so it is made again, and no result rests on it. "
            "If this recurs, set MSE_CACHE_DIR to a folder on another disk."
        )
        warnings.warn(message, StudyWarning, stacklevel=3)
        return None


def write_entry(path: Path, content: bytes) -> None:
    try:
        write_atomically(path, content)
    except OSError as error:
        message = (
            f"{path.parent.name.capitalize()} cannot be cached ({error.strerror}). Set "
            "MSE_CACHE_DIR to another folder."
        )
        warnings.warn(message, StudyWarning, stacklevel=3)


def load_fit(fit_key: str) -> Fit | None:
    """The cached fit, or None if there is no sound one that this version can read."""
    return read_entry(cache_path("fits", fit_key, ".json"), _parse)


def save_fit(fit_key: str, fit: Fit) -> None:
    path = cache_path("fits", fit_key, ".json")
    stored = {"format": FORMAT, **dataclasses.asdict(fit)}
    write_entry(path, _as_json(stored | {"checksum": checksum(path, _as_json(stored))}))


def _as_json(stored: dict[str, Any]) -> bytes:
    return json.dumps(stored, default=np.ndarray.tolist).encode()


def _parse(path: Path, content: bytes) -> Fit | None:
    if not isinstance(stored := json.loads(content), dict):
        raise ValueError(path)
    if (found := stored.get("format", FORMAT)) != FORMAT:
        message = f"A cached fit is in format {found}, not {FORMAT}, and was refused; refitting."
        warnings.warn(message, StudyWarning, stacklevel=4)
        return None
    if stored.pop("checksum", None) != checksum(path, _as_json(stored)):
        raise ValueError(path)
    del stored["format"]
    size = len(stored["mode"])
    for key in ("mode", "centre"):
        stored[key] = np.array(stored[key], dtype=np.float64)
    for key in ("hessian", "covariance"):
        stored[key] = np.array(stored[key], dtype=np.float64).reshape(size, size)
    stored["estimates"] = {name: tuple(pair) for name, pair in stored["estimates"].items()}
    return Fit(**stored)


@cache
def _engine_digest() -> str:
    here = Path(__file__).parent
    code = files_digest([*here.glob("*.py"), *here.parents[1].glob("modelling/*.py")])
    return " ".join([code, *map(version, ("jax", "numpy", "scipy"))])
