"""Samples in the cache, beside the fits that they follow from."""

import hashlib
import io
import json
import warnings
from functools import cache
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

from mse._base.cache import write_atomically
from mse._base.errors import StudyWarning
from mse._conditioning.fitting.store import cache_path
from mse._conditioning.posterior.sample import Sample
from mse._study.operating_model import OperatingModel


def sample_key(om: OperatingModel) -> str:
    """All that a sample depends on. The study's seed is no part of it."""
    return f"{om.sample_name} {_sampler_digest()}"


def load_sample(key: str) -> Sample | None:
    """The cached sample, or None if there is none that can be read."""
    try:
        with cache_path("posteriors", key, ".npz").open("rb") as file, np.load(file) as stored:
            text = json.loads(stored["text"].item())
            groups = (
                dict(zip(text["quantities"], stored["quantities"], strict=True)),
                {name: stored[name] for name in text["statistics"]},
            )
            return Sample(stored["vectors"], *groups, text["record"], text["remarks"])
    except (OSError, EOFError, BadZipFile, ValueError, KeyError, TypeError):
        return None


def save_sample(key: str, sample: Sample) -> None:
    text = {
        "quantities": list(sample.quantities),
        "statistics": list(sample.statistics),
        "record": sample.record,
        "remarks": sample.remarks,
    }
    arrays: dict[str, Any] = {
        "text": json.dumps(text),
        "vectors": sample.vectors,
        "quantities": list(sample.quantities.values()),
        **sample.statistics,
    }
    np.savez(content := io.BytesIO(), **arrays)
    try:
        write_atomically(cache_path("posteriors", key, ".npz"), content.getvalue())
    except OSError as error:
        message = (
            f"Posteriors cannot be cached ({error.strerror}). Set MSE_CACHE_DIR to another folder."
        )
        warnings.warn(message, StudyWarning, stacklevel=2)


@cache
def _sampler_digest() -> str:
    files = sorted(Path(__file__).parent.glob("*.py"))
    return hashlib.sha256(b"\0".join(file.read_bytes() for file in files)).hexdigest()
