"""The gears' sums over cells, compiled. Arrays are (replicate, cell), or (1, cell) if shared."""

from typing import Any

import numpy as np

from operating_models.parts.compiled import frozen, summing


def totals(weights: Any, selectivity: Any, numbers: Any) -> Any:
    """`weights @ (selectivity * numbers)`. Rows of zeros cost nothing."""
    sums = np.zeros((len(weights), max(selectivity.shape[1], numbers.shape[1])))
    _totals(frozen(weights), frozen(selectivity.T), frozen(numbers.T), sums)
    return sums


def add_selected(total: Any, weights: Any, effort: Any, selectivity: Any) -> None:
    """`total += selectivity * (weights.T @ effort)`, likewise."""
    _add_selected(total.T, frozen(weights), frozen(effort), frozen(selectivity.T))


@summing
def _totals(weights: Any, selectivity: Any, numbers: Any, sums: Any) -> None:
    for row in range(len(weights)):
        weight = weights[row]
        for i in range(sums.shape[1] if _is_used(weight) else 0):
            selected, present = selectivity[i % len(selectivity)], numbers[i % len(numbers)]
            total = 0.0
            for cell in range(len(weight)):
                total += weight[cell] * selected[cell] * present[cell]
            sums[row, i] = total


@summing
def _add_selected(total: Any, weights: Any, effort: Any, selectivity: Any) -> None:
    for row in range(len(weights)):
        weight = weights[row]
        for i in range(len(total) if _is_used(weight) else 0):
            selected, own = selectivity[i % len(selectivity)], effort[row, i % effort.shape[1]]
            for cell in range(len(weight) if own else 0):
                total[i, cell] += own * weight[cell] * selected[cell]


@summing
def _is_used(weight: Any) -> bool:
    size = 0.0
    for cell in range(len(weight)):
        size += abs(weight[cell])
    return size > 0
