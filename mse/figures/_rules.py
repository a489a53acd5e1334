"""The shape of each rule: how its TAC answers the level of the index, and its trend."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mse._simulation.shapes import DRIVERS, RECENT_YEARS
from mse._study.calendar import Schedule
from mse._study.management import Management
from mse.figures._chart import PAGE, Axis, Chart, Frame, Label, Line, Mark, Panel, axis
from mse.figures._quantiles import LEVELS, fan, fan_legend, quantiles
from mse.figures._run import Floats, Run
from mse.figures._style import MUTED, PAST
from mse.figures._trajectories import INDEX, main_series, past_and_future

BINS, FEWEST_IN_BIN = 25, 10
AXES = {
    "level": Axis("Index over its recent mean", 0, 2.5, {0: "0", 1: "1", 2: "2"}),
    "trend": Axis("Yearly change in the index", -0.3, 0.3, {-0.2: "-20%", 0: "0%", 0.2: "+20%"}),
}
CAPTIONS = {
    "level": f"The next TAC, had each index stood steady for the last {RECENT_YEARS} years, at a "
    "multiple of its real mean over them.",
    "trend": f"The change to the next TAC, had each index risen or fallen steadily over the last "
    f"{RECENT_YEARS} years, about its real mean.",
}
SIMULATED = (
    " A range is not a rule's shape. It is drawn where that was not worked out, as for a rule that "
    "acts on an assessment, and is of the decisions that were made in all the simulated years."
)


def rules_chart(run: Run, procedures: Sequence[str], driver: str) -> Chart:
    """A panel for each procedure. `driver` is "level" or "trend"."""
    curves = {name: found for name in procedures if (found := _what_if(run, name, driver))}
    others = [name for name in procedures if name not in curves]
    ranges = _as_simulated(run, others, driver) if others and run.kept else {}
    heights = [*(tac for _, tac in curves.values()), *(r[1:4] for r in ranges.values())]
    if driver == "level":
        highest = 1.5 * max([0.0, *(np.nanmax(tac, initial=0) for _, tac in curves.values())])
        y = axis(f"TAC ({run.study['units']})", [highest], *heights, zero=True)
    else:
        y = axis("Change in TAC", [-0.25, 0.25], *heights, units="share")
    x, today = AXES[driver], float(driver == "level")
    frame = Frame(x, y, PAGE // 4, 120, [Line([today] * 2, [y.low, y.high], PAST, 0.6)])
    panels = []
    for name in procedures:
        colour = run.styles[name].colour
        marks: list[Mark] = []
        if name in curves:
            asked, tac = curves[name]
            asked = np.where((y.low <= asked) & (asked <= y.high), asked, np.nan)
            marks += [Line(DRIVERS[driver], asked, colour, 1.2, dashed=True)]
            marks += [Line(DRIVERS[driver], tac, colour, 2.4)]
        elif name in ranges:
            marks += fan(_edges(x)[:-1] + np.diff(_edges(x)) / 2, ranges[name], colour)
        if all(np.isnan(mark.y).all() for mark in marks if isinstance(mark, Line)):
            middle = (x.low + x.high) / 2, (y.low + y.high) / 2
            marks = [Label(*middle, "too few decisions to show", MUTED, "middle")]
        panels.append(Panel(frame, marks, name, name))
    legend: dict[str, Mark] = fan_legend(PAST) if ranges else {}
    if curves:
        legend["the TAC that is set"] = Line([], [], PAST, 2.4)
        legend["before the limits on it"] = Line([], [], PAST, 1.2, dashed=True)
    caption = CAPTIONS[driver] + SIMULATED * bool(others)
    return Chart(f"How the TAC answers the {driver} of the index", panels, caption, legend)


def _what_if(run: Run, procedure: str, driver: str) -> tuple[Floats, Floats] | None:
    """What the rule asks for, and what is set."""
    if (rows := run.rules.get((procedure, driver))) is None or rows.tac.isna().all():
        return None
    tacs = rows[["asked", "tac"]].to_numpy().T
    asked, tac = tacs if driver == "level" else _change(tacs, rows.last_tac.to_numpy())
    return asked, tac


def _as_simulated(run: Run, procedures: Sequence[str], driver: str) -> dict[str, Floats]:
    """By procedure, (quantile, bin of the driver), over the main view's decisions."""
    view, ranges = run.main, {}
    past, future = past_and_future(run, view, series := main_series(run, view))
    tacs, shares = view.sample(run.future.tac), view.shares(run.kept)
    for name, place in zip(procedures, run.places(procedures), strict=True):
        management = Management(**run.study["resolved"]["procedures"][name]["management"])
        lag, years = management.lag(series.removeprefix(INDEX)), run.future.year.values
        due = list(map(Schedule.after(management, years[0] - 1).is_due, years.tolist()))
        unknown = np.full((lag + RECENT_YEARS, len(shares)), np.nan)
        seen = np.concatenate([unknown, past, future[place]])[: -lag or None]
        windows = sliding_window_view(seen, RECENT_YEARS, axis=0)[-len(tacs[place]) :]
        if driver == "level":
            level = _mean(windows)
            x, y = level / level[np.argmax(due)], tacs[place]
        else:  # The first decision is left out, since it changes a TAC that is not stored.
            before = np.concatenate([unknown[:1], tacs[place, :-1]])
            x, y = _trend(windows), _change(tacs[place], before)
        bins = np.digitize(x[due], _edges(AXES[driver])) - 1
        ranges[name] = _binned(bins, y[due], np.broadcast_to(shares, bins.shape))
    return ranges


def _binned(bins: Any, values: Floats, shares: Floats) -> Floats:
    ranges = np.full((len(LEVELS), BINS), np.nan)
    for each in range(BINS):
        if np.count_nonzero(within := (bins == each) & ~np.isnan(values)) >= FEWEST_IN_BIN:
            ranges[:, each] = quantiles(values[within], shares[within])
    return ranges


def _edges(x: Axis) -> Floats:
    return np.linspace(x.low, x.high, BINS + 1)


def _change(tac: Floats, before: Floats) -> Floats:
    """NaN from a closed fishery."""
    return tac / np.where(before > 0, before, np.nan) - 1


def _mean(windows: Floats) -> Floats:
    count = (~np.isnan(windows)).sum(axis=-1)
    return np.nansum(windows, axis=-1) / np.where(count > 0, count, np.nan)


def _trend(windows: Floats) -> Floats:
    """The yearly change, from the least-squares slope of ln(index) on year."""
    with np.errstate(all="ignore"):
        years = np.where(np.isnan(windows), np.nan, np.arange(RECENT_YEARS))
        years -= _mean(years)[..., None]
        return np.expm1(_mean(years * np.log(windows)) / _mean(years**2))
