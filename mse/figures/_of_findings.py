"""The figures of `tune`, `search` and `stress`. `results` is the folder that they wrote to."""

from typing import TYPE_CHECKING

from mse._base.names import chosen_names
from mse._results.reading import ResultsLike
from mse.figures._docstrings import documented
from mse.figures._draw import draw
from mse.figures._finding import Finding
from mse.figures._run import Names
from mse.figures._stress import Stressed, breaking_points_chart, threat_map_chart
from mse.figures._tuning import Searched, front_chart, tuning_chart

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FOLDER = "The folder that `tune`, `search` or `stress` wrote to."


@documented(results=FOLDER)
def tuning(results: ResultsLike, *, procedure: Names = None, ax: "Axes | None" = None) -> "Figure":
    """For each tuned procedure, the statistic against the control value, with the target."""
    found = Finding.read(results, "tuning")
    return draw(tuning_chart(found, found.procedures(procedure)), found.subject, ax)


@documented(results=FOLDER)
def pareto_front(results: ResultsLike, *, ax: "Axes | None" = None) -> "Figure":
    """Risk and stability against catch, for every set of values that `search` tried."""
    found = Searched.read(results, "search")
    return draw(front_chart(found), found.subject, ax)


@documented(results=FOLDER)
def breaking_points(
    results: ResultsLike, *, procedure: Names = None, threat: Names = None, ax: "Axes | None" = None
) -> "Figure":
    """For each threat, risk against severity, and where each procedure breaks the limit."""
    found = Stressed.read(results, "stress")
    curves = found.part.tables["stress_curves"]
    threats = chosen_names(curves.threat.unique().tolist(), threat, "threat")
    return draw(
        breaking_points_chart(found, found.procedures(procedure), threats), found.subject, ax
    )


@documented(results=FOLDER)
def threat_map(
    results: ResultsLike, *, procedure: Names = None, ax: "Axes | None" = None
) -> "Figure":
    """For each procedure, risk under two threats together, from `stress` with `map`."""
    found = Stressed.read(results, "threat_map")
    return draw(threat_map_chart(found, found.procedures(procedure)), found.subject, ax)
