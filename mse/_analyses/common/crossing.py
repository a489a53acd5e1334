"""Where a noisy, stepped function of one value crosses from met to missed.

Only rounded values are ever tried, so a value that is printed gives the very result reported.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np


@dataclass(frozen=True)
class Span:
    """The values from `start` to `end` that have `digits` significant figures, or are `whole`."""

    start: float
    end: float
    digits: int = 6
    whole: bool = False

    @property
    def finest(self) -> float:
        """The smallest step, which matters only near zero."""
        width = abs(self.end - self.start)
        return 1 if self.whole else 10.0 ** (np.floor(np.log10(width)) - self.digits - 1)

    def snap(self, value: float) -> float:
        low, high = sorted((self.start, self.end))
        if self.whole:
            return min(max(round(value), int(low)), int(high))
        # A span that is narrow for its size needs more figures.
        spare = np.log10(max(abs(low), abs(high)) / (high - low))
        figures = self.digits + int(max(spare, 0))
        rounded = float(f"{round(value / self.finest) * self.finest:.{figures}g}")
        return min(max(rounded, low), high) + 0.0

    def points(self, count: int) -> list[float]:
        """Evenly spaced, with both ends."""
        ends = [int(end) if self.whole else end for end in (self.start, self.end)]
        inner = map(self.snap, np.linspace(self.start, self.end, count)[1:-1].tolist())
        return list(dict.fromkeys([ends[0], *inner, ends[1]]))


def crossings(excess: Mapping[float, float]) -> list[tuple[float, float]]:
    """Each pair of successive values of which just one is missed: its excess is above zero."""
    return [(a, b) for a, b in pairwise(excess) if (excess[a] > 0) != (excess[b] > 0)]


def narrow(
    excess: Callable[[float], float], span: Span, pair: tuple[float, float]
) -> tuple[float, float]:
    """Close in on a crossing, until the value that is met and the one that is missed are adjacent.

    Brent's method does most of it. Halving finishes, where the function is flat or stepped.
    `excess` is called more than once with the same value, so it should remember.
    """
    from scipy.optimize import brentq

    met, missed = sorted(pair, key=excess)

    def tried(value: float) -> float:
        nonlocal met, missed
        value = value if value in pair else span.snap(value)
        found = excess(value)
        if min(met, missed) < value < max(met, missed):
            met, missed = (met, value) if found > 0 else (value, missed)
        return found

    brentq(tried, *pair, xtol=span.finest, rtol=10.0**-span.digits, disp=False)
    while min(met, missed) < (middle := span.snap((met + missed) / 2)) < max(met, missed):
        tried(middle)
    return met, missed
