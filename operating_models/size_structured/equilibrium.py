"""N = R (I - H S A)^-1 in every replicate at once: equations A3.2 and A12.2."""

import numpy as np
from numpy.typing import NDArray

from mse.modelling import Array, namespace
from operating_models.size_structured.sizes import Floats


def equilibrium(matrix: Floats, survival: Array, recruits: Floats) -> Array:
    """(cell, replicate) numbers at the start of a season, with its recruits.

    `matrix` is (sex, from, to). `survival` is (cell, replicate), from fishing and natural causes
    together. `recruits` is by cell.
    """
    xp = namespace(survival)
    by_sex = matrix, 1 / survival.reshape(2, -1, survival.shape[1]), recruits.reshape(2, -1)
    if xp is np:
        return np.concatenate([*map(_solve_banded, *by_sex)]) / survival
    return _solve_dense(*by_sex).reshape(survival.shape) / survival


def _solve_dense(growth: Floats, diagonal: Array, recruits: Floats) -> Array:
    """The survivors z, from z (diag(diagonal) - A) = R, for both sexes. For a fit."""
    systems = diagonal.mT[:, :, None] * np.eye(growth.shape[1]) - growth.mT[:, None]
    return namespace(diagonal).linalg.solve(systems, recruits[:, None, :, None])[..., 0].mT


def _solve_banded(growth: Floats, diagonal: Floats, recruits: Floats) -> Floats:
    """The same for one sex, by Gaussian elimination along the band from the smallest class up.

    Only the diagonal differs among replicates. So A stays shared, and `fill` holds what elimination
    has added to the few entries next to the pivot. The diagonal dominates, so none is exchanged.
    """
    ahead, behind = _reach(growth), _reach(growth.T)
    fill = np.zeros((ahead.max() + 1, behind.max() + 1, diagonal.shape[1]))
    survivors = np.repeat(recruits[:, None], diagonal.shape[1], axis=1)
    shrinking = []
    for size, (up, down) in enumerate(zip(ahead + 1, behind + 1, strict=True)):
        pivot = diagonal[size] - growth[size, size] - fill[0, 0]
        leaving = growth[size, size + 1 : size + up, None] + fill[1:up, 0]
        arriving = (growth[size + 1 : size + down, size, None] + fill[0, 1:down]) / pivot
        survivors[size] /= pivot
        survivors[size + 1 : size + up] += leaving * survivors[size]
        fill[: up - 1, : down - 1] = fill[1:up, 1:down] + leaving[:, None] * arriving
        fill[up - 1, :down] = fill[:up, down - 1] = 0
        shrinking.append(arriving)
    for size, arriving in reversed(list(enumerate(shrinking))):
        larger = survivors[size + 1 : size + 1 + len(arriving)]
        survivors[size] += np.einsum("lr,lr->r", arriving, larger)
    return survivors


def _reach(matrix: Floats) -> NDArray[np.int64]:
    """How far right of the diagonal each row extends, or any row above it."""
    rows = np.arange(len(matrix))
    last = np.maximum((rows * (matrix > 0)).max(axis=1), rows)
    return np.maximum.accumulate(last) - rows
