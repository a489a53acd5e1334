"""Name the points of a scatter plot so that no name covers another, or a point."""

from collections.abc import Iterator, Mapping

import numpy as np

from mse.figures._chart import Anchor, Frame, Label, Line, Mark, shorten, text_width
from mse.figures._run import Floats
from mse.figures._style import INK, Style

NEAR = 9
MOST_NAMED = 100
"""Among more points than this, a name could not be matched to its own."""
_ANGLES = np.radians([-45, -135, 45, 135, 0, 180, -90, 90, -65, -115, 65, 115, -82, 82, -20, 20])
_WAYS = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)]).round(3)
STEPS = np.concatenate([far * _WAYS for far in (NEAR, 18, 28, 40, 54, 70, 88, 110)])
"""From a point to the near edge of its label, in pixels to the right and down; the best first."""
_TO_MIDDLE = np.column_stack([np.sign(STEPS[:, 0]), STEPS[:, 1] / np.hypot(*STEPS.T)])


def point_labels(frame: Frame, styles: Mapping[str, Style], x: Floats, y: Floats) -> Iterator[Mark]:
    """Each procedure's name at the nearest free place, with a line to its point if that is far.

    Where there is no room the name is left out, and the legend must serve.
    """
    if len(styles) > MOST_NAMED:
        return
    centres = np.column_stack(frame.pixels(x, y))
    area = np.array([frame.inner_width, frame.height])
    per_pixel = np.array([frame.x.high - frame.x.low, frame.y.low - frame.y.high]) / area
    points = np.column_stack([centres, np.full(centres.shape, 6.0)])
    labels, leaders = np.empty((0, 4)), np.empty((0, 4))
    for place in np.argsort(-np.abs(centres[:, 0] - area[0] / 2), kind="stable"):
        name, centre, point = list(styles)[place], centres[place], np.array([x[place], y[place]])
        text, others = shorten(name, 170), np.delete(points, place, axis=0)
        half = np.array([text_width(text) / 2 + 1, 7.5])
        middles = centre + STEPS + _TO_MIDDLE * half
        along = centre + STEPS[:, None] * np.linspace(0, 1, 14)[:, None]
        free = ((middles >= half) & (middles + half <= area)).all(axis=1)
        free &= ~_touches(middles, half, np.concatenate([points, labels, leaders]))
        free &= ~_touches(along, np.zeros(2), labels).any(axis=1)
        plain = ~_touches(middles, half + NEAR, others)  # Not to be taken for another's name.
        direct = ~_touches(along[:, 4:], np.zeros(2), others).any(axis=1)
        if not (merit := free * (1 + 2 * plain + direct)).any():
            continue
        best = merit.argmax()
        step, middle = STEPS[best], middles[best]
        labels = np.vstack([labels, np.append(middle, half)])
        if best >= len(_WAYS):
            leaders = np.vstack([leaders, np.pad(along[best], ((0, 0), (0, 2)))])
            leader = np.column_stack([point, point + step * per_pixel])
            yield Line(leader[0], leader[1], styles[name].colour, 0.8, procedure=name)
        anchor: Anchor = "start" if step[0] > 0 else "end" if step[0] < 0 else "middle"
        yield Label(point[0], point[1], text, INK, anchor, (step[0], centre[1] - middle[1]), name)


def _touches(middles: Floats, half: Floats, boxes: Floats) -> np.ndarray:
    """Whether each box of that half-size meets any of `boxes`: rows of a middle and a half-size."""
    gaps = np.abs(middles[..., None, :] - boxes[:, :2])
    return np.any((gaps < half + boxes[:, 2:]).all(axis=-1), axis=-1)
