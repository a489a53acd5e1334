"""Breaking points, and the map of two threats."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from mse._base.numbers import number
from mse._study.schema import Objective
from mse.figures._chart import (
    PAGE,
    Axis,
    Band,
    Chart,
    Frame,
    Label,
    Line,
    Mark,
    Panel,
    Points,
    axis,
)
from mse.figures._decision import limits_text
from mse.figures._finding import BROKEN, Finding, beyond, ends
from mse.figures._run import Floats, ShownStatistic
from mse.figures._style import INK, LIMIT

if TYPE_CHECKING:
    import pandas as pd

HOLDS = "#0072b2"
MOST_LABELLED = 11
"""Cells along each side of a map that has room for their numbers."""


class Stressed(Finding):
    @property
    def statistic(self) -> ShownStatistic:
        return next(iter(self.statistics.values()))

    @property
    def threats(self) -> dict[str, dict[str, str]]:
        """Each one's `long_name` and `units`."""
        return self.attribute("stress")["threats"]

    @property
    def limit(self) -> Objective:
        return Objective(**self.attribute("stress")["limit"])

    @property
    def limit_text(self) -> str:
        return limits_text(self.limit, self.statistic.units)

    def severity(self, threat: str, value: float) -> str:
        """In full, since a breaking point and the severity that holds differ in the last figure."""
        is_share = self.threats[threat]["units"] == "share"
        return f"{100 * value:.10g}%" if is_share else f"{value:.10g}"

    def axis(self, threat: str, *values: Any) -> Axis:
        described = self.threats[threat]
        return axis(described["long_name"], *values, units=described["units"])


def breaking_points_chart(
    found: Stressed, procedures: Sequence[str], threats: Sequence[str]
) -> Chart:
    curves, statistic = found.part.tables["stress_curves"], found.statistic
    curves = curves[curves.procedure.isin(procedures)]
    panels = [_threat_panel(found, name, curves[curves.threat == name]) for name in threats]
    legend: dict[str, Mark] = {
        name: Points(
            [], [], found.styles[name].colour, 10, found.styles[name].marker, 1, name, name
        )
        for name in procedures
    }
    legend["breaks the limit"] = Band([], [], [], LIMIT, 2 * BROKEN)
    caption = (
        f"{statistic.long_name} must be {found.limit_text}. Each threat acts alone. A marker "
        "stands where a procedure first breaks the limit or, if it never does, at the worst "
        "severity tried."
    )
    return Chart("Breaking points", panels, caption, legend)


def _threat_panel(found: Stressed, threat: str, curves: "pd.DataFrame") -> Panel:
    statistic, points = found.statistic, found.table[found.table.threat == threat]
    x = found.axis(threat, curves.severity)
    zero = statistic.units == "share"
    y = axis(statistic.label, curves.value, ends(found.limit), units=statistic.units, zero=zero)
    lines: list[Mark] = []
    markers: list[Mark] = []
    for name, own in curves.groupby("procedure", sort=False):
        colour, marker = found.styles[name]
        point = points[points.procedure == name].iloc[0]
        severity = point.worst if point.outcome == "never" else point.severity
        value = own.value[own.severity == severity].iloc[0]
        outcome = f"at {found.severity(threat, severity)}" if point.outcome == "breaks" else ""
        tip = f"{name}: {point.outcome} {outcome or 'breaks the limit'}"
        lines.append(Line(own.severity.to_numpy(), own.value.to_numpy(), colour, procedure=name))
        markers.append(Points(severity, value, colour, 9, marker, tip=tip, procedure=name))
    return Panel(Frame(x, y, PAGE // 3, 220, list(beyond(found.limit, x, y))), [*lines, *markers])


def threat_map_chart(found: Stressed, procedures: Sequence[str]) -> Chart:
    table, (across, up) = found.table, found.threats
    edges = [_edges(np.unique(table[name])) for name in (across, up)]
    x, y = (
        _tight(found.axis(name, table[name]), own)
        for name, own in zip((across, up), edges, strict=True)
    )
    frame, panels = Frame(x, y, PAGE // 2, 230), []
    for name in procedures:
        own = table[table.procedure == name].sort_values([across, up])
        marks = [*_cells(found, own, *edges), _boundary(own.breaks.to_numpy(), *edges)]
        panels.append(Panel(frame, marks, name, name))
    in_percent = ", in percent" * (found.statistic.units == "share")
    caption = (
        f"{found.statistic.label}{in_percent}, under both threats at once. It must be "
        f"{found.limit_text}. Deeper colours are further from that limit."
    )
    legend: dict[str, Mark] = {
        "within the limit": Band([], [], [], HOLDS, 0.2),
        "breaks the limit": Band([], [], [], LIMIT, 0.3),
        "the edge between them": Line([], [], INK, 2),
    }
    return Chart("Two threats together", panels, caption, legend)


def _edges(centres: Floats) -> Floats:
    middles = (centres[1:] + centres[:-1]) / 2
    return np.concatenate([[2 * centres[0] - middles[0]], middles, [2 * centres[-1] - middles[-1]]])


def _tight(roomy: Axis, edges: Floats) -> Axis:
    ticks = {tick: text for tick, text in roomy.ticks.items() if edges[0] <= tick <= edges[-1]}
    return Axis(roomy.label, edges[0], edges[-1], ticks)


def _cells(found: Stressed, own: "pd.DataFrame", x: Floats, y: Floats) -> Iterator[Mark]:
    def distance(values: Any) -> Floats:
        return np.abs(np.subtract.outer(np.asarray(values), ends(found.limit))).min(axis=1)

    depths = np.sqrt(distance(own.value) / (distance(found.table.value).max() or 1))
    places = np.ndindex(len(x) - 1, len(y) - 1)
    for (i, j), value, breaks, depth in zip(places, own.value, own.breaks, depths, strict=True):
        colour, opacity = LIMIT if breaks else HOLDS, round(0.12 + 0.43 * depth, 2)
        yield Band(x[i : i + 2], [y[j]] * 2, [y[j + 1]] * 2, colour, opacity)
        if max(len(x), len(y)) - 1 <= MOST_LABELLED:
            text = number(value, found.statistic.units).removesuffix("%")
            yield Label(x[i : i + 2].mean(), y[j : j + 2].mean(), text, anchor="middle")


def _boundary(breaks: Any, x: Floats, y: Floats) -> Line:
    """Along each side that a cell within the limit shares with one beyond it."""
    grid, gap = breaks.reshape(len(x) - 1, len(y) - 1), (np.nan, np.nan)
    corners = []
    for i, j in np.argwhere(grid[1:] != grid[:-1]):
        corners += [(x[i + 1], y[j]), (x[i + 1], y[j + 1]), gap]
    for i, j in np.argwhere(grid[:, 1:] != grid[:, :-1]):
        corners += [(x[i], y[j + 1]), (x[i + 1], y[j + 1]), gap]
    across, up = np.array(corners or [gap]).T
    return Line(across, up, INK, 2)
