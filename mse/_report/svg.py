"""Write a chart as inline SVG. Matplotlib would take minutes over a report's thousand panels."""

from collections.abc import Iterator, Mapping
from html import escape
from itertools import pairwise

import numpy as np
from markupsafe import Markup

from mse.figures._chart import (
    LEADING,
    Axis,
    Band,
    Chart,
    Frame,
    Label,
    Line,
    Mark,
    Panel,
    Points,
    shorten,
)
from mse.figures._style import Style

TITLE, TOP, TICKS = 20, 8, 24
"""The room above the plotting area, and below it for the ticks."""

SHAPES = {
    "o": "M-5 0a5 5 0 1 0 10 0a5 5 0 1 0-10 0",
    "s": "M-4.5-4.5h9v9h-9z",
    "^": "M0-6 6 5H-6z",
    "D": "M0-6.3 6.3 0 0 6.3-6.3 0z",
    "v": "M0 6 6-5H-6z",
    "P": "M-2-6h4v4h4v4h-4v4h-4v-4h-4v-4h4z",
    "X": "M0-3 3-6 6-3 3 0 6 3 3 6 0 3-3 6-6 3-3 0-6-3-3-6z",
}
"""Matplotlib's markers, ten across."""

SAMPLE = Frame(Axis("", 0, 1, {}), Axis("", 0, 1, {}), 88, 12)
"""The frame of a legend's samples, whose plotting area is 24 by 12."""


class Painter:
    """Each distinct frame is written once, among the page's `definitions`."""

    def __init__(self, styles: Mapping[str, Style]) -> None:
        self._styles = styles
        self._frames: dict[str, int] = {}

    def chart(self, chart: Chart, label: str = "") -> Markup:
        """`label` is markup that leads the caption."""
        if not chart.panels:
            return Markup('<p class="note">{}</p>').format(chart.caption)
        frames = {
            frame: self._frames.setdefault("".join(_frame(frame)), len(self._frames))
            for frame in dict.fromkeys(panel.frame for panel in chart.panels)
        }
        legend = "".join(_legend_entry(*entry) for entry in chart.legend.items())
        panels = "".join(self._panel(panel, frames[panel.frame]) for panel in chart.panels)
        return Markup(
            f"<figure><figcaption>{label} {escape(chart.caption)}"
            f'<span class="legend">{legend}</span></figcaption>'
            f'<div class="panels">{panels}</div></figure>'
        )

    def definitions(self) -> Markup:
        frames = "".join(f'<g id="f{place}">{frame}</g>' for frame, place in self._frames.items())
        return Markup(f'<svg class="definitions" aria-hidden="true"><defs>{frames}</defs></svg>')

    def _panel(self, panel: Panel, frame_number: int) -> str:
        frame, top = panel.frame, TOP + TITLE * bool(panel.title)
        height = top + frame.height + TICKS + LEADING * len(frame.x_label) + 6
        described = ": ".join(filter(None, [panel.title, frame.y.label, frame.x.label]))
        marks = "".join(_mark(mark, frame) for mark in [*_row_names(frame.y), *panel.marks])
        return (
            f'<svg class="panel" viewBox="{-frame.left} {-top} {frame.width} {height}" role="img" '
            f'style="--width:{frame.width}" aria-label="{escape(described)}"'
            f'{_of(panel.procedure)}><use href="#f{frame_number}"/>{self._title(panel)}'
            f"{marks}</svg>"
        )

    def _title(self, panel: Panel) -> str:
        if not panel.title:
            return ""
        style = self._styles[panel.procedure] if panel.procedure else None
        marker, indent = (_marker(style, 6, -15), 17) if style else ("", 0)
        text = shorten(panel.title, (panel.frame.inner_width - indent) / 1.2)  # It is bold.
        return f'{marker}<text class="title" x="{indent}" y="-11">{escape(text)}</text>'


def key(name: str, style: Style | None) -> Markup:
    """A procedure's name, after its marker."""
    marker = _marker(style) if style else ""
    template = Markup('<span class="key"><svg viewBox="-7 -7 14 14">{}</svg><span>{}</span></span>')
    return template.format(Markup(marker), name)


def _frame(frame: Frame) -> Iterator[str]:
    width, height = frame.inner_width, frame.height
    across, down = frame.pixels(list(frame.x.ticks), list(frame.y.ticks))
    lines = [f"M{x:.1f} 0V{height}" for x in across if frame.y.procedures]
    lines = lines or [f"M0 {y:.1f}H{width}" for y in down]
    yield f'<path class="grid" d="{"".join(lines)}"/>'
    yield from (_mark(mark, frame) for mark in frame.backdrop)
    ticks = "".join(f"M{x:.1f} {height}v4" for x in across)
    yield f'<path class="axis" d="M0 0V{height}H{width}{ticks}"/>'
    for x, text in zip(across, frame.x.ticks.values(), strict=True):
        yield f'<text class="tick middle" x="{x:.1f}" y="{height + 18}">{escape(text)}</text>'
    for y, text in zip(down, frame.y.ticks.values(), strict=True):
        if not frame.y.procedures:
            yield f'<text class="tick end" x="-6" y="{y + 4:.1f}">{escape(text)}</text>'
    for row, text in enumerate(frame.x_label):
        y = height + TICKS + 10 + LEADING * row
        yield f'<text class="label middle" x="{width / 2}" y="{y}">{escape(text)}</text>'
    for row, text in enumerate(frame.y_label):
        place = f'transform="rotate(-90)" x="{-height / 2}" y="{14 + LEADING * row - frame.left}"'
        yield f'<text class="label middle" {place}>{escape(text)}</text>'


def _row_names(y: Axis) -> Iterator[Label]:
    """They are no part of the frame, since each is hidden with its procedure."""
    for (row, text), name in zip(y.ticks.items(), y.procedures, strict=False):
        yield Label(-np.inf, row, text, anchor="end", offset=(-6, 0), procedure=name)


def _mark(mark: Mark, frame: Frame) -> str:
    own = _of(mark.procedure)
    if isinstance(mark, Label):
        x, y = frame.pixels(mark.x, mark.y)
        place = f'x="{x + mark.offset[0]:.1f}" y="{y - mark.offset[1] + 4:.1f}"'
        text = escape(mark.text)
        return f'<text class="halo {mark.anchor}" {place} fill="{mark.colour}"{own}>{text}</text>'
    own += f' opacity="{mark.opacity}"' if mark.opacity < 1 else ""
    if isinstance(mark, Band):
        (x, low), (_, high) = frame.pixels(mark.x, mark.low), frame.pixels(mark.x, mark.high)
        outlines = [
            _path(np.append(x[run], x[run][::-1]), np.append(low[run], high[run][::-1]))
            for run in _unbroken(x + low + high)
        ]
        return f'<path d="{"".join(outlines)}" fill="{mark.colour}"{own}/>'
    x, y = map(np.atleast_1d, frame.pixels(mark.x, mark.y))
    if isinstance(mark, Line):
        path = "".join(_path(x[run], y[run]) for run in _unbroken(x + y))
        kind, width = "line dashed" if mark.dashed else "line", mark.width
    elif mark.tip or mark.marker != "o":
        return _markers(mark, x, y, own)
    else:  # A line of no length, with round ends, is the shortest way to write a dot.
        known = ~np.isnan(x + y)
        path = "".join(map("M{:.1f} {:.1f}h0".format, x[known].tolist(), y[known].tolist()))
        kind, width = "line", mark.size
    return f'<path class="{kind}" d="{path}" stroke="{mark.colour}" stroke-width="{width}"{own}/>'


def _markers(mark: Points, x: np.ndarray, y: np.ndarray, attributes: str) -> str:
    style, known = Style(mark.colour, mark.marker), ~np.isnan(x + y)
    shapes = [_marker(style, *at, mark.size) for at in zip(x[known], y[known], strict=True)]
    tip = f"<title>{escape(mark.tip)}</title>" if mark.tip else ""
    return f"<g{attributes}>{tip}{''.join(shapes)}</g>"


def _marker(style: Style, x: float = 0, y: float = 0, size: float = 10) -> str:
    place = f' transform="translate({x:.1f} {y:.1f})scale({size / 10:g})"' if x or y else ""
    return f'<path class="marker" d="{SHAPES[style.marker]}" fill="{style.colour}"{place}/>'


def _legend_entry(meaning: str, mark: Mark) -> str:
    if isinstance(mark, Band):
        mark = mark._replace(x=[0, 1], low=[0, 0], high=[1, 1])
    elif isinstance(mark, Line):
        mark = mark._replace(x=[0, 1], y=[0.5, 0.5])
    else:
        mark = mark._replace(x=0.5, y=0.5)
    sample = _mark(mark._replace(procedure=None), SAMPLE)
    return (
        f'<span{_of(mark.procedure)}><svg viewBox="0 0 24 12" aria-hidden="true">{sample}</svg>'
        f"{escape(meaning)}</span>"
    )


def _of(procedure: str | None) -> str:
    return "" if procedure is None else f' data-procedure="{escape(procedure)}"'


def _unbroken(values: np.ndarray) -> list[slice]:
    """The stretches with no NaN."""
    edges = [-1, *np.flatnonzero(np.isnan(values)).tolist(), len(values)]
    return [slice(a + 1, b) for a, b in pairwise(edges) if b > a + 1]


def _path(x: np.ndarray, y: np.ndarray) -> str:
    points = " ".join(map("{:.1f} {:.1f}".format, x.tolist(), y.tolist()))
    return f"M{points}h0" if len(x) == 1 else f"M{points}"
