"""Exceptional circumstances: how often a protocol sounds the alarm, and new data in their range."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mse._results.circumstances import Comparison, OrdinaryRange, SimulatedData
from mse._study.circumstances import REPORTED_CATCH, Protocol
from mse.figures._chart import PAGE, Band, Chart, Frame, Line, Mark, Panel, Points, axis, year_axis
from mse.figures._run import Floats, Run
from mse.figures._style import COLOURS, INK, LIMIT, MUTED

YEARS_SHOWN = 12
"""Of the data, before any that are new."""
RANGE = COLOURS[0]


@dataclass(frozen=True)
class Alarms:
    """The chance that the protocol has been met by the data up to each of the projected `years`.

    `false` is (procedure, year), under the reference set, and each of `trials` is the same.
    `series` are those that were watched and simulated.
    """

    years: NDArray[np.int64]
    series: list[str]
    false: Floats
    trials: dict[str, Floats]

    def half_by(self, chances: Floats) -> int | None:
        """The year by which at least half of the futures have had an alarm, if there is one."""
        reached = self.years[chances >= 0.5 - 1e-9]
        return int(reached[0]) if reached.size else None


def alarms(run: Run, protocol: Protocol) -> Alarms:
    """Treat each simulated future as real data, and hold it to the reference set's range."""
    data, main = SimulatedData(run.future, run.past), run.main
    views = [main, *(run.views[name] for name in run.trials)]
    samples = [(view.counts(run.kept), view.shares(run.kept)) for view in views]
    projected = data.years >= run.future.year.values[0]
    chances = np.zeros((len(views), len(run.procedures), projected.sum()))
    simulated: dict[str, None] = {}
    for place, procedure in enumerate(run.procedures):
        alarmed = [np.zeros((len(shares), len(data.years)), bool) for _, shares in samples]
        for series in protocol.watched(data.indices):
            real = None if series == REPORTED_CATCH else data.real(series, next(iter(main.weights)))
            usual = None
            for so_far, (counts, shares) in zip(alarmed, samples, strict=True):
                values = data.values(series, procedure, counts, real)
                usual = usual or OrdinaryRange.of(series, values, shares, protocol.level)
                so_far |= usual.alarmed(values, projected, protocol)
            if usual and not np.isnan(usual.median).all():
                simulated[series] = None
        for row, (so_far, (_, shares)) in enumerate(zip(alarmed, samples, strict=True)):
            chances[row, place] = (shares @ so_far[:, projected]).clip(max=1)
    trials = dict(zip(run.trials, chances[1:], strict=True))
    return Alarms(data.years[projected], list(simulated), chances[0], trials)


def alarm_chart(run: Run, found: Alarms) -> Chart:
    across = year_axis(*found.years[[0, -1]])
    frame = Frame(across, axis("Chance of an alarm", [0, 1], units="share", zero=True), 320, 150)

    def lines(chances: Floats, dashed: bool) -> list[Mark]:
        width, opacity = (1, 0.6) if dashed else (2, 1)
        return [
            Line(found.years, own, run.styles[name].colour, width, opacity, dashed, name)
            for name, own in zip(run.procedures, chances, strict=True)
        ]

    panels = [Panel(frame, lines(found.false, False), "Reference set: false alarms")]
    for trial, chances in found.trials.items():
        panels.append(Panel(frame, [*lines(found.false, True), *lines(chances, False)], trial))
    legend: dict[str, Mark] = {
        name: Line([], [], run.styles[name].colour, 2, procedure=name) for name in run.procedures
    }
    if found.trials:
        legend["false alarms, for comparison"] = Line([], [], MUTED, 1, dashed=True)
    caption = "The chance that the data up to each year have made circumstances exceptional."
    return Chart("Exceptional circumstances", panels, caption, legend)


class RealSeries(NamedTuple):
    label: str
    years: NDArray[np.int64]
    values: Floats


def new_data_chart(
    data: Mapping[str, RealSeries], comparisons: Sequence[Comparison], protocol: Protocol
) -> Chart:
    """A panel for each series, with the simulated range behind each value that was checked."""
    known = [year for each in data.values() for year in each.years[~np.isnan(each.values)]]
    new = [each.year for each in comparisons]
    last = max([*known, *new])
    first = max(min([last - YEARS_SHOWN + 1, *(year - 5 for year in new)]), min(known))
    panels = []
    for name, (label, years, values) in data.items():
        own = [each for each in comparisons if each.series == name]
        shown = (years >= first) & ~np.isnan(values)
        years, values = years[shown], values[shown]
        marks = [mark for each in own for mark in _range(each)]
        marks += [Line(years, values, INK, 1), Points(years, values, INK, 5)]
        marks += [_stray(each) for each in own if each.verdict != "inside"]
        up = axis(label, values, [each.upper for each in own], zero=True)
        frame = Frame(year_axis(first - 0.5, last + 0.5), up, *_size(len(data)))
        panels.append(Panel(frame, marks, name))
    legend: dict[str, Mark] = {"observed": Points([], [], INK, 5)}
    if not comparisons:
        return Chart("The latest data", panels, "")
    legend[f"simulated {protocol.range_in_words}"] = Band([], [], [], RANGE, 0.25)
    legend["simulated median"] = Line([], [], RANGE, 2)
    for each in (each for each in comparisons if each.verdict != "inside"):
        legend["missing" if each.verdict == "missing" else "outside the range"] = _stray(each)
    caption = "The data, and the range that the evaluation simulated for those that are new."
    return Chart("New data against the simulated range", panels, caption, legend)


def estimates_chart(estimates: Mapping[str, RealSeries]) -> Chart:
    """A panel for each thing that an estimator estimated."""
    panels = []
    for title, (label, years, values) in estimates.items():
        up = axis(label, values, zero=True, steps=3)
        frame = Frame(year_axis(*years[[0, -1]]), up, PAGE // 3, 90)
        marks: list[Mark] = [Line(years, values, INK), Points(years[-1], values[-1], INK, 6)]
        panels.append(Panel(frame, marks, title))
    return Chart("The assessment", panels, "What the procedure's estimator makes of the data.")


def _size(panels: int) -> tuple[int, int]:
    return (PAGE // 2, 150) if panels <= 2 else (PAGE // 3, 110 if panels == 3 else 90)


def _range(each: Comparison) -> list[Mark]:
    x = [each.year - 0.4, each.year + 0.4]
    return [
        Band(x, [each.lower] * 2, [each.upper] * 2, RANGE, 0.25),
        Line(x, [each.median] * 2, RANGE, 2),
    ]


def _stray(each: Comparison) -> Points:
    if each.verdict == "missing":
        return Points(each.year, each.median, LIMIT, 11, "X")
    return Points(each.year, each.observed, LIMIT, 11, "D")
