"""The report's figures, each as a function that returns a matplotlib figure.

`results` is a run's folder, its `results.nc`, or the dataset that `mse.run` returned. `om` is one
operating model or trial, and by default the weighted reference set. `procedure` is one or several
names, and by default all. A figure that the results cannot give raises `InputError`, and says why.
One that has a single panel can be drawn on your own `ax`.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mse.figures._of_a_run import (
        areas,
        assessments,
        distributions,
        fits,
        fleets,
        kobe,
        kobe_over_time,
        priors,
        robustness,
        rule_shapes,
        trade_offs,
        trajectories,
    )
    from mse.figures._of_diagnostics import (
        hindcasts,
        profiles,
        residuals,
        restarts,
        retrospective,
        self_test,
    )
    from mse.figures._of_findings import breaking_points, pareto_front, threat_map, tuning

_HOMES = ("_of_a_run", "_of_findings", "_of_diagnostics")

__all__ = [
    "areas",
    "assessments",
    "breaking_points",
    "distributions",
    "fits",
    "fleets",
    "hindcasts",
    "kobe",
    "kobe_over_time",
    "pareto_front",
    "priors",
    "profiles",
    "residuals",
    "restarts",
    "retrospective",
    "robustness",
    "rule_shapes",
    "self_test",
    "threat_map",
    "trade_offs",
    "trajectories",
    "tuning",
]


def __getattr__(name: str) -> Any:
    """Modules are imported on first use, so that a run's report does not load the diagnostics."""
    for home in _HOMES if name in __all__ else ():
        if function := getattr(_import_module(f"{__name__}.{home}"), name, None):
            return function
    raise AttributeError(f"module '{__name__}' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
