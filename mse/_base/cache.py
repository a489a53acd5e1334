"""The folder that keeps fits and compiled code between runs."""

import os
import tempfile
from pathlib import Path

from platformdirs import user_cache_path


def cache_folder(kind: str) -> Path:
    """A folder under `MSE_CACHE_DIR`, or else under the user's own cache. It may not exist yet."""
    return Path(os.environ.get("MSE_CACHE_DIR") or user_cache_path("fishery-mse")) / kind


def write_atomically(path: Path, content: bytes) -> None:
    """Write a file so that a reader finds either all of it or what was there before."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=".writing-") as folder:
        draft = Path(folder) / path.name
        draft.write_bytes(content)
        draft.replace(path)
