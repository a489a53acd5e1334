"""The figures of a run."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Literal

from mse._base.errors import InputError, suggestion
from mse._results.parts import load_part
from mse._results.priors import CURVES, PART
from mse._results.reading import ResultsLike, results_path
from mse.figures._chart import Chart
from mse.figures._decision import risk_statistic
from mse.figures._distributions import distributions_chart
from mse.figures._docstrings import documented
from mse.figures._draw import draw
from mse.figures._estimates import estimates_chart
from mse.figures._fits import fits_chart, fitted_models
from mse.figures._kobe import Kobe
from mse.figures._parts import parts_chart
from mse.figures._priors import priors_chart
from mse.figures._robustness import robustness_figure
from mse.figures._rules import AXES, rules_chart
from mse.figures._run import CATCH, Names, Run, View, open_run
from mse.figures._trade_offs import trade_offs_chart
from mse.figures._trajectories import trajectories_chart

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@documented()
def trade_offs(
    results: ResultsLike,
    *,
    om: str | None = None,
    procedure: Names = None,
    x: str = CATCH,
    y: Names = None,
    ax: "Axes | None" = None,
) -> "Figure":
    """Each statistic of `y` against `x`, as each procedure's median and 90% range.

    Examples
    --------
    >>> import mse
    >>> from matplotlib.figure import Figure
    >>> left, right = Figure().subplots(1, 2)
    >>> figure = mse.figures.trade_offs("results", y="risk_at_least_once", ax=left)
    >>> figure = mse.figures.trade_offs("results", y="tac_change", ax=right)
    """
    return _figure(results, om, procedure, ax, partial(trade_offs_chart, x=x, y=_listed(y)))


@documented()
def trajectories(
    results: ResultsLike,
    *,
    om: str | None = None,
    procedure: Names = None,
    variable: Names = None,
    since: int | None = None,
    ax: "Axes | None" = None,
) -> "Figure":
    """Fan charts with three single replicates, joined to the past from the year `since`.

    Examples
    --------
    >>> import mse
    >>> figure = mse.figures.trajectories("results", variable="depletion,catch", since=1990)
    >>> figure.savefig("fans.pdf")
    """
    chart = partial(trajectories_chart, variables=_listed(variable), since=since)
    return _figure(results, om, procedure, ax, chart)


@documented()
def fleets(
    results: ResultsLike,
    *,
    om: str | None = None,
    procedure: Names = None,
    ax: "Axes | None" = None,
) -> "Figure":
    """Each fleet's mean catch, in the past and under each procedure."""
    return _figure(results, om, procedure, ax, partial(parts_chart, by="fleet"))


@documented()
def areas(
    results: ResultsLike,
    *,
    om: str | None = None,
    procedure: Names = None,
    ax: "Axes | None" = None,
) -> "Figure":
    """Each area's mean spawning biomass, in the past and under each procedure."""
    return _figure(results, om, procedure, ax, partial(parts_chart, by="area"))


@documented()
def assessments(
    results: ResultsLike,
    *,
    om: str | None = None,
    procedure: Names = None,
    ax: "Axes | None" = None,
) -> "Figure":
    """The spawning biomass that each procedure's assessments gave, beside the true one."""
    return _figure(results, om, procedure, ax, estimates_chart)


@documented()
def kobe(
    results: ResultsLike,
    *,
    om: str | None = None,
    procedure: Names = None,
    ax: "Axes | None" = None,
) -> "Figure":
    """Biomass and harvest rate over their MSY levels: the median's track, and the last year."""
    return _figure(results, om, procedure, ax, lambda *chosen: Kobe(*chosen).plot())


@documented()
def kobe_over_time(
    results: ResultsLike,
    *,
    om: str | None = None,
    procedure: Names = None,
    ax: "Axes | None" = None,
) -> "Figure":
    """The chance of each Kobe quadrant in each projected year."""
    return _figure(results, om, procedure, ax, lambda *chosen: Kobe(*chosen).over_time())


@documented(statistic="Statistics, with a panel for each. By default, six usual ones.")
def distributions(
    results: ResultsLike,
    *,
    om: str | None = None,
    procedure: Names = None,
    statistic: Names = None,
    ax: "Axes | None" = None,
) -> "Figure":
    """Box plots of the replicates' own scores on each `statistic`.

    Examples
    --------
    >>> import mse
    >>> figure = mse.figures.distributions("results", statistic="mean_catch")
    >>> len(figure.axes)
    1
    """
    chart = partial(distributions_chart, statistics=_listed(statistic))
    return _figure(results, om, procedure, ax, chart)


@documented(statistic="The statistic to show. By default, the risk.")
def robustness(
    results: ResultsLike,
    *,
    procedure: Names = None,
    statistic: str | None = None,
    ax: "Axes | None" = None,
) -> "Figure":
    """One statistic, by default risk, for each procedure under each operating model and trial.

    Examples
    --------
    >>> import mse
    >>> figure = mse.figures.robustness("results", statistic="mean_catch")
    """
    with open_run(results) as run:
        statistic = risk_statistic(run, run.main) if statistic is None else statistic
        return robustness_figure(run, run.chosen(procedure), statistic, ax)


@documented()
def rule_shapes(
    results: ResultsLike,
    *,
    procedure: Names = None,
    driver: Literal["level", "trend"] = "level",
    ax: "Axes | None" = None,
) -> "Figure":
    """How each procedure's TAC answers the recent level of the index, or its trend.

    Examples
    --------
    >>> import mse
    >>> figure = mse.figures.rule_shapes("results", driver="trend")
    """
    if driver not in AXES:
        raise InputError(f"driver: must be 'level' or 'trend', not {driver!r}.")
    with open_run(results) as run:
        return draw(rules_chart(run, run.chosen(procedure), driver), run.attributes["title"], ax)


@documented()
def fits(results: ResultsLike, *, om: str | None = None, ax: "Axes | None" = None) -> "Figure":
    """Each source of data, with the best fit of each operating model."""
    return _figure(
        results, om, None, ax, lambda run, view, _: fits_chart(run, fitted_models(run, view))
    )


@documented(om="One operating model. By default, the first that has a sample.")
def priors(results: ResultsLike, *, om: str | None = None, ax: "Axes | None" = None) -> "Figure":
    """Each prior beside its posterior, for one operating model: by default, the first."""
    folder = results_path(results).parent
    if (part := load_part(folder, PART)) is None:
        raise InputError(f"{folder}: the run there has no sample of a posterior.")
    sample_of = part.attributes["sample_of"]
    if (om := next(iter(sample_of)) if om is None else om) not in sample_of:
        raise InputError(f"Operating model '{om}' has no sample. {suggestion(om, sample_of)}")
    return draw(priors_chart(part.tables[CURVES], sample_of[om]), part.attributes["title"], ax)


def _figure(
    results: ResultsLike,
    om: str | None,
    procedure: Names,
    ax: "Axes | None",
    chart: Callable[[Run, View, Sequence[str]], Chart],
) -> "Figure":
    with open_run(results) as run:
        view = run.view(om)
        return draw(
            chart(run, view, run.chosen(procedure)), f"{run.attributes['title']}: {view.label}", ax
        )


def _listed(names: Names) -> Sequence[str] | None:
    return [name.strip() for name in names.split(",")] if isinstance(names, str) else names
