"""The decision table: which procedures meet the objectives, at what cost, and which are beaten."""

from typing import Any, NamedTuple

import numpy as np

from mse._report.stored import Stored
from mse._results.compare import rounding
from mse.figures._decision import (
    Standing,
    criteria,
    dominated_by,
    limits_text,
    passes,
    standings,
    verdict,
)
from mse.figures._run import CATCH, Run, View


class Row(NamedTuple):
    """`cost` is the mean catch given up, against the procedure that catches most.

    `dominated_by` says of each whether that is in doubt.
    """

    name: str
    standings: dict[str, Standing]
    missed: int
    unjudged: int
    verdict: str
    catch: float
    cost: float
    dominated_by: dict[str, bool]
    failures: float


def content(stored: Stored) -> dict[str, Any]:
    run = stored.run
    assert run is not None
    limits = {n: limits_text(o, run.statistics[n].units) for n, o in run.objectives.items()}
    return {
        "tables": [_table(run, view) for view in stored.views],
        "limits": limits,
        "in_models": passes(run, run.models) if len(run.models) > 1 else {},
        "in_trials": passes(run, run.trials),
    }


def _table(run: Run, view: View) -> dict[str, Any]:
    """Those that meet the objectives come first, and then by catch. The unscored have no row."""
    columns = {name: standings(run, view, name) for name in criteria(run, view)}
    catches, beaten = run.values(view, CATCH), dominated_by(run, view)
    costs = np.nanmax(catches, initial=0) - catches
    costs[costs <= rounding(catches, "")] = 0
    rows = []
    for place, name in enumerate(run.procedures):
        if name in run.unscored:
            continue
        own = {statistic: column[place] for statistic, column in columns.items()}
        judged = [own[statistic] for statistic in run.objectives]
        row = Row(
            name,
            own,
            missed=sum(each.met is False for each in judged),
            unjudged=sum(each.met is None for each in judged),
            verdict=verdict(*judged),
            catch=catches[place],
            cost=costs[place],
            dominated_by=beaten[name],
            failures=run.values(view, "rule_failures")[place],
        )
        rows.append(row)
    rows.sort(key=lambda row: (row.missed > 0, -row.catch))
    passing = [row for row in rows if not (row.missed or row.unjudged)]
    return {
        "view": view,
        "columns": [run.statistics[name] for name in columns],
        "rows": rows,
        "passing": passing,
        "rival": _rival(run, passing) if view is run.main else None,
        "richest": max(rows, key=lambda row: row.catch, default=None),
    }


def _rival(run: Run, passing: list[Row]) -> str | None:
    """The runner-up, if its catch cannot be told from the leader's."""
    if len(passing) < 2:
        return None
    verdicts = run.comparison.set_index(["procedure", "other", "statistic"]).verdict
    first, second = passing[0].name, passing[1].name
    return second if verdicts[first, second, CATCH] == "too close" else None
