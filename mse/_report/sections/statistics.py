"""Every statistic, with its definition and its Monte Carlo error."""

from typing import Any

from mse._report.stored import Stored
from mse.figures._run import Run, View


def content(stored: Stored) -> dict[str, Any]:
    return {"tables": stored.for_each_view(_table)}


def _table(run: Run, view: View, procedures: list[str]) -> dict[str, Any]:
    return {
        name: zip(procedures, run.values(view, name), run.values(view, name, "mc_se"), strict=True)
        for name in run.statistics
    }
