"""How much each statistic varies from one replicate to the next."""

from collections.abc import Sequence

from mse._base.errors import InputError
from mse.figures._chart import PAGE, Axis, Band, Chart, Frame, Line, Mark, Panel, axis, shorten
from mse.figures._quantiles import quantiles, sample_note
from mse.figures._run import Run, View
from mse.figures._style import INK, PAST

TITLE = "The range of outcomes"
USUAL = (
    "mean_catch",
    "mean_catch_short_term",
    "median_biomass_ratio",
    "lowest_depletion",
    "tac_change",
    "cpue_ratio",
)


def distributions_chart(
    run: Run, view: View, procedures: Sequence[str], statistics: Sequence[str] | None = None
) -> Chart:
    """A panel for each statistic, with a box for each procedure."""
    procedures = [name for name in procedures if name not in run.unscored]
    if statistics is None:
        statistics = [name for name in USUAL if run.applies(view, name)]
    rows: dict[float, str] = {row: shorten(name, 150) for row, name in enumerate(procedures)}
    y = Axis("", len(procedures) - 0.4, -0.6, rows, procedures)
    legend: dict[str, Mark] = {
        "median": Line([], [], INK, 2),
        "middle half of replicates": Band([], [], [], PAST, 0.6),
        "nine in ten": Line([], [], PAST, 1.5),
    }
    caption = (
        "Averages hide how much one future differs from another. "
        f"{sample_note(run, view, run.scores.sizes['replicate'])}"
    )
    return Chart(TITLE, [_panel(run, view, y, name) for name in statistics], caption, legend)


def _panel(run: Run, view: View, y: Axis, name: str) -> Panel:
    statistic = run.statistic(name)
    if statistic.summary == "worst_year" or not run.applies(view, name):
        raise InputError(f"{name}: has no value for each replicate of '{view.name}'.")
    scores = view.sample(run.scores[name])[run.places(y.procedures)]
    ranges = quantiles(scores, view.shares(run.scores.sizes["replicate"]))
    marks: list[Mark] = []
    for row, (procedure, each) in enumerate(zip(y.procedures, ranges.T, strict=True)):
        colour, top, bottom = run.styles[procedure].colour, row - 0.3, row + 0.3
        marks += [
            Line(each[[0, 4]], [row, row], colour, procedure=procedure),
            Band(each[[1, 3]], [top, top], [bottom, bottom], colour, 0.7, procedure),
            Line(each[[2, 2]], [top, bottom], INK, 2, procedure=procedure),
        ]
    x = axis(statistic.label, ranges, units=statistic.units, steps=5)
    return Panel(Frame(x, y, PAGE // 2, 19 * len(y.procedures) + 4), marks)
