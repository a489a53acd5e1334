"""Keep NumPy's work in the processor's cache.

A block of replicates with 400 cells each is far larger than the cache, and a pulse of fishing
passes over it some twenty times. So this family holds each replicate's cells together in memory,
and fishes a tile of replicates at a time. Shapes are still (cell, replicate).
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from mse.modelling import Array, namespace
from mse.modelling._arrays import leaves, map_tree
from operating_models.size_structured.sizes import Floats

TILE = 50_000
"""Cells times replicates."""


def packed(tree: Any) -> Any:
    """A tree of (cell, replicate) arrays, with each replicate's cells together."""
    return map_tree(np.asfortranarray, tree) if namespace(*leaves(tree)) is np else tree


def spread(by_cell: Array, amounts: Array) -> Array:
    """The packed sum over rows of (row, cell) `by_cell` times (row, replicate) `amounts`."""
    return (amounts.T @ by_cell).T


def gather(by_cell: Array, numbers: Array) -> Array:
    """(row, cell) `by_cell` times (cell, replicate) `numbers`. Rows of zeros cost NumPy nothing."""
    if namespace(by_cell, numbers) is not np:
        return by_cell @ numbers
    sums = np.zeros((len(by_cell), numbers.shape[1]), numbers.dtype)
    for row in np.flatnonzero(by_cell.any(axis=1)):
        sums[row] = by_cell[row] @ numbers
    return sums


def scale(array: Array, factors: Array) -> Array:
    """`array` times each replicate's factor. NumPy works in place, and skips factors of one."""
    if namespace(array, factors) is not np:
        return array * factors
    if (changed := np.flatnonzero(factors != 1)).size:
        array[:, changed] *= factors[changed]
    return array


def add_to_cells(numbers: Array, cells: Floats, amounts: Array) -> Array:
    """A packed copy of `numbers`, with each replicate's amount added where `cells` is one."""
    if namespace(numbers, amounts) is not np:
        return numbers + cells[:, None] * amounts
    added = numbers.astype(np.result_type(numbers, amounts), "F")
    for start, stop in np.flatnonzero(np.diff(cells, prepend=0, append=0)).reshape(-1, 2):
        added[start:stop] += amounts
    return added


def choose(condition: Array, if_true: Array, if_false: Array) -> Array:
    """`where` for a single condition, at no cost under NumPy."""
    if (xp := namespace(condition)) is np:
        return if_true if condition else if_false
    return xp.where(condition, if_true, if_false)


def by_tiles(function: Callable[..., Any], numbers: Array, *trees: Any) -> Any:
    """`function(numbers, *trees)`, where every array in or out has the replicate axis last."""
    cells, replicates = numbers.shape
    width = max(TILE // cells, 1)
    if replicates <= width:
        return function(numbers, *trees)
    tiles = (slice(start, start + width) for start in range(0, replicates, width))
    results = [function(*map_tree(partial(_cut, tile), (numbers, *trees))) for tile in tiles]
    return map_tree(lambda *parts: np.concatenate(parts, axis=-1), *results)


def _cut(tile: slice, array: Array) -> Array:
    return array if array.shape[-1] == 1 else array[..., tile]
