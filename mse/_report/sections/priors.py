"""What the answer rests on: how far other priors would move it."""

from typing import Any

from mse._conditioning.posterior.priors import DEPLETION_MATTERS, LOW, MEANINGS, RISK_MATTERS
from mse._report.stored import Stored
from mse._results.priors import CURVES, PART, TODAY
from mse.figures._priors import priors_chart


def content(stored: Stored) -> dict[str, Any]:
    """For each view, each parameter's furthest move of each kind, and its weightiest model."""
    part, run, views = stored.parts[PART], stored.run, []
    table, sample_of = part.tables[PART], part.attributes["sample_of"]
    table = table.assign(
        kind=table.statistic.where(table.statistic.isin(TODAY), "risk"),
        move=(table.changed - table.value).abs(),
    ).sort_values(["matters", "move"], ascending=False, kind="stable")
    for view in stored.views if run else ():
        assert run is not None
        names = [
            list(run.weights)[om] for om in sorted(view.weights, key=lambda om: -view.weights[om])
        ]
        furthest = table[table.om == view.name].drop_duplicates(["parameter", "kind"])
        rows: dict[str, dict[str, Any]] = {}
        for row in furthest.itertuples():
            rows.setdefault(row.parameter, {})[row.kind] = row
        shown = next((sample_of[name] for name in names if name in sample_of), None)
        views.append((view, rows, shown and priors_chart(part.tables[CURVES], shown)))
    return {
        "views": views,
        "headings": {
            TODAY[0]: "Today, share of unfished",
            TODAY[1]: f"Chance below {LOW:.0%} today",
            "risk": "The future risk that moves most",
        },
        "meanings": MEANINGS,
        "matters": round(100 * min(RISK_MATTERS, DEPLETION_MATTERS)),
    }
