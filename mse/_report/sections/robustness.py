"""The grid of procedures by operating model and trial."""

from typing import Any

from mse._report.stored import Stored
from mse.figures._decision import criteria, limits_text, passes
from mse.figures._robustness import explanation, grid

MOST_CELLS = 1500
"""A larger grid is given only for the decision table's statistics."""


def content(stored: Stored) -> dict[str, Any]:
    run = stored.run
    assert run is not None
    others = run.shown if len(run.views) * len(run.procedures) <= MOST_CELLS else ()
    grids = {name: grid(run, name) for name in dict.fromkeys([*criteria(run, run.main), *others])}
    together = {
        om: list(zip(*(grids[name][om] for name in run.objectives), strict=True))
        for om in run.views
    }
    groups = {"Operating models": run.models, "Robustness trials": run.trials}
    return {
        "grids": grids,
        "together": together,
        "explanations": {name: explanation(run, name) for name in grids},
        "limits": {n: limits_text(o, run.statistics[n].units) for n, o in run.objectives.items()},
        "groups": {heading: models for heading, models in groups.items() if models},
        "passes": {heading: passes(run, models) for heading, models in groups.items()},
    }
