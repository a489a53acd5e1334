"""The growth matrix A, held as a few dense blocks along its band and shared by all replicates."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mse.modelling import Array, namespace
from operating_models.size_structured.increments import Growth
from operating_models.size_structured.sizes import Floats, Sizes

TRUNCATION = 3.0
"""Growth lies within this many standard deviations of its mean."""
BLOCK_CLASSES = 40


class Transitions(NamedTuple):
    """The growth matrices of several levels.

    Each block is (level, sex, to, from), for a run of the classes grown into. Its entry in
    `origins` is the run of classes that can reach them.
    """

    blocks: tuple[Floats, ...]
    origins: tuple[slice, ...]

    def at(self, level: int | NDArray[np.int64]) -> tuple[Floats, ...]:
        return tuple(block[level] for block in self.blocks)

    def grow(self, numbers: Array, blocks: tuple[Array, ...]) -> Array:
        """N A, for (cell, replicate) numbers and the blocks of one level."""
        by_sex = numbers.reshape(2, -1, numbers.shape[1])
        grown = [b @ by_sex[:, origin] for b, origin in zip(blocks, self.origins, strict=True)]
        return namespace(*grown).concatenate(grown, axis=1).reshape(numbers.shape)

    def grow_each(self, numbers: Floats, levels: NDArray[np.int64]) -> Floats:
        """N A where each replicate has its own level. Those that share one grow together."""
        present, counts = np.unique(levels, return_counts=True)
        if present.size == 1:
            return self._grow_into(np.empty(numbers.shape), numbers, present[0])
        order = np.argsort(levels, kind="stable")
        in_order, grown = numbers.take(order, axis=1), np.empty(numbers.shape)
        for level, stop, count in zip(present, counts.cumsum(), counts, strict=True):
            group = np.s_[:, stop - count : stop]
            self._grow_into(grown[group], in_order[group], level)
        return grown.take(np.argsort(order), axis=1, out=in_order, mode="clip")

    def matrix(self, level: int) -> Floats:
        """(sex, from, to): the paper's a(i, j) in full."""
        identity = np.eye(sum(block.shape[2] for block in self.blocks))
        grown = self.grow(np.tile(identity, (2, 1)), self.at(level))
        return grown.reshape(2, *identity.shape).transpose(0, 2, 1)

    def _grow_into(self, out: Floats, numbers: Floats, level: int) -> Floats:
        """`grow` with no temporary arrays."""
        before, after = (array.reshape(2, -1, numbers.shape[1]) for array in (numbers, out))
        for run, (block, origin) in enumerate(zip(self.at(level), self.origins, strict=True)):
            into = after[:, run * BLOCK_CLASSES : (run + 1) * BLOCK_CLASSES]
            np.matmul(block, before[:, origin], out=into)
        return out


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
    from scipy.special import ndtr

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
        scores = (bounds[:, None] - mean[..., None, origin]) / sd[..., None, origin]
        below = ndtr(scores.clip(-TRUNCATION, TRUNCATION))
        blocks.append(np.diff(below, axis=2) / (ndtr(TRUNCATION) - ndtr(-TRUNCATION)))
        origins.append(origin)
    return Transitions(tuple(blocks), tuple(origins))
