"""How a statistic follows the value that is tuned, and the Pareto front of a search."""

from collections.abc import Sequence
from typing import Any

from mse._base.numbers import number
from mse._study.schema import Objective
from mse.figures._chart import PAGE, Band, Chart, Frame, Line, Mark, Panel, Points, axis
from mse.figures._finding import BROKEN, Finding, beyond, ends
from mse.figures._style import INK, LIMIT, MUTED


def tuning_chart(found: Finding, procedures: Sequence[str]) -> Chart:
    rows = {row.procedure: row for row in found.table.itertuples()}
    legend: dict[str, Mark] = {"target": Line([], [], INK, 1, dashed=True)}
    caption = (
        "The statistic at each value that was tried, always on the same futures. The marker is the "
        "tuned value."
    )
    return Chart("Tuning", [_curve(found, rows[name]) for name in procedures], caption, legend)


def _curve(found: Finding, row: Any) -> Panel:
    curves, statistic = found.part.tables["tuning_curves"], found.statistics[row.statistic]
    values, achieved = curves[curves.procedure == row.procedure][["value", "achieved"]].to_numpy().T
    x = axis(row.parameter, values)
    y = axis(statistic.label, achieved, [row.target], units=statistic.units)
    colour, marker = found.styles[row.procedure]
    tip = f"{row.parameter} = {row.value:.12g}"
    marks: list[Mark] = [
        Line([x.low, x.high], [row.target] * 2, INK, 1, dashed=True),
        Line(values, achieved, colour),
        Points(values, achieved, colour),
        Points(row.value, row.achieved, colour, 11, marker, tip=tip),
    ]
    return Panel(Frame(x, y, PAGE // 3, 170), marks, row.procedure, row.procedure)


class Searched(Finding):
    @property
    def vary(self) -> dict[str, list[float]]:
        return self.attribute("search")["vary"]

    @property
    def aims(self) -> list[str]:
        return self.attribute("search")["aims"]

    @property
    def limits(self) -> dict[str, Objective]:
        return {name: Objective(**own) for name, own in self.attribute("search")["limits"].items()}


def front_chart(found: Searched) -> Chart:
    """The first aim against each of the others."""
    across, *others = found.aims
    colour = found.styles[found.procedures()[0]].colour
    looks = {
        "tried, and dominated": Points([], [], MUTED, 4, opacity=0.35),
        "on the front, but breaks a limit": Points([], [], colour, 7, "X", 0.45),
        "on the front, and within the limits": Points([], [], colour, 7),
        "the best within the limits": Points([], [], INK, 12, "D"),
    }
    legend: dict[str, Mark] = dict(looks)
    if found.limits.keys() & set(found.aims):
        legend["beyond a limit"] = Band([], [], [], LIMIT, 2 * BROKEN)
    caption = (
        f"Each point is one set of {', '.join(found.vary)} for {found.procedures()[0]}. A point on "
        "the front cannot be bettered on one of these statistics without losing on another, so it "
        "may lie behind others in either panel."
    )
    panels = [_front_panel(found, across, up, list(looks.values())) for up in others]
    return Chart("Pareto front", panels, caption, legend)


def _front_panel(found: Searched, across: str, up: str, looks: Sequence[Points]) -> Panel:
    table, limits = found.table, found.limits
    x, y = (
        axis(own.label, table[own.name], ends(limits.get(own.name)), units=own.units, steps=5)
        for own in (found.statistics[across], found.statistics[up])
    )
    backdrop = [*beyond(limits.get(across), x, y, upright=True), *beyond(limits.get(up), x, y)]
    dominated = table[~table.on_front]
    marks: list[Mark] = [looks[0]._replace(x=dominated[across].values, y=dominated[up].values)]
    groups = [table.on_front & ~table.meets_limits, table.on_front & table.meets_limits, table.best]
    for look, group in zip(looks[1:], groups, strict=True):
        for row in table[group].to_dict("records"):
            values = [f"{name} = {row[name]:.12g}" for name in found.vary]
            own = [found.statistics[name] for name in found.aims]
            values += [f"{each.label}: {number(row[each.name], each.units)}" for each in own]
            marks.append(look._replace(x=row[across], y=row[up], tip="\n".join(values)))
    return Panel(Frame(x, y, PAGE // 2, 270, backdrop), marks)
