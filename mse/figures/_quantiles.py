"""Ranges over weighted replicates, and the marks that show them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mse.figures._chart import Band, Line, Mark
from mse.figures._run import Floats, Run, View

LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)
OUTER, INNER = 0.16, 0.3
"""The opacity of the 90% and 50% ranges."""


def quantiles(values: Floats, shares: Floats, levels: Sequence[float] = LEVELS) -> Floats:
    """Over the last axis, the least value with at least each level of the weight at or below it.

    The levels come first in the result. NaN is a missing observation, and drops out.
    """
    order = values.argsort(axis=-1)
    ordered = np.take_along_axis(values, order, axis=-1)
    below = np.where(np.isnan(ordered), 0, shares[order]).cumsum(axis=-1)
    places = [(below < (level - 1e-9) * below[..., -1:]).sum(axis=-1) for level in levels]
    return np.moveaxis(np.take_along_axis(ordered, np.stack(places, axis=-1), axis=-1), -1, 0)


def spread_evenly(shares: Floats, count: int) -> NDArray[np.intp]:
    """The places of up to `count` replicates, taken from each model in line with its weight.

    Steps of the golden ratio cannot fall in step with the factors of a grid, as equal ones would.
    """
    along = np.arange(1, count + 1) * (1 + np.sqrt(5)) / 2 % 1
    return np.unique(shares.cumsum().searchsorted(along))


def fan(x: ArrayLike, ranges: Any, colour: str) -> list[Mark]:
    """The 90% range, the 50% range and the median, from the `quantiles` at `LEVELS`."""
    return [
        Band(x, ranges[0], ranges[4], colour, OUTER),
        Band(x, ranges[1], ranges[3], colour, INNER),
        Line(x, ranges[2], colour, 2),
    ]


def fan_legend(colour: str) -> dict[str, Mark]:
    return {
        "median": Line([], [], colour, 2),
        "middle half of replicates": Band([], [], [], colour, 1 - (1 - OUTER) * (1 - INNER)),
        "nine in ten": Band([], [], [], colour, OUTER),
    }


def sample_note(run: Run, view: View, available: int) -> str:
    """Says how many replicates a figure rests on."""
    used = sum(view.counts(available).values())
    total = int(run.attributes["replicates"]) * len(view.weights)
    if total == 1:
        return "There is one replicate."
    return f"From {'all' if used == total else f'{used:,} of the'} {total:,} replicates."


NO_TRAJECTORIES = "This run kept no yearly values (--trajectories 0), so this cannot be drawn."
