"""A chart as plain data, which the report writes as SVG and `mse.figures` draws with matplotlib.

Two renderers earn their place. The report's own SVG is small enough to hold every model's charts in
one file, keeps text as text, and tags each mark with its procedure, so that a reader can hide it.
Users who want a figure for a paper want matplotlib's. Each chart is described once for both.

Sizes are in the pixels of a page that is `PAGE` wide.
"""

import math
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mse.figures._style import INK

PAGE, FONT, LEADING = 960, 12, 15
Anchor: TypeAlias = Literal["start", "middle", "end"]


class Line(NamedTuple):
    """NaN makes a gap. Any mark with a `procedure` is hidden with it."""

    x: ArrayLike
    y: ArrayLike
    colour: str
    width: float = 1.5
    opacity: float = 1.0
    dashed: bool = False
    procedure: str | None = None


class Band(NamedTuple):
    x: ArrayLike
    low: ArrayLike
    high: ArrayLike
    colour: str
    opacity: float = 1.0
    procedure: str | None = None


class Points(NamedTuple):
    """`tip` is shown when the reader points at them."""

    x: ArrayLike
    y: ArrayLike
    colour: str
    size: float = 4.0
    marker: str = "o"
    opacity: float = 1.0
    tip: str = ""
    procedure: str | None = None


class Label(NamedTuple):
    """Text centred on a height. `offset` is to the right and up."""

    x: float
    y: float
    text: str
    colour: str = INK
    anchor: Anchor = "start"
    offset: tuple[float, float] = (0.0, 0.0)
    procedure: str | None = None


Mark: TypeAlias = Line | Band | Points | Label


@dataclass(frozen=True)
class Axis:
    """It runs from `low` to `high`. The `ticks` of an axis of procedures are their names."""

    label: str
    low: float
    high: float
    ticks: dict[float, str]
    procedures: Sequence[str] = ()

    def share(self, values: ArrayLike) -> NDArray[np.float64]:
        """How far along the axis each value lies. What is beyond an end is drawn on it."""
        return ((np.asarray(values, float) - self.low) / (self.high - self.low)).clip(0, 1)


@dataclass(frozen=True, eq=False)
class Frame:
    """Axes and what lies behind the marks. Panels may share one, which the page then holds once."""

    x: Axis
    y: Axis
    width: int
    height: int
    backdrop: Sequence[Mark] = ()

    @cached_property
    def x_label(self) -> list[str]:
        return wrap(self.x.label, self.width - self.left - 14, 3)

    @cached_property
    def y_label(self) -> list[str]:
        return wrap(self.y.label, self.height, 3)

    @cached_property
    def left(self) -> float:
        widest = max(map(text_width, self.y.ticks.values()), default=0)
        return math.ceil(max(widest, 32) + LEADING * len(self.y_label) + 14)

    @property
    def inner_width(self) -> float:
        """`width` is the whole panel's, and `height` that of the plotting area alone."""
        return self.width - self.left - 18

    def pixels(self, x: ArrayLike, y: ArrayLike) -> tuple[Any, Any]:
        """From the top left of the plotting area."""
        return self.x.share(x) * self.inner_width, (1 - self.y.share(y)) * self.height


class Panel(NamedTuple):
    frame: Frame
    marks: Sequence[Mark]
    title: str = ""
    procedure: str | None = None


@dataclass(frozen=True)
class Chart:
    """Panels run across the page, and wrap. `legend` gives a sample of each mark by its meaning.

    With no panels, the `caption` says why.
    """

    title: str
    panels: Sequence[Panel]
    caption: str = ""
    legend: dict[str, Mark] = field(default_factory=dict)
    columns: int | None = None
    """How many panels make a row, if not as many as fit the page."""


def axis(
    label: str,
    *values: ArrayLike,
    units: str = "",
    zero: bool = False,
    steps: int = 4,
    spare: float = 0.06,
) -> Axis:
    """An axis with round ticks that takes in all the values, with a little room to spare."""
    finite = np.concatenate([np.ravel(np.asarray(each, float)) for each in values])
    finite = finite[np.isfinite(finite)]
    least, most = (finite.min(), finite.max()) if finite.size else (0.0, 1.0)
    if zero:
        least, most = min(least, 0.0), max(most, 0.0)
    room = spare * (most - least)
    if room <= 1e-6 * abs(most):
        room = 0.1 * abs(most) or (0.05 if units == "share" else 1.0)
    low, high = 0.0 if zero and least == 0 else least - room, most + room
    step = _round_step((high - low) / steps)
    ticks = _multiples(step, max(low, 0.0) if least >= 0 else low, high)
    if units == "share" and most <= 1:
        ticks = [tick for tick in ticks if tick <= 1 + 1e-9]
    return Axis(label, low, high, {tick: _tick(tick, step, units) for tick in ticks})


def year_axis(first: float, last: float, steps: int = 4) -> Axis:
    first, last = (first - 0.5, last + 0.5) if first == last else (first, last)
    ticks = _multiples(max(_round_step((last - first) / steps), 1), first, last)
    return Axis("Year", first, last, {tick: f"{tick:.0f}" for tick in ticks})


def text_width(text: str) -> float:
    """Roughly, in Arial and its like, and rather over than under."""
    return FONT * sum(map(_letter_width, text))


def shorten(text: str, width: float) -> str:
    """Cut from the middle, since names that differ tend to do so at their ends."""
    keep, short = min(len(text), int(width)), text
    while keep > 1 and text_width(short) > width:
        keep -= 1
        short = f"{text[: keep // 2]}…{text[len(text) - (keep + 1) // 2 :]}"
    return short


def wrap(text: str, width: float, most: int) -> list[str]:
    """Into at most so many lines, keeping its own line breaks if there is room for them."""
    lines: list[str] = []
    for paragraph in text.splitlines():
        for place, word in enumerate(paragraph.split()):
            if len(lines) == most or (place and text_width(f"{lines[-1]} {word}") <= width):
                lines[-1] += f" {word}"
            else:
                lines.append(word)
    return [shorten(line, width) for line in lines]


def _letter_width(letter: str) -> float:
    if letter in " .,:;!|'()[]ijlftrI-/":
        return 0.33
    if letter in "mwMW%@…" or unicodedata.east_asian_width(letter) in "WF":
        return 1.0
    return 0.74 if letter.isupper() or letter in "<>=+&#" else 0.58


def _round_step(rough: float) -> float:
    power = 10.0 ** math.floor(math.log10(rough))
    return power * next(m for m in (1, 2, 5, 10) if m * power >= 0.75 * rough)


def _multiples(step: float, low: float, high: float) -> list[float]:
    first, last = math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9)
    return [count * step for count in range(first, last + 1)]


def _tick(value: float, step: float, units: str) -> str:
    scale, sign = (100, "%") if units == "share" else (1, "")
    if not 1e-5 < step * scale < 1e7:
        return f"{value * scale:.6g}{sign}"
    return f"{value * scale:,.{max(0, -math.floor(math.log10(step * scale) + 1e-9))}f}{sign}"
