"""Medians with their 90% ranges, and box plots."""

from typing import Any

from mse._report.stored import Stored
from mse.figures._chart import Chart
from mse.figures._distributions import USUAL, distributions_chart
from mse.figures._outcomes import outcomes
from mse.figures._run import Floats, Run, ShownStatistic, View


def content(stored: Stored) -> dict[str, Any]:
    return {"views": stored.for_each_view(_of_a_view)}


def _of_a_view(
    run: Run, view: View, procedures: list[str]
) -> tuple[Chart, dict[ShownStatistic, Floats]]:
    names = dict.fromkeys([*USUAL, *run.objectives, *run.defined])
    shown = (run.statistics[name] for name in names)
    ranges = {s: outcomes(run, view, s.name) for s in shown if s.summary != "quantile"}
    medians = {statistic: own for statistic, own in ranges.items() if own is not None}
    return distributions_chart(run, view, procedures), medians
