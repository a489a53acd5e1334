"""Fits on disk, under a hash of all that they depend on."""

import dataclasses
import hashlib
import json
import warnings
from functools import cache
from importlib.metadata import version
from pathlib import Path

import numpy as np

from mse._base.cache import cache_folder, write_atomically
from mse._base.code import files_digest
from mse._base.errors import StudyWarning
from mse._conditioning.fitting.fit import Fit

FORMAT = 1


def cache_path(kind: str, fit_key: str, suffix: str) -> Path:
    """Where to keep something that follows from one fit. A change of code changes the name."""
    name = hashlib.sha256(f"{FORMAT} {_engine_digest()} {fit_key}".encode()).hexdigest()[:40]
    return cache_folder(kind) / f"{name}{suffix}"


def load_fit(fit_key: str) -> Fit | None:
    """The cached fit, or None if there is none that this version can read."""
    try:
        stored = json.loads(cache_path("fits", fit_key, ".json").read_bytes())
        if (found := stored.pop("format")) != FORMAT:
            message = (
                f"A cached fit is in format {found}, not {FORMAT}, and was refused; refitting."
            )
            warnings.warn(message, StudyWarning, stacklevel=2)
            return None
        size = len(stored["mode"])
        for key in ("mode", "centre"):
            stored[key] = np.array(stored[key], dtype=np.float64)
        for key in ("hessian", "covariance"):
            stored[key] = np.array(stored[key], dtype=np.float64).reshape(size, size)
        stored["estimates"] = {name: tuple(pair) for name, pair in stored["estimates"].items()}
        return Fit(**stored)
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return None


def save_fit(fit_key: str, fit: Fit) -> None:
    content = json.dumps({"format": FORMAT, **dataclasses.asdict(fit)}, default=np.ndarray.tolist)
    try:
        write_atomically(cache_path("fits", fit_key, ".json"), content.encode())
    except OSError as error:
        message = f"Fits cannot be cached ({error.strerror}). Set MSE_CACHE_DIR to another folder."
        warnings.warn(message, StudyWarning, stacklevel=2)


@cache
def _engine_digest() -> str:
    here = Path(__file__).parent
    code = files_digest([*here.glob("*.py"), *here.parents[1].glob("modelling/*.py")])
    return " ".join([code, *map(version, ("jax", "numpy", "scipy"))])
