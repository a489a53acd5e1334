"""Trade-offs: each statistic against catch, with a labelled point for each procedure."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mse._base.numbers import number
from mse._results.compare import margin
from mse.figures._chart import (
    PAGE,
    Axis,
    Band,
    Chart,
    Frame,
    Line,
    Mark,
    Panel,
    Points,
    axis,
)
from mse.figures._decision import criteria
from mse.figures._labels import point_labels
from mse.figures._outcomes import outcomes
from mse.figures._quantiles import sample_note
from mse.figures._run import CATCH, Floats, Run, ShownStatistic, View
from mse.figures._style import LIMIT, PAST

TITLE = "Trade-offs"
MISSED = 0.07
"""The opacity of the region that misses an objective."""


class PlottedStatistic(NamedTuple):
    """One statistic of the chosen procedures: each one's point, and the ends of its bar.

    With `is_range` the bar is the 90% range of outcomes, or else the 95% Monte Carlo interval.
    """

    statistic: ShownStatistic
    label: str
    values: Floats
    ends: Floats
    is_range: bool
    limits: tuple[float | None, float | None]

    def axis(self, joint: str, higher: str, lower: str) -> Axis:
        way = higher if self.statistic.better == "higher" else lower
        from_zero = self.statistic.units == "share" and self.statistic.better == "lower"
        ends = [self.values, self.ends, *[np.zeros(1)] * from_zero]
        limits = [limit for limit in self.limits if limit is not None]
        label = f"{self.label}{joint}{way} is better"
        return axis(label, *ends, limits, units=self.statistic.units, steps=5, spare=0.12)

    def missed(self, along: Axis) -> Iterator[tuple[float, float]]:
        """Each limit, with the end of the axis that lies beyond it."""
        for limit, end in zip(self.limits, (along.low, along.high), strict=True):
            if limit is not None:
                yield limit, end

    def tip(self, place: int) -> str:
        value, low, high = (
            number(each[place], self.statistic.units) for each in (self.values, *self.ends)
        )
        return f"{self.label}: {value}" + f" ({low} to {high})" * self.is_range


def trade_offs_chart(
    run: Run, view: View, procedures: Sequence[str], x: str = CATCH, y: Sequence[str] | None = None
) -> Chart:
    """A panel for each of `y`. By default these are the decision table's, and fill whole rows."""
    procedures = [name for name in procedures if name not in run.unscored]
    if y is None:
        y = [n for n in criteria(run, view) if n != x and run.applies(view, n)]
        spare = [n for n in ("mean_catch_short_term", "cpue_ratio") if n not in (*y, x)]
        y += spare[: len(y) % 2]
    across, *others = (_measured(run, view, procedures, name) for name in (x, *y))
    if unknown := [name for name in (x, *y) if not run.applies(view, name)]:
        return Chart(TITLE, [], f"{unknown[0]}: does not apply to '{view.name}'.")
    legend: dict[str, Mark] = {
        name: Points([], [], run.styles[name].colour, 10, run.styles[name].marker, 1, name, name)
        for name in procedures
    }
    for is_range, meaning in ((True, "90% range of outcomes"), (False, "Monte Carlo error (95%)")):
        if any(each.is_range == is_range for each in (across, *others)):
            legend[meaning] = _bar([], [], PAST, is_range)
    if run.objectives.keys() & {x, *y}:
        legend["misses an objective"] = Band([], [], [], LIMIT, 2 * MISSED)
    caption = (
        "Each point is a procedure's median, or the value on which an objective judges it. A thin "
        "line is the range of outcomes: nine futures in ten lie on it. A chance has no such range; "
        "its pale, wide bar is only the noise of the simulation, which more replicates would "
        f"shrink. {sample_note(run, view, run.scores.sizes['replicate'])}"
    )
    return Chart(TITLE, [_panel(run, procedures, across, up) for up in others], caption, legend)


def _measured(run: Run, view: View, procedures: Sequence[str], name: str) -> PlottedStatistic:
    statistic, places, objective = (
        run.statistic(name),
        run.places(procedures),
        run.objectives.get(name),
    )
    limits = (objective.min, objective.max) if objective else (None, None)
    label, values = statistic.label, run.values(view, name)
    if (ranges := outcomes(run, view, name)) is None:
        reach = margin(run.values(view, name, "mc_se"), int(run.attributes["replicates"]))
        ends = values + np.outer([-1, 1], np.nan_to_num(reach))
        ends = ends.clip(0, 1) if run.is_chance(name) else ends
    else:
        ends = ranges[[0, 2]]
        if statistic.summary == "mean" and objective is None:
            label, values = f"{label}, median", ranges[1]
    return PlottedStatistic(
        statistic, label, values[places], ends[:, places], ranges is not None, limits
    )


def _bar(x: ArrayLike, y: ArrayLike, colour: str, is_range: bool, name: str | None = None) -> Line:
    width, opacity = (1.2, 1.0) if is_range else (6, 0.3)
    return Line(x, y, colour, width, opacity, procedure=name)


def _panel(
    run: Run, procedures: Sequence[str], across: PlottedStatistic, up: PlottedStatistic
) -> Panel:
    x, y = across.axis(": ", "right", "left"), up.axis(":\n", "higher", "lower")
    backdrop: list[Mark] = []
    for limit, end in across.missed(x):
        backdrop.append(Band([limit, end], [y.low] * 2, [y.high] * 2, LIMIT, MISSED))
        backdrop.append(Line([limit] * 2, [y.low, y.high], LIMIT, 1, dashed=True))
    for limit, end in up.missed(y):
        backdrop.append(Band([x.low, x.high], [limit] * 2, [end] * 2, LIMIT, MISSED))
        backdrop.append(Line([x.low, x.high], [limit] * 2, LIMIT, 1, dashed=True))
    frame = Frame(x, y, PAGE // 2, 270, backdrop)
    bars: list[Mark] = []
    points: list[Mark] = []
    for place, name in enumerate(procedures):
        a, b = across.values[place], up.values[place]
        colour, marker = run.styles[name]
        bars.append(_bar(across.ends[:, place], [b, b], colour, across.is_range, name))
        bars.append(_bar([a, a], up.ends[:, place], colour, up.is_range, name))
        tip = f"{name}\n{across.tip(place)}\n{up.tip(place)}"
        points.append(Points(a, b, colour, 11, marker, tip=tip, procedure=name))
    labels = point_labels(frame, {n: run.styles[n] for n in procedures}, across.values, up.values)
    return Panel(frame, [*bars, *labels, *points])
