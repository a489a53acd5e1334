"""Trade-offs: each statistic against catch, with a labelled point for each procedure."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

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
from mse.figures._run import BIOMASS, CATCH, Floats, Run, Statistic, View
from mse.figures._style import LIMIT

TITLE = "Trade-offs"
MISSED = 0.07
"""The opacity of the region that misses an objective."""


class Measured(NamedTuple):
    """One statistic of the chosen procedures, with half its 95% Monte Carlo interval."""

    statistic: Statistic
    values: Floats
    margins: Floats
    limits: tuple[float | None, float | None]

    def axis(self, joint: str, higher: str, lower: str) -> Axis:
        way = higher if self.statistic.better == "higher" else lower
        ends = [self.values - self.margins, self.values + self.margins]
        if self.statistic.units == "share":
            ends[0] = np.maximum(ends[0], np.minimum(self.values, 0))
            ends += [np.zeros(1)] * (self.statistic.better == "lower")
        limits = [limit for limit in self.limits if limit is not None]
        label = f"{self.statistic.label}{joint}{way} is better"
        return axis(label, *ends, limits, units=self.statistic.units, steps=5, spare=0.12)

    def missed(self, along: Axis) -> Iterator[tuple[float, float]]:
        """Each limit, with the end of the axis that lies beyond it."""
        for limit, end in zip(self.limits, (along.low, along.high), strict=True):
            if limit is not None:
                yield limit, end

    def tip(self, place: int) -> str:
        return f"{self.statistic.label}: {number(self.values[place], self.statistic.units)}"


def trade_offs_chart(
    run: Run, view: View, procedures: Sequence[str], x: str = CATCH, y: Sequence[str] | None = None
) -> Chart:
    """A panel for each of `y`. By default these are the decision table's, and fill whole rows."""
    procedures = [name for name in procedures if name not in run.unscored]
    if y is None:
        wanted = [*criteria(run, view), BIOMASS]
        y = [n for n in dict.fromkeys(wanted) if n != x and run.applies(view, n)]
        spare = [n for n in ("mean_catch_short_term", "cpue_ratio") if n not in (*y, x)]
        y += spare[: len(y) % 2]
    across, *others = (_measured(run, view, procedures, name) for name in (x, *y))
    if unknown := [name for name in (x, *y) if not run.applies(view, name)]:
        return Chart(TITLE, [], f"{unknown[0]}: does not apply to '{view.name}'.")
    legend: dict[str, Mark] = {
        name: Points([], [], run.styles[name].colour, 10, run.styles[name].marker, 1, name, name)
        for name in procedures
    }
    if run.objectives.keys() & {x, *y}:
        legend["misses an objective"] = Band([], [], [], LIMIT, 2 * MISSED)
    caption = (
        "Each point is a procedure. Its bars, where they are long enough to see, are the 95% Monte "
        "Carlo interval: the noise of the simulation, not the range of outcomes."
    )
    return Chart(TITLE, [_panel(run, procedures, across, up) for up in others], caption, legend)


def _measured(run: Run, view: View, procedures: Sequence[str], name: str) -> Measured:
    statistic, places, objective = (
        run.statistic(name),
        run.places(procedures),
        run.objectives.get(name),
    )
    margins = margin(run.values(view, name, "mc_se"), int(run.attributes["replicates"]))
    limits = (objective.min, objective.max) if objective else (None, None)
    return Measured(
        statistic, run.values(view, name)[places], np.nan_to_num(margins[places]), limits
    )


def _panel(run: Run, procedures: Sequence[str], across: Measured, up: Measured) -> Panel:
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
        a, b, da, db = (
            each[place] for each in (across.values, up.values, across.margins, up.margins)
        )
        colour, marker = run.styles[name]
        cross = [a - da, a + da, np.nan, a, a], [b, b, np.nan, b - db, b + db]
        bars.append(Line(*cross, colour, 1.2, procedure=name))
        tip = f"{name}\n{across.tip(place)}\n{up.tip(place)}"
        points.append(Points(a, b, colour, 11, marker, tip=tip, procedure=name))
    labels = point_labels(frame, {n: run.styles[n] for n in procedures}, across.values, up.values)
    return Panel(frame, [*bars, *labels, *points])
