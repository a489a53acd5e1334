"""Each procedure's catch beside the best that perfect information could do."""

from typing import Any

from mse._report.stored import Stored
from mse.figures._finding import Finding


def content(stored: Stored) -> dict[str, Any]:
    found = Finding("yardstick", stored.parts["yardstick"], stored.styles)
    by_model = found.table.groupby("om", sort=False)
    return {
        "found": found,
        "models": {om: own.to_dict("records") for om, own in by_model},
        "gains": found.part.tables["yardstick_gains"].to_dict("records"),
        "units": found.statistics["mean_catch"].units,
    }
