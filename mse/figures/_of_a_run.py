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
    from matplotlib.figure import Figure


def trade_offs(
    results: ResultsLike,
    *,
    om: str | None = None,
    procedure: Names = None,
    x: str = CATCH,
    y: Names = None,
) -> "Figure":
    """Each statistic of `y` against `x`. By default, risk, biomass and stability against catch."""
    return _figure(results, om, procedure, partial(trade_offs_chart, x=x, y=_listed(y)))


def trajectories(
    results: ResultsLike,
    *,
    om: str | None = None,
    procedure: Names = None,
    variable: Names = None,
    since: int | None = None,
) -> "Figure":
    """Fan charts with three single replicates, joined to the past from the year `since`.

    A `variable` is "depletion", "spawning_biomass", "tac", "catch", "harvest_rate", "recruitment",
    "dynamic_depletion" or "index:NAME". The default is biomass, TAC and the first index, with 40
    past years.
    """
    chart = partial(trajectories_chart, variables=_listed(variable), since=since)
    return _figure(results, om, procedure, chart)


def fleets(results: ResultsLike, *, om: str | None = None, procedure: Names = None) -> "Figure":
    """Each fleet's mean catch, in the past and under each procedure."""
    return _figure(results, om, procedure, partial(parts_chart, by="fleet"))


def areas(results: ResultsLike, *, om: str | None = None, procedure: Names = None) -> "Figure":
    """Each area's mean spawning biomass, in the past and under each procedure."""
    return _figure(results, om, procedure, partial(parts_chart, by="area"))


def assessments(
    results: ResultsLike, *, om: str | None = None, procedure: Names = None
) -> "Figure":
    """The spawning biomass that each procedure's assessments gave, beside the true one."""
    return _figure(results, om, procedure, estimates_chart)


def kobe(results: ResultsLike, *, om: str | None = None, procedure: Names = None) -> "Figure":
    """Biomass and harvest rate over their MSY levels: the median's track, and the last year."""
    return _figure(results, om, procedure, lambda *chosen: Kobe(*chosen).plot())


def kobe_over_time(
    results: ResultsLike, *, om: str | None = None, procedure: Names = None
) -> "Figure":
    """The chance of each Kobe quadrant in each projected year."""
    return _figure(results, om, procedure, lambda *chosen: Kobe(*chosen).over_time())


def distributions(
    results: ResultsLike, *, om: str | None = None, procedure: Names = None, statistic: Names = None
) -> "Figure":
    """Box plots of the replicates' own scores on each `statistic`."""
    chart = partial(distributions_chart, statistics=_listed(statistic))
    return _figure(results, om, procedure, chart)


def robustness(
    results: ResultsLike, *, procedure: Names = None, statistic: str | None = None
) -> "Figure":
    """One statistic, by default risk, for each procedure under each operating model and trial."""
    with open_run(results) as run:
        statistic = risk_statistic(run, run.main) if statistic is None else statistic
        return robustness_figure(run, run.chosen(procedure), statistic)


def rule_shapes(
    results: ResultsLike, *, procedure: Names = None, driver: Literal["level", "trend"] = "level"
) -> "Figure":
    """How each procedure's TAC answers the recent level of the index, or its trend."""
    if driver not in AXES:
        raise InputError(f"driver: must be 'level' or 'trend', not {driver!r}.")
    with open_run(results) as run:
        return draw(rules_chart(run, run.chosen(procedure), driver), run.attributes["title"])


def fits(results: ResultsLike, *, om: str | None = None) -> "Figure":
    """Each source of data, with the best fit of each operating model."""
    return _figure(
        results, om, None, lambda run, view, _: fits_chart(run, fitted_models(run, view))
    )


def priors(results: ResultsLike, *, om: str | None = None) -> "Figure":
    """Each prior beside its posterior, for one operating model: by default, the first."""
    folder = results_path(results).parent
    if (part := load_part(folder, PART)) is None:
        raise InputError(f"{folder}: the run there has no sample of a posterior.")
    sample_of = part.attributes["sample_of"]
    if (om := next(iter(sample_of)) if om is None else om) not in sample_of:
        raise InputError(f"Operating model '{om}' has no sample. {suggestion(om, sample_of)}")
    return draw(priors_chart(part.tables[CURVES], sample_of[om]), part.attributes["title"])


def _figure(
    results: ResultsLike,
    om: str | None,
    procedure: Names,
    chart: Callable[[Run, View, Sequence[str]], Chart],
) -> "Figure":
    with open_run(results) as run:
        view = run.view(om)
        return draw(
            chart(run, view, run.chosen(procedure)), f"{run.attributes['title']}: {view.label}"
        )


def _listed(names: Names) -> Sequence[str] | None:
    return [name.strip() for name in names.split(",")] if isinstance(names, str) else names
