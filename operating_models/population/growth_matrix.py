"""Growth from one size class to others: N' = N A, and its equilibrium N = R (I - S A)^-1."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from mse.modelling import Array, namespace

Floats = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Bands:
    """Several growth matrices, each held as a few dense blocks along its band.

    Each block is (matrix, group, from, to), for a run of the classes grown into. Its entry in
    `origins` is the run of classes that can reach them.
    """

    blocks: tuple[Floats, ...]
    origins: tuple[slice, ...]

    def grow(self, numbers: Array, matrices: Array) -> Array:
        """With one matrix, or under NumPy one for each replicate. Grown numbers are packed."""
        if (xp := namespace(numbers, matrices)) is not np:
            before, pairs = numbers.swapaxes(2, 3), zip(self.blocks, self.origins, strict=True)
            grown = [before[..., origin] @ xp.asarray(block)[matrices] for block, origin in pairs]
            return xp.concatenate(grown, 3).swapaxes(2, 3)
        from operating_models.parts.compiled import frozen
        from operating_models.population.growth_kernels import grow

        before = frozen(np.moveaxis(numbers, -1, 0))
        grow(before, *self._diagonals, np.array(matrices, ndmin=1), after := np.zeros(before.shape))
        return np.moveaxis(after, 0, -1)

    def whole(self, matrix: int) -> "GrowthMatrix":
        classes, groups = sum(block.shape[3] for block in self.blocks), self.blocks[0].shape[1]
        shares, start = np.zeros((groups, classes, classes)), 0
        for block, origin in zip(self.blocks, self.origins, strict=True):
            shares[:, origin, start : (start := start + block.shape[3])] = block[matrix]
        return GrowthMatrix(shares)

    @cached_property
    def _diagonals(self) -> tuple[Floats, NDArray[np.int64], int]:
        """As the kernel takes them."""
        entries, start = [], 0
        for block, origin in zip(self.blocks, self.origins, strict=True):
            matrix, group, size, to = np.nonzero(block)
            steps = to + start - size - origin.start
            entries.append((matrix, group, steps, size + origin.start, block[block != 0]))
            start += block.shape[3]
        matrix, group, steps, size, shares = map(np.concatenate, zip(*entries, strict=True))
        diagonals = np.zeros((*self.blocks[0].shape[:2], np.ptp(steps) + 1, start))
        diagonals[matrix, group, steps - steps.min(), size] = shares
        used = diagonals != 0
        stops = (start - used[..., ::-1].argmax(axis=-1)) * used.any(axis=-1)
        return diagonals, np.stack([used.argmax(axis=-1), stops], axis=-1), int(steps.min())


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
