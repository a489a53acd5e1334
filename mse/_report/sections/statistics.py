"""Every statistic, with its definition and its Monte Carlo error."""

from typing import Any

from mse._report.stored import Stored
from mse._results.compare import rounding
from mse.figures._run import Run, View


def content(stored: Stored) -> dict[str, Any]:
    return {"tables": stored.for_each_view(_table)}


def _table(run: Run, view: View, procedures: list[str]) -> dict[str, Any]:
    """By statistic: each procedure's name, its value, and its error, or zero if negligible."""
    table = {}
    for name, statistic in run.shown.items():
        values, errors = run.values(view, name), run.values(view, name, "mc_se")
        errors = errors * (errors > rounding(values, statistic.units))
        table[name] = zip(procedures, values, errors, strict=True)
    return table
