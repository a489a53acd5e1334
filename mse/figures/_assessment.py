"""An assessment's spawning biomass beside what our dynamics make of its recruits and catches."""

import re
from collections.abc import Mapping

import numpy as np

from mse.figures._chart import PAGE, Chart, Frame, Line, Mark, Panel, Points, axis, year_axis
from mse.figures._fits import SHADES
from mse.figures._style import INK

MOST_PANELS = 12


def replay_chart(by_model: Mapping[str, Mapping[str, float]]) -> Chart:
    """From each model's quantities in `fits.csv`."""
    shown = list(by_model)[:MOST_PANELS]
    width = PAGE // (1 if len(shown) == 1 else 2 if len(shown) in (2, 4) else 3)
    legend: dict[str, Mark] = {"the file": Points([], [], INK, 5)}
    legend["replayed"] = Line([], [], SHADES[0])
    panels = []
    for om in shown:
        found = by_model[om]
        matches = (re.fullmatch(r"assessed_biomass\[(\d+)\]", name) for name in found)
        years = np.array([int(match[1]) for match in matches if match])
        theirs, ours = (
            np.array([found[f"{whose}_biomass[{year}]"] for year in years])
            for whose in ("assessed", "replayed")
        )
        past = years <= found["assessed_last_year"]
        marks: list[Mark] = [Points(years, theirs, INK, 4.5)]
        marks.append(Line(years[past], ours[past], SHADES[0], 2.0, 0.9))
        if not past.all():
            marks.append(Line(years[~past], ours[~past], SHADES[1], 2.0, 0.9))
            legend["under its forecast's catches"] = Line([], [], SHADES[1])
        x, y = (
            year_axis(years[0] - 1, years[-1] + 1),
            axis("Spawning biomass", theirs, ours, zero=True),
        )
        panels.append(Panel(Frame(x, y, width, 190), marks, om))
    caption = "Spawning biomass is in the file's own units."
    if len(shown) < len(by_model):
        caption += f" The first {len(shown)} of {len(by_model)} models are shown."
    return Chart("The assessment's spawning biomass, and ours", panels, caption, legend)
