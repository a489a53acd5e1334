"""The decision table: which procedures meet the objectives, at what cost, and which are beaten."""

from typing import Any, NamedTuple

from mse._report.stored import Stored
from mse.figures._decision import CATCH, Standing, criteria, dominated_by, limits_text, standings
from mse.figures._run import Run, View


class Row(NamedTuple):
    """`cost` is the mean catch given up, against the procedure that catches most."""

    name: str
    standings: dict[str, Standing]
    missed: int
    unjudged: int
    close: bool
    catch: float
    cost: float
    dominated_by: list[str]
    failures: float


def content(stored: Stored) -> dict[str, Any]:
    run = stored.run
    assert run is not None
    limits = {n: limits_text(o, run.statistics[n].units) for n, o in run.objectives.items()}
    return {"tables": [_table(run, view) for view in run.views.values()], "limits": limits}


def _table(run: Run, view: View) -> dict[str, Any]:
    """Those that meet the objectives come first, and then by catch."""
    columns = {name: standings(run, view, name) for name in criteria(run, view)}
    catches, beaten = run.values(view, CATCH), dominated_by(run, view)
    rows = []
    for place, name in enumerate(run.procedures):
        own = {statistic: column[place] for statistic, column in columns.items()}
        judged = [own[statistic] for statistic in run.objectives]
        clearly_missed = any(each.met is False and not each.close for each in judged)
        row = Row(
            name,
            own,
            missed=sum(each.met is False for each in judged),
            unjudged=sum(each.met is None for each in judged),
            close=any(each.close for each in judged) and not clearly_missed,
            catch=catches[place],
            cost=catches.max() - catches[place],
            dominated_by=[run.procedures[other] for other in beaten[place]],
            failures=run.values(view, "rule_failures")[place],
        )
        rows.append(row)
    rows.sort(key=lambda row: (row.missed > 0, -row.catch))
    return {
        "view": view,
        "columns": [run.statistics[name] for name in columns],
        "rows": rows,
        "passing": [row for row in rows if not (row.missed or row.unjudged)],
        "richest": max(rows, key=lambda row: row.catch),
    }
