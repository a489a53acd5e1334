"""Management strategy evaluation: test a rule for setting the TAC before it is adopted.

Names are imported on first use, so that the command line starts at once.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING, Any

from mse._errors import InputError, StudyWarning

if TYPE_CHECKING:
    from mse._advice import advise as advise
    from mse._diagnostics.diagnose import diagnose as diagnose
    from mse._init import init as init
    from mse._projection.decision import per_replicate as per_replicate
    from mse._projection.observations import Observations as Observations
    from mse._report.build import report as report
    from mse._results.reading import open_results as open_results
    from mse._results.reading import performance as performance
    from mse._running.fit import fit as fit
    from mse._running.run import run as run
    from mse._statistics.compare import compare as compare
    from mse._statistics.statistic import Outcome as Outcome
    from mse._statistics.statistic import statistic as statistic
    from mse._stress.stress import stress as stress
    from mse._study.check import check as check
    from mse._study.study import Study as Study
    from mse._study.study import load_study as load_study
    from mse._tuning.search import search as search
    from mse._tuning.tune import tune as tune

_HOMES = {
    "Observations": "_projection.observations",
    "Outcome": "_statistics.statistic",
    "Study": "_study.study",
    "advise": "_advice",
    "check": "_study.check",
    "compare": "_statistics.compare",
    "diagnose": "_diagnostics.diagnose",
    "fit": "_running.fit",
    "init": "_init",
    "load_study": "_study.study",
    "open_results": "_results.reading",
    "per_replicate": "_projection.decision",
    "performance": "_results.reading",
    "report": "_report.build",
    "run": "_running.run",
    "search": "_tuning.search",
    "statistic": "_statistics.statistic",
    "stress": "_stress.stress",
    "tune": "_tuning.tune",
}

__all__ = ["InputError", "StudyWarning"]
__all__ += list(_HOMES)


def __getattr__(name: str) -> Any:
    if name in ("figures", "modelling", "testing"):
        return _import_module(f"mse.{name}")
    if name == "__version__":
        return _import_module("importlib.metadata").version("fishery-mse")
    if name not in _HOMES:
        raise AttributeError(f"module 'mse' has no attribute '{name}'")
    return getattr(_import_module(f"mse.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
