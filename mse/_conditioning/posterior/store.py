"""Samples in the cache, beside the fits that they follow from."""

import hashlib
import io
import json
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from mse._conditioning.fitting.store import cache_path, checksum, read_entry, write_entry
from mse._conditioning.posterior.sample import Sample
from mse._study.operating_model import OperatingModel


def sample_key(om: OperatingModel) -> str:
    """All that a sample depends on. The study's seed is no part of it."""
    return f"{om.sample_name} {_sampler_digest()}"


def load_sample(key: str) -> Sample | None:
    """The cached sample, or None if there is no sound one."""
    return read_entry(cache_path("posteriors", key, ".npz"), _parse)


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
    np.savez(archive := io.BytesIO(), **arrays)
    path, content = cache_path("posteriors", key, ".npz"), archive.getvalue()
    write_entry(path, content + checksum(path, content).encode())


def _parse(path: Path, content: bytes) -> Sample:
    """The checksum follows the archive."""
    archive = content[: -len(checksum(path, b""))]
    if content[len(archive) :] != checksum(path, archive).encode():
        raise ValueError(path)
    with np.load(io.BytesIO(archive)) as stored:
        text = json.loads(stored["text"].item())
        groups = (
            dict(zip(text["quantities"], stored["quantities"], strict=True)),
            {name: stored[name] for name in text["statistics"]},
        )
        return Sample(stored["vectors"], *groups, text["record"], text["remarks"])


@cache
def _sampler_digest() -> str:
    files = sorted(Path(__file__).parent.glob("*.py"))
    return hashlib.sha256(b"\0".join(file.read_bytes() for file in files)).hexdigest()
