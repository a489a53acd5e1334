"""Fan charts."""

from typing import Any

from mse._report.stored import Stored
from mse.figures._trajectories import trajectories_chart


def content(stored: Stored) -> dict[str, Any]:
    return {"charts": stored.for_each_view(trajectories_chart)}
