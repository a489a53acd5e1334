"""Who catches what, and where the stock is: means by fleet and by area."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from mse.figures._chart import PAGE, Chart, Frame, Line, Mark, Panel, axis, year_axis
from mse.figures._quantiles import sample_note
from mse.figures._run import Floats, Run, View
from mse.figures._style import PAST

By = Literal["fleet", "area"]
VARIABLES = {"fleet": ("catch", "Catch"), "area": ("spawning_biomass", "Spawning biomass")}
MOST_PANELS, YEARS_OF_HISTORY = 12, 25


class PartMeans(NamedTuple):
    """Means over replicates: by past year, and by (procedure, projected year)."""

    past: Floats
    future: Floats


def parts_of(run: Run, view: View, by: By) -> dict[str, PartMeans]:
    """Those that all the view's models have, if there are several. The least are summed."""
    if by not in run.parts:
        return {}
    groups, shares = run.parts[by], view.shares(run.kept)
    names = groups[1][by].values.tolist()
    past, future = (view.sample(each[VARIABLES[by][0]]) @ shares for each in groups)
    past, sizes = past[-YEARS_OF_HISTORY:], future.mean(axis=(0, 1))
    known = [place for place in range(len(names)) if sizes[place] + past[-3:, place].sum() > 0]
    least = sorted(known, key=lambda place: -sizes[place])[MOST_PANELS - 1 :]
    least = least if len(least) > 1 else []
    members = {names[place]: [place] for place in known if place not in least}
    members |= {f"{len(least)} others": least} if least else {}
    found = {
        n: PartMeans(past[:, own].sum(-1), future[..., own].sum(-1)) for n, own in members.items()
    }
    return found if np.isfinite(sizes).sum() > 1 else {}


def parts_chart(run: Run, view: View, procedures: Sequence[str], by: By) -> Chart:
    """A panel for each fleet or area, with a line for each procedure."""
    label = VARIABLES[by][1]
    title, panels = f"{label} by {by}", []
    for name, (past, future) in parts_of(run, view, by).items():
        before, future = run.past.year.values[-len(past) :], future[run.places(procedures)]
        years = np.append(before[-1], run.future.year.values)
        y = axis(f"{label} ({run.study['units']})", past, future, zero=True)
        frame = Frame(
            year_axis(before[0], years[-1]), y, PAGE // 3, 136, [Line(before, past, PAST, 2)]
        )
        lines: list[Mark] = [
            Line(years, np.append(past[-1], own), run.styles[each].colour, 2, procedure=each)
            for each, own in zip(procedures, future, strict=True)
        ]
        panels.append(Panel(frame, lines, name))
    if not panels:
        return Chart(title, [], f"These results have no yearly values for several {by}s.")
    legend: dict[str, Mark] = {"the past": Line([], [], PAST, 2)}
    legend |= {
        each: Line([], [], run.styles[each].colour, 2, procedure=each) for each in procedures
    }
    caption = f"Means, so that the {by}s add up. Each panel has its own scale. "
    return Chart(title, panels, caption + sample_note(run, view, run.kept), legend, 3)
