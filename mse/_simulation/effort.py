"""From a harvest rate to the catch that it takes."""

from typing import Any

import numpy as np

from mse.modelling import TINY, Advance, Array, Year

PROBE = 1e-30
"""A catch that any stock can give."""


def catch_at(
    advance: Advance, state: Any, step: int, rate: Array, probe: Year | None = None
) -> Array:
    """The catch to ask for in that year, so as to fish at `rate`.

    Unless the family says otherwise it is proportional to the rate, as any `probe` of the same year
    under some catch shows.
    """
    if (own := getattr(advance, "catch_at", None)) is not None:
        return own(state, step, rate)
    year = probe or advance(state, step, np.full(np.shape(rate), PROBE))[1]
    return rate * year.catch / np.maximum(year.harvest_rate, TINY)
