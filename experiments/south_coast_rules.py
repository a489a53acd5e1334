"""Trend rules with a level to tune: left alone, they hold CPUE steady and cannot rebuild it."""

import numpy as np
from numpy.typing import NDArray

from mse import Observations
from procedures.index import index_ratio, index_slope


def discounted_slope(
    obs: Observations, *, discount: float = 0.0, gain: float = 1.0, window: int = 5
) -> NDArray[np.float64]:
    """TAC = (1 - discount) x that of `index_slope`."""
    return (1 - discount) * index_slope(obs, gain=gain, window=window)


def discounted_ratio(
    obs: Observations, *, discount: float = 0.0, recent: int = 2, previous: int = 3
) -> NDArray[np.float64]:
    """TAC = (1 - discount) x that of `index_ratio`."""
    return (1 - discount) * index_ratio(obs, recent=recent, previous=previous)
