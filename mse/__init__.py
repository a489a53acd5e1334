"""Management strategy evaluation: test a rule for setting the TAC before it is adopted.

Names are imported on first use, so that the command line starts at once.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING, Any

from mse._base.errors import InputError, StudyWarning

if TYPE_CHECKING:
    from mse._analyses.advise.advice import advise as advise
    from mse._analyses.check import check as check
    from mse._analyses.common.study import Study as Study
    from mse._analyses.common.study import load_study as load_study
    from mse._analyses.diagnose.diagnose import diagnose as diagnose
    from mse._analyses.fit import fit as fit
    from mse._analyses.init.folder import init as init
    from mse._analyses.run import run as run
    from mse._analyses.score.score import score as score
    from mse._analyses.search.search import search as search
    from mse._analyses.stress.stress import stress as stress
    from mse._analyses.tune.tune import tune as tune
    from mse._analyses.yardstick.yardstick import yardstick as yardstick
    from mse._report.build import report as report
    from mse._results.compare import compare as compare
    from mse._results.reading import open_results as open_results
    from mse._results.reading import performance as performance
    from mse._simulation.answers import Effort as Effort
    from mse._simulation.assessed import Estimate as Estimate
    from mse._simulation.decision import per_replicate as per_replicate
    from mse._simulation.observations import Observations as Observations
    from mse._simulation.statistics.statistic import Outcome as Outcome
    from mse._simulation.statistics.statistic import statistic as statistic
    from mse._study.traits import rule as rule

_HOMES = {
    "Effort": "_simulation.answers",
    "Estimate": "_simulation.assessed",
    "Observations": "_simulation.observations",
    "Outcome": "_simulation.statistics.statistic",
    "Study": "_analyses.common.study",
    "advise": "_analyses.advise.advice",
    "check": "_analyses.check",
    "compare": "_results.compare",
    "diagnose": "_analyses.diagnose.diagnose",
    "fit": "_analyses.fit",
    "init": "_analyses.init.folder",
    "load_study": "_analyses.common.study",
    "open_results": "_results.reading",
    "per_replicate": "_simulation.decision",
    "performance": "_results.reading",
    "report": "_report.build",
    "rule": "_study.traits",
    "run": "_analyses.run",
    "score": "_analyses.score.score",
    "search": "_analyses.search.search",
    "statistic": "_simulation.statistics.statistic",
    "stress": "_analyses.stress.stress",
    "tune": "_analyses.tune.tune",
    "yardstick": "_analyses.yardstick.yardstick",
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
