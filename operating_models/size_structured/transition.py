"""The growth matrices A of several levels of growth, which all replicates share."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from operating_models.parts.spread import TRUNCATION, shares_between
from operating_models.population.growth_matrix import Bands
from operating_models.size_structured.increments import GrowthSettings
from operating_models.size_structured.sizes import Floats, Sizes

BLOCK_CLASSES = 40


def transitions(
    growth: GrowthSettings, sizes: Sizes, levels: Floats, reference: float
) -> tuple[Bands, NDArray[np.int64]]:
    """The matrices of the distinct (..., sex) `levels`, and the position of each among them."""
    distinct, positions = np.unique(levels.reshape(-1, 2), axis=0, return_inverse=True)
    matrices = _transitions(growth, sizes, tuple(map(tuple, distinct)), reference)
    return matrices, positions.reshape(levels.shape[:-1])


@lru_cache(maxsize=8)
def _transitions(
    growth: GrowthSettings, sizes: Sizes, levels: tuple[tuple[float, ...], ...], reference: float
) -> Bands:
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
    return Bands(tuple(blocks), tuple(origins))
