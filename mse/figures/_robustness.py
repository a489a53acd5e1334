"""Every procedure under every operating model and trial, as a grid."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mse._base.numbers import number
from mse.figures._chart import shorten, text_width
from mse.figures._decision import Standing, limits_text, standings, verdict
from mse.figures._run import Run
from mse.figures._style import INK, figure_of, new_figure, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

VERDICTS = {"met": "#e1f0fa", "missed": "#fbdcc6", "close": "#fdf6d3"}
WORST, BEST = np.array([250, 251, 252]), np.array([146, 197, 222])


class Square(NamedTuple):
    standing: Standing
    text: str
    colour: str


def grid(run: Run, statistic: str) -> dict[str, list[Square]]:
    """By view, and then procedure. With no objective to colour it, a better value is darker."""
    described = run.statistic(statistic)
    rows = {name: standings(run, view, statistic) for name, view in run.views.items()}
    merit = np.array([[each.value for each in row] for row in rows.values()])
    merit *= 1 if described.better == "higher" else -1
    merit -= np.nanmin(merit, initial=np.inf)
    merit = np.nan_to_num(merit / (np.nanmax(merit, initial=0) or 1))
    shades = np.rint(WORST + merit[..., None] * (BEST - WORST)).astype(int).tolist()
    return {
        name: [
            Square(each, number(each.value, described.units) + each.sign, _colour(each, shade))
            for each, shade in zip(row, row_shades, strict=True)
        ]
        for (name, row), row_shades in zip(rows.items(), shades, strict=True)
    }


def explanation(run: Run, statistic: str) -> str:
    described = run.statistics[statistic]
    if (objective := run.objectives.get(statistic)) is None:
        return f"Darker is {described.better}, which is better."
    return (
        f"✓ is {limits_text(objective, described.units)}; ✗ is not; ? is within Monte Carlo error "
        "of the limit."
    )


def robustness_figure(
    run: Run, procedures: Sequence[str], statistic: str, ax: "Axes | None" = None
) -> "Figure":
    from matplotlib.colors import to_rgb

    rows = [
        [row[place] for place in run.places(procedures)] for row in grid(run, statistic).values()
    ]
    labels = [shorten(view.label, 400) for view in run.views.values()]
    width = max(map(text_width, labels)) / 80 + 0.95 * len(procedures) + 1
    figure = new_figure(max(width, 7), 0.28 * len(rows) + 2.2) if ax is None else figure_of(ax)
    axes = figure.subplots() if ax is None else ax
    axes.imshow([[to_rgb(cell.colour) for cell in row] for row in rows], aspect="auto")
    for y, row in enumerate(rows):
        for x, cell in enumerate(row):
            axes.text(x, y, cell.text, ha="center", va="center", size=9, color=INK)
    names = [plain(shorten(name, 150)) for name in procedures]
    axes.set_xticks(range(len(names)), names, rotation=30, ha="right", rotation_mode="anchor")
    axes.set_yticks(range(len(rows)), list(map(plain, labels)))
    axes.set(xlabel="Procedure", ylabel="Operating model", frame_on=False)
    axes.tick_params(length=0, labelsize=9)
    label = run.statistics[statistic].label
    title = plain(f"{label}\n{explanation(run, statistic)}")
    if ax is None:
        figure.suptitle(f"{plain(run.attributes['title'])}\n{title}", size=10)
    else:
        ax.set_title(title, size=10)
    return figure


def _colour(standing: Standing, shade: list[int]) -> str:
    return VERDICTS.get(verdict(standing), f"#{bytes(shade).hex()}")
