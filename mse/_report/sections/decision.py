"""The decision table: which procedures meet the objectives, at what cost, and which are beaten."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mse._report.stored import Stored
from mse._results.compare import rounding
from mse.figures._decision import (
    Standing,
    closed,
    criteria,
    dominated_by,
    limits_text,
    merit_of,
    passes,
    risk_statistic,
    standings,
    verdict,
)
from mse.figures._outcomes import outcomes
from mse.figures._run import CATCH, Floats, Run, View

CERTAIN = 0.9995
"""A risk that is printed as 100%."""


class Row(NamedTuple):
    """`ranges` are the 5th, 50th and 95th percentiles, of the statistics that have them.

    `catch` is the median. `cost` is the mean catch given up, against the procedure that catches
    most. `dominated_by` says of each whether that is in doubt.
    """

    name: str
    standings: dict[str, Standing]
    ranges: dict[str, Floats]
    missed: int
    unjudged: int
    verdict: str
    catch: float
    cost: float
    dominated_by: dict[str, bool]
    failures: float
    closed: bool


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
    """The headline names no winner: it gives both ends of the catch and of the risk."""
    rows, risk = _rows(run, view), risk_statistic(run, view)
    candidates = [row for row in rows if not row.closed]
    passing = [row for row in candidates if not (row.missed or row.unjudged)]
    is_chance = run.is_chance(risk)
    by_risk = sorted(passing, key=lambda row: row.standings[risk].value) if is_chance else []
    return {
        "view": view,
        "columns": [run.statistics[name] for name in criteria(run, view)],
        "rows": rows,
        "candidates": candidates,
        "passing": passing,
        "risk": run.statistics[risk],
        "by_risk": by_risk,
        "none_is_safe": is_chance and all(r.standings[risk].value >= CERTAIN for r in candidates),
        "riskiest": _riskiest_in_trials(run, risk, passing) if view is run.main else None,
    }


def _rows(run: Run, view: View) -> list[Row]:
    """Those that meet the objectives come first, and then by catch. The unscored have no row."""
    columns = {name: standings(run, view, name) for name in criteria(run, view)}
    ranges = {name: found for name in columns if (found := outcomes(run, view, name)) is not None}
    means, beaten, shut = run.values(view, CATCH), dominated_by(run, view), closed(run, view)
    costs = np.nanmax(means, initial=0) - means
    costs[costs <= rounding(means, "")] = 0
    rows = []
    for place, name in enumerate(run.procedures):
        if name in run.unscored:
            continue
        own = {statistic: column[place] for statistic, column in columns.items()}
        judged = [own[statistic] for statistic in run.objectives]
        row = Row(
            name,
            own,
            {statistic: each[:, place] for statistic, each in ranges.items()},
            missed=sum(each.met is False for each in judged),
            unjudged=sum(each.met is None for each in judged),
            verdict=verdict(*judged),
            catch=ranges[CATCH][1, place] if CATCH in ranges else means[place],
            cost=costs[place],
            dominated_by=beaten[name],
            failures=run.values(view, "rule_failures")[place],
            closed=name in shut,
        )
        rows.append(row)
    return sorted(rows, key=lambda row: (row.closed, row.missed > 0, -row.catch))


def _riskiest_in_trials(run: Run, risk: str, rows: Sequence[Row]) -> str | None:
    """The one that does worst in every trial in which they differ, if one does."""
    names = [row.name for row in rows]
    if len(names) < 2 or not run.models:
        return None
    merits = [merit_of(run, run.views[trial], risk)[run.places(names)] for trial in run.trials]
    lowest = [each == each.min() for each in merits if np.ptp(each) > 0]
    if not lowest:
        return None
    worst = np.flatnonzero(np.all(lowest, axis=0))
    return names[worst[0]] if len(worst) == 1 else None
