"""Sums over the cells of a population, and parts of its replicates.

A cell is one class of one group in one area. An array by cell may lack its leading axes, and has
length one along any axis on which it does not vary.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from mse.modelling import Array, map_tree, namespace, weighted_sum

TILE = 200_000
"""Cells times replicates that fit the processor's cache."""


def by_cell(array: Array) -> Array:
    """With all four axes."""
    return array[(None,) * (4 - array.ndim)]


def total(weights: Array, numbers: Array) -> Array:
    """The sum over cells, by replicate."""
    return weighted_sum(by_cell(weights), numbers)


def by_area(weights: Array, numbers: Array) -> Array:
    """The same for each area: (area, replicate)."""
    if len(numbers) == 1:
        return total(weights, numbers)[None]
    return np.einsum("agcr,agcr->ar", by_cell(weights), numbers)


def gather(weights: Array, numbers: Array) -> Array:
    """(row, replicate) totals, for weights by row and cell."""
    if len(weights) == 1:
        return total(weights[0], numbers)[None]
    return namespace(weights, numbers).einsum("fagcr,agcr->fr", weights, numbers)


def spread(weights: Array, amounts: Array) -> Array:
    """By cell, the sum over rows of the weights times the (row, replicate) amounts."""
    if len(weights) == 1:
        return weights[0] * amounts[0]
    return namespace(weights, amounts).einsum("fagcr,fr->agcr", weights, amounts)


def pick(tree: Any, places: Array) -> Any:
    """Those places on the last axis of each array in a tree that is not the same for all."""

    def picked(array: Any) -> Any:
        if not isinstance(array, np.ndarray) or array.shape[-1] == 1:
            return array
        return (
            array[..., places] if isinstance(places, slice) else array.take(places, -1, mode="wrap")
        )

    return map_tree(picked, tree)


def packed(array: Array) -> Array:
    """The same, with each replicate's cells together in memory."""
    if namespace(array) is not np:
        return array
    return np.moveaxis(np.ascontiguousarray(np.moveaxis(array, -1, 0)), 0, -1)


def by_tiles(function: Callable[..., Any], numbers: Array, *trees: Any) -> Any:
    """`function(numbers, *trees)`, a few replicates at a time, with their numbers packed.

    A block of replicates with hundreds of cells each is far larger than the cache, and a season
    passes over it some twenty times.
    """
    replicates = numbers.shape[-1]
    width = max(TILE * replicates // numbers.size, 1)
    if replicates <= width:
        return function(packed(numbers), *trees)
    tiles = (slice(start, start + width) for start in range(0, replicates, width))
    results = [function(packed(numbers[..., tile]), *pick(trees, tile)) for tile in tiles]
    return map_tree(lambda *parts: np.concatenate(parts, axis=-1), *results)
