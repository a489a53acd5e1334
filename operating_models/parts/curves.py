"""Shapes that selectivity and maturity are made from."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mse.modelling import Array, namespace


def sigmoid(score: Array) -> Array:
    """1 / (1 + exp(-score)), in a form whose value and gradient cannot overflow."""
    xp = namespace(score)
    return 1 / (1 + xp.exp(-xp.maximum(score, -200.0)))


def logistic(size: Array, at_half: Array, width: Array) -> Array:
    """Rises through 50% at `at_half` and 95% at `at_half + width`."""
    return sigmoid(np.log(19) * (size - at_half) / width)


def interpolation_matrix(
    points: ArrayLike, knots: ArrayLike, outside: float | None = None
) -> NDArray[np.float64]:
    """(point, knot) weights that join values at the knots by straight lines.

    Beyond the knots the end values hold, unless `outside` is zero.
    """
    at, nodes = np.asarray(points, dtype=np.float64), np.asarray(knots, dtype=np.float64)
    return np.stack([np.interp(at, nodes, row, outside, outside) for row in np.eye(nodes.size)], 1)
