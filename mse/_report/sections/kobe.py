"""The Kobe plot, and its quadrants over time."""

from typing import Any

from mse._report.stored import Stored
from mse.figures._kobe import Kobe


def content(stored: Stored) -> dict[str, Any]:
    return {"plots": stored.for_each_view(Kobe)}
