"""The authors' conclusions."""

from typing import Any

from mse._report.prose import prose
from mse._report.stored import Stored


def content(stored: Stored) -> dict[str, Any]:
    return {"text": prose(stored.front.conclusions)}
