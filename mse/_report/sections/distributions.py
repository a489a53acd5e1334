"""Box plots."""

from typing import Any

from mse._report.stored import Stored
from mse.figures._distributions import distributions_chart


def content(stored: Stored) -> dict[str, Any]:
    return {"charts": stored.for_each_view(distributions_chart)}
