"""Growth from one size class to others: N' = N A, and its equilibrium N = R (I - S A)^-1."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mse.modelling import Array, namespace

Floats = NDArray[np.float64]


class Bands(NamedTuple):
    """Several growth matrices, each held as a few dense blocks along its band.

    Each block is (matrix, group, from, to), for a run of the classes grown into. Its entry in
    `origins` is the run of classes that can reach them. Grown numbers are packed.
    """

    blocks: tuple[Floats, ...]
    origins: tuple[slice, ...]

    def at(self, matrix: int | NDArray[np.int64]) -> tuple[Floats, ...]:
        return tuple(block[matrix] for block in self.blocks)

    def grow(self, numbers: Array, blocks: tuple[Array, ...]) -> Array:
        """With the blocks of one matrix."""
        before = numbers.swapaxes(2, 3)
        pairs = [(before[..., origin], b) for b, origin in zip(blocks, self.origins, strict=True)]
        if (xp := namespace(numbers, *blocks)) is not np:
            return xp.concatenate([moving @ block for moving, block in pairs], 3).swapaxes(2, 3)
        shape = numbers.shape[-1:] + numbers.shape[:-1]
        after, start = np.moveaxis(np.empty(shape, numbers.dtype), 0, 2), 0
        for moving, block in pairs:
            np.matmul(moving, block, out=after[..., start : (start := start + block.shape[-1])])
        return after.swapaxes(2, 3)

    def grow_each(self, numbers: Floats, matrices: NDArray[np.int64]) -> Floats:
        """Where each replicate has its own matrix. It may overwrite `numbers`."""
        present, by_replicate = np.unique(matrices), np.moveaxis(numbers, -1, 0)
        if present.size == 1:
            return self.grow(numbers, self.at(present[0]))
        for matrix in present:
            alike = np.flatnonzero(matrices == matrix)
            grown = self.grow(np.moveaxis(by_replicate[alike], 0, -1), self.at(matrix))
            by_replicate[alike] = np.moveaxis(grown, -1, 0)
        return numbers

    def whole(self, matrix: int) -> "GrowthMatrix":
        classes, groups = sum(block.shape[3] for block in self.blocks), self.blocks[0].shape[1]
        grown = self.grow(np.tile(np.eye(classes), (1, groups, 1, 1)), self.at(matrix))
        return GrowthMatrix(grown[0].mT)


class GrowthMatrix:
    """A, the (group, from, to) share of each class that grows into each."""

    def __init__(self, shares: Floats) -> None:
        self.shares = shares

    def __call__(self, survivors: Array) -> Array:
        return self.shares.mT @ survivors

    def steady(self, survival: Array, settling: Floats) -> Array:
        """The numbers, with their recruits, that one recruit a year keeps up in one area."""
        (survival,), recruits = survival, np.zeros(self.shares.shape[:2])
        recruits[:, : settling.shape[-2]] = settling[0, ..., 0]
        by_group = self.shares, 1 / survival, recruits
        if namespace(survival) is np:
            return (np.array([*map(_solve_banded, *by_group)]) / survival)[None]
        return (_solve_dense(*by_group) / survival)[None]


def _solve_dense(growth: Floats, diagonal: Array, recruits: Floats) -> Array:
    """The survivors z, from z (diag(diagonal) - A) = R, for all groups. For a fit."""
    systems = diagonal.mT[:, :, None] * np.eye(growth.shape[1]) - growth.mT[:, None]
    return namespace(diagonal).linalg.solve(systems, recruits[:, None, :, None])[..., 0].mT


def _solve_banded(growth: Floats, diagonal: Floats, recruits: Floats) -> Floats:
    """The same for one group, by Gaussian elimination along the band from the smallest class up.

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
