"""Array helpers that let one set of equations run under both JAX and NumPy.

The replicate axis is always last. It has length one in a fit, and may have length one in any
array that all replicates share. A "tree" is an array, or tuples and dictionaries of trees.
"""

import math
import operator
from collections.abc import Callable
from functools import reduce
from typing import Any, TypeAlias

import numpy as np

Array: TypeAlias = Any
"""A NumPy or a JAX array."""

TINY = 1e-100
"""Stands in for zero as a divisor or in a logarithm, so that a collapsed stock gives no NaN."""

_NOT_JAX = (np.ndarray, np.generic, float, int)


def namespace(*arrays: Array) -> Any:
    """`jax.numpy` if any argument is a JAX array, and otherwise `numpy`."""
    for array in arrays:
        if not isinstance(array, _NOT_JAX):
            return array.__array_namespace__()
    return np


def map_tree(function: Callable[..., Any], tree: Any, *others: Any) -> Any:
    """Apply `function` to the matching arrays of trees that have one structure."""
    if tree is None:
        return None
    if isinstance(tree, dict):
        return {key: map_tree(function, tree[key], *(o[key] for o in others)) for key in tree}
    if isinstance(tree, tuple):
        items = [map_tree(function, *group) for group in zip(tree, *others, strict=True)]
        return type(tree)(*items) if hasattr(tree, "_fields") else tuple(items)
    return function(tree, *others)


def leaves(tree: Any) -> list[Array]:
    """The arrays in a tree."""
    found: list[Array] = []
    map_tree(found.append, tree)
    return found


def at_year(tree: Any, position: Any) -> Any:
    """Index the first axis of every array in a tree."""
    return map_tree(lambda array: array[position], tree)


def scan(
    step: Callable[[Any, Any], tuple[Any, Any]], state: Any, inputs: Any, *, like: Array = 0.0
) -> tuple[Any, Any]:
    """Run `state, output = step(state, input)` along the first axis of the tree `inputs`.

    Returns the last state and the stacked outputs. Under JAX the step is compiled once, not once
    for each year. Pass `like` if the only JAX arrays are ones that `step` closes over.
    """
    if namespace(like, *leaves((state, inputs))) is not np:
        import jax

        # A gradient works a year out again faster than it stores and fetches all of its parts.
        return jax.lax.scan(jax.checkpoint(step, prevent_cse=False), state, inputs)
    outputs = []
    for position in range(len(leaves(inputs)[0])):
        state, output = step(state, at_year(inputs, position))
        outputs.append(output)
    return state, map_tree(lambda *years: np.stack(np.broadcast_arrays(*years)), *outputs)


def weighted_sum(weights: Array, numbers: Array) -> Array:
    """The sum of `weights * numbers` over every axis but the last. Both have the same rank."""
    if namespace(weights, numbers) is not np:
        return (weights * numbers).sum(axis=tuple(range(numbers.ndim - 1)))
    axes = "abcd"[: numbers.ndim - 1]
    return np.einsum(f"{axes}r,{axes}r->r", weights, numbers)


def total(*factors: Array) -> Array:
    """The sum over years of a product of (year, replicate) arrays, the last of full width.

    NumPy rounds a lone column's sum differently, so that is doubled: a replicate's total is then
    the same whatever others are with it.
    """
    if namespace(*factors) is not np:
        return reduce(operator.mul, factors).sum(axis=0)
    product = "yr," * (len(factors) - 1) + "yr->r"
    if factors[-1].shape[1] == 1:
        return np.einsum(product, *factors[:-1], factors[-1].repeat(2, axis=1))[:1]
    return np.einsum(product, *factors)


def bisect(rising: Callable[[Array], Array], low: Array, high: Array, steps: int = 48) -> Array:
    """Where `rising` crosses zero in every replicate at once, or the nearer end. NumPy only.

    A fixed number of steps keeps each replicate's answer independent of the others.
    """
    width = high - low
    for _ in range(steps):
        width = width / 2
        low = low + width * (rising(low + width) < 0)
    return low + width / 2


def maximise(peaked: Callable[[Array], Array], low: Array, high: Array, steps: int = 40) -> Array:
    """Where `peaked` is greatest in every replicate at once, by golden section. NumPy only.

    Ties go to the lower side, as a yield curve is flat at zero beyond the crash.
    """
    share = (math.sqrt(5) - 1) / 2
    best = low + share * (high - low)
    best_value = peaked(best)
    for _ in range(steps):
        lower_is_wider = best - low > high - best
        probe = best + (1 - share) * np.where(lower_is_wider, low - best, high - best)
        value = peaked(probe)
        better = np.where(lower_is_wider, value >= best_value, value > best_value)
        dropped = np.where(better, best, probe)
        best, best_value = np.where(better, probe, best), np.where(better, value, best_value)
        low, high = np.where(dropped < best, dropped, low), np.where(dropped > best, dropped, high)
    return best
