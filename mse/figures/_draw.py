"""Draw a chart with matplotlib."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from mse._base.errors import InputError
from mse.figures._chart import (
    PAGE,
    Band,
    Chart,
    Frame,
    Label,
    Line,
    Mark,
    Panel,
    shorten,
    text_width,
    wrap,
)
from mse.figures._style import GRID, INK, MUTED, figure_of, new_figure, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

PIXELS_AN_INCH, POINTS_A_PIXEL, SIZE = 88, 72 / 88, 9
"""A little larger than the page, since matplotlib's own font is wider than the page's."""
ALIGNMENT = {"start": "left", "middle": "center", "end": "right"}


def draw(chart: Chart, subject: str, ax: "Axes | None" = None) -> "Figure":
    """`subject` names the study and the operating model, below the chart's title.

    On the caller's own `ax` go only the panel and its legend.
    """
    if not chart.panels:
        raise InputError(chart.caption or "There is nothing to draw.")
    handles, labels = _samples(list(chart.legend.values())), list(map(plain, chart.legend))
    if ax is not None:
        figure = figure_of(ax)
        if len(chart.panels) > 1:
            raise InputError(
                f"ax: holds one panel, and this figure ({chart.title}) has {len(chart.panels)}. "
                "Leave out ax, or narrow the figure to one panel with its other arguments."
            )
        _panel(ax, chart.panels[0])
        if handles:
            legend = ax.legend(handles, labels, fontsize=SIZE - 1, framealpha=0.6, edgecolor="none")
            legend.set_zorder(max(each.get_zorder() for each in ax.get_children()) + 1)
        return figure
    first = chart.panels[0].frame
    columns = min(chart.columns or PAGE // first.width, len(chart.panels))
    rows, width = -(-len(chart.panels) // columns), max(columns * first.width, PAGE // 2)
    heading, caption = (
        [chart.title, *wrap(subject, width / 1.3, 2)],
        wrap(chart.caption, width - 60, 6),
    )
    per_line = max(width // int(max(map(text_width, chart.legend), default=0) + 70), 1)
    extra = 18 * len(heading + caption) + 20 * -(-len(chart.legend) // per_line) + 30
    height = rows * (first.height + 75) + extra
    figure = new_figure(width / PIXELS_AN_INCH, height / PIXELS_AN_INCH)
    figure.suptitle(
        plain("\n".join(heading)), size=SIZE + 1, weight="bold", color=INK, x=0.01, ha="left"
    )
    body = figure.subfigures(squeeze=False)[0, 0]
    body.suptitle(plain("\n".join(caption)), size=SIZE, color=MUTED, x=0.01, ha="left")
    grid = body.add_gridspec(rows, columns, wspace=0.05, hspace=0.05)
    for place, panel in enumerate(chart.panels):
        _panel(body.add_subplot(grid[place]), panel)
    options = {"ncols": per_line, "frameon": False, "fontsize": SIZE}
    figure.legend(handles, labels, loc="outside lower center", **options)
    return figure


def _panel(axes: "Axes", panel: Panel) -> None:
    frame = panel.frame
    for order, mark in enumerate([*frame.backdrop, *panel.marks]):
        _mark(axes, mark, frame, order + 2)
    axes.set(xlim=(frame.x.low, frame.x.high), ylim=(frame.y.low, frame.y.high), axisbelow=True)
    for drawn, along, label in (
        (axes.xaxis, frame.x, frame.x_label),
        (axes.yaxis, frame.y, frame.y_label),
    ):
        drawn.set_ticks(list(along.ticks), list(map(plain, along.ticks.values())))
        drawn.set_label_text(plain("\n".join(label)), size=SIZE, color=INK)
    title = plain(shorten(panel.title, frame.inner_width / 1.1))
    axes.set_title(title, loc="left", size=SIZE, weight="bold", color=INK)
    axes.grid(axis="x" if frame.y.procedures else "y", color=GRID)
    axes.tick_params(labelsize=SIZE, colors=MUTED, left=False)
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(MUTED)


def _mark(axes: "Axes", mark: Mark, frame: Frame, order: int) -> None:
    def within(values: Any, along: Any = frame.y) -> Any:
        return np.clip(np.atleast_1d(values), *sorted([along.low, along.high]))

    x = within(mark.x, frame.x)
    common: dict[str, Any] = {"zorder": order, "clip_on": False, "in_layout": False}
    if isinstance(mark, Label):
        axes.annotate(
            plain(mark.text),
            (mark.x, mark.y),
            (mark.offset[0] * POINTS_A_PIXEL, mark.offset[1] * POINTS_A_PIXEL),
            textcoords="offset points",
            ha=ALIGNMENT[mark.anchor],
            va="center",
            size=SIZE,
            color=mark.colour,
            bbox={"facecolor": "white", "alpha": 0.5, "linewidth": 0, "pad": 0.5},
            **common,
        )
    elif isinstance(mark, Band):
        axes.fill_between(x, within(mark.low), within(mark.high), **_look(mark), **common)
    else:
        axes.plot(x, within(mark.y), **_look(mark), **common)


def _samples(marks: Sequence[Mark]) -> list[Any]:
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    return [Patch(**_look(m)) if isinstance(m, Band) else Line2D([], [], **_look(m)) for m in marks]


def _look(mark: Any) -> dict[str, Any]:
    look = {"color": mark.colour, "alpha": mark.opacity}
    if isinstance(mark, Band):
        return look | {"linewidth": 0}
    if isinstance(mark, Line):
        return look | {"linewidth": mark.width * POINTS_A_PIXEL, "ls": "--" if mark.dashed else "-"}
    size = mark.size * POINTS_A_PIXEL
    return look | {"marker": mark.marker, "markersize": size, "markeredgewidth": 0, "ls": ""}
