"""Each source of data beside what the models fit to it."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from mse.figures._chart import (
    PAGE,
    Axis,
    Chart,
    Frame,
    Line,
    Mark,
    Panel,
    Points,
    axis,
    text_width,
    year_axis,
)
from mse.figures._run import Run, View
from mse.figures._style import INK

if TYPE_CHECKING:
    import pandas as pd

SHADES = ("#44aa99", "#aa4499", "#999933", "#4477aa", "#cc6677", "#117733", "#88ccee", "#882255")
"""Tol's, and none of the procedures'. With more fits than these, all take the first."""


def fitted_models(run: Run, view: View) -> tuple[str, ...]:
    """The models under whose names the view's distinct fits are stored."""
    names, first = list(run.weights), run.table("fit_of")
    return tuple(dict.fromkeys(first[names[om]] for om in view.weights))


def fits_chart(run: Run, models: Sequence[str]) -> Chart:
    """A panel for each source. A composition is averaged over its years."""
    several = len(models) > len(SHADES)
    colours = {om: SHADES[0 if several else place] for place, om in enumerate(models)}
    table = run.observations[run.observations.om.isin(models)]
    sources = table.groupby(["source", "kind"], sort=False)
    width = PAGE // (2 if len(sources) in (1, 2, 4) else 3)
    panels = [_panel(name, kind, rows, colours, width) for (name, kind), rows in sources]
    origin = "simulated data" if run.attributes["data_origin"] == "simulated" else "observed"
    legend: dict[str, Mark] = {origin: Points([], [], INK, 5)}
    for om, colour in colours.items():
        legend[f"each of {len(models)} fits" if several else f"fit of {om}"] = Line([], [], colour)
    return Chart("Fits to the data", panels, "Lines are the best fit of each model.", legend)


def _panel(
    name: str, kind: str, rows: "pd.DataFrame", colours: dict[str, str], width: int
) -> Panel:
    if kind == "composition":
        years = f"{rows.year.min()} to {rows.year.max()}"
        means = rows.groupby(["om", "position", "label"], sort=False)[["observed", "fitted"]].mean()
        rows, along = means.reset_index().sort_values("position"), "position"
        x = class_axis(rows, width)
        y = axis(f"Mean share,\n{years}", rows.observed, rows.fitted, units="share", zero=True)
    else:
        x, along = year_axis(rows.year.min() - 1, rows.year.max() + 1), "year"
        label = "Index" if kind == "index" else "Value"
        y = axis(f"{label}, in the data's units", rows.observed, rows.fitted, zero=True)
    marks: list[Mark] = []
    for (om, *_), line in rows.groupby(["om", "position"] if along == "year" else ["om"]):
        fitted = line.set_index(along).fitted
        if kind == "composition":  # Classes with no data, as between the sexes, break the line.
            fitted = fitted.reindex(range(fitted.index.min(), fitted.index.max() + 1))
        marks.append(Line(fitted.index.to_numpy(), fitted.to_numpy(), colours[om], 1.6, 0.9))
    seen = rows.drop_duplicates([along, "observed"])
    marks.append(Points(seen[along].to_numpy(), seen.observed.to_numpy(), INK, 4.5))
    return Panel(Frame(x, y, width, 150), marks, name)


def class_axis(rows: "pd.DataFrame", width: int) -> Axis:
    """As many of the classes' names as fit."""
    names = dict(zip(rows.position, rows.label, strict=True))
    low, high = min(names) - 0.5, max(names) + 0.5
    apart = (max(map(text_width, names.values())) + 10) * (high - low) / (width - 90)
    ticks: dict[float, str] = {}
    for place in sorted(names):
        if place - max(ticks, default=-np.inf) >= apart and high - place >= apart / 5:
            ticks[place] = names[place]
    return Axis("Age or size class", low, high, ticks)
