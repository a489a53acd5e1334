"""The growth matrix A, held as a few dense blocks along its band and shared by all replicates."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mse.modelling import Array, namespace
from operating_models.parts.spread import TRUNCATION, shares_between
from operating_models.size_structured.increments import Growth
from operating_models.size_structured.sizes import Floats, Sizes

BLOCK_CLASSES = 40


class Transitions(NamedTuple):
    """The growth matrices of several levels.

    Each block is (level, sex, from, to), for a run of the classes grown into. Its entry in
    `origins` is the run of classes that can reach them.
    """

    blocks: tuple[Floats, ...]
    origins: tuple[slice, ...]

    def at(self, level: int | NDArray[np.int64]) -> tuple[Floats, ...]:
        return tuple(block[level] for block in self.blocks)

    def grow(self, numbers: Array, blocks: tuple[Array, ...]) -> Array:
        """N A, for (cell, replicate) numbers and the blocks of one level."""
        before = numbers.T.reshape(numbers.shape[1], 2, -1).swapaxes(0, 1)
        pairs = [(before[..., origin], b) for b, origin in zip(blocks, self.origins, strict=True)]
        if (xp := namespace(numbers, *blocks)) is not np:
            after = xp.concatenate([moving @ block for moving, block in pairs], axis=2)
        else:
            after = np.empty((numbers.shape[1], *before.shape[::2])).swapaxes(0, 1)
            for run, pair in enumerate(pairs):
                np.matmul(*pair, out=after[..., run * BLOCK_CLASSES : (run + 1) * BLOCK_CLASSES])
        return after.swapaxes(0, 1).reshape(numbers.shape[::-1]).T

    def grow_each(self, numbers: Floats, levels: NDArray[np.int64]) -> Floats:
        """N A where each replicate has its own level. It may overwrite `numbers`."""
        present = np.unique(levels)
        if present.size == 1:
            return self.grow(numbers, self.at(present[0]))
        for level in present:
            group = np.flatnonzero(levels == level)
            numbers.T[group] = self.grow(numbers.T[group].T, self.at(level)).T
        return numbers

    def matrix(self, level: int) -> Floats:
        """(sex, from, to): the paper's a(i, j) in full."""
        identity = np.eye(sum(block.shape[3] for block in self.blocks))
        grown = self.grow(np.tile(identity, (2, 1)), self.at(level))
        return grown.reshape(2, *identity.shape).transpose(0, 2, 1)


def transitions(
    growth: Growth, sizes: Sizes, levels: Floats, reference: float
) -> tuple[Transitions, NDArray[np.int64]]:
    """The matrices of the distinct (..., sex) `levels`, and the position of each among them."""
    distinct, positions = np.unique(levels.reshape(-1, 2), axis=0, return_inverse=True)
    matrices = _transitions(growth, sizes, tuple(map(tuple, distinct)), reference)
    return matrices, positions.reshape(levels.shape[:-1])


@lru_cache(maxsize=8)
def _transitions(
    growth: Growth, sizes: Sizes, levels: tuple[tuple[float, ...], ...], reference: float
) -> Transitions:
    """Section A.8: the share of a truncated normal that falls in each class.

    The end classes take all that falls beyond them.
    """
    classes = sizes.classes
    increment, sd = growth.increments(classes, np.array(levels), reference)
    mean, reach = classes + increment, TRUNCATION * sd
    lowest, highest = (mean - reach).min(axis=(0, 1)), (mean + reach).max(axis=(0, 1))
    edges = np.concatenate([[-np.inf], classes[:-1] + sizes.width / 2, [np.inf]])
    blocks, origins = [], []
    for start in range(0, classes.size, BLOCK_CLASSES):
        bounds = edges[start : start + BLOCK_CLASSES + 1]
        reaching = np.flatnonzero((highest >= bounds[0]) & (lowest <= bounds[-1]))
        origin = slice(reaching.min(initial=start), reaching.max(initial=start) + 1)
        scores = (bounds - mean[..., origin, None]) / sd[..., origin, None]
        blocks.append(shares_between(scores, axis=-1))
        origins.append(origin)
    return Transitions(tuple(blocks), tuple(origins))
