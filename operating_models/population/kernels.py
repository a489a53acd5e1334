"""Baranov's equation for all fleets together, compiled by Numba.

The innermost loops run over a tile of replicates, so that they become vector instructions. In the
kernels, cells are one axis. Conditions that all replicates share have no replicate axis.
"""

import math
from typing import Any

import numpy as np

from mse.modelling import TINY, Array
from operating_models.parts.compiled import exp, kernel

TILE = 80
LAST_STEP = 3e-4
"""After a step of this share of the cap on F, the error that is left is about its square."""
NEWTON_TURNS, MOST_TURNS = 12, 200


def efforts(
    numbers: Array, mortality: Array, killed: Array, weighed: Array, asked: Array, most: Array
) -> Array:
    """The (quota, replicate) efforts that take the catches `asked`, each up to its `most`."""
    count, arrays = _flat(numbers, mortality, killed, weighed, asked, most)
    return _efforts(*arrays)[:, :count]


def outcome(
    numbers: Array, mortality: Array, killed: Array, weighed: Array, effort: Array
) -> tuple[Array, Array]:
    """At the efforts of the rows of `killed`: what is available to each of `weighed`, and the
    survivors by cell."""
    count, arrays = _flat(numbers, mortality, killed, weighed, effort)
    available, survivors = (array[:, :count] for array in _outcome(*arrays))
    return available, survivors.reshape(*numbers.shape[:3], count)


def halfway_totals(numbers: Array, survivors: Array, weights: Array) -> Array:
    """By (row, replicate), for shared weights on the geometric mean of the two numbers."""
    count = survivors.shape[-1]
    numbers = numbers if numbers.shape[-1] == count else numbers.repeat(count, axis=-1)
    start, end = (np.ascontiguousarray(each).reshape(-1, count) for each in (numbers, survivors))
    weights = weights * np.ones((*numbers.shape[:3], 1))
    return _halfway_totals(start, end, weights.reshape(len(weights), -1))


@kernel
def _halfway_totals(numbers: Any, survivors: Any, weights: Any) -> Any:
    totals, alive = np.zeros((len(weights), numbers.shape[1])), np.empty(numbers.shape[1])
    for cell in range(len(numbers)):
        for i in range(alive.size):
            alive[i] = math.sqrt(numbers[cell, i] * survivors[cell, i])
        for row in range(len(weights)):
            weight = weights[row, cell]
            for i in range(alive.size):
                totals[row, i] += weight * alive[i]
    return totals


@kernel
def _efforts(numbers: Any, mortality: Any, killed: Any, weighed: Any, asked: Any, most: Any) -> Any:
    """Newton's method on effort = catch / available(efforts), which is almost a straight line.

    Should that fail to settle, as it might near the cap, plain iteration finishes the work.
    """
    quotas, effort = len(asked), np.zeros(asked.shape)
    fishing, exposed, lost, weighted = (
        np.empty(TILE),
        np.empty(TILE),
        np.empty(TILE),
        np.empty(TILE),
    )
    for first in range(0, numbers.shape[1], TILE):
        settled = np.zeros(TILE)
        for turn in range(MOST_TURNS):
            available, change = np.zeros((quotas, TILE)), np.empty((quotas, TILE))
            slopes = np.zeros((quotas, quotas, TILE))
            for cell in range(len(numbers)):
                alive, natural = _tile(numbers[cell], first), _tile(mortality[cell], first)
                if turn:
                    _fishing(fishing, killed, cell, first, effort)
                    for i in range(TILE):
                        _, mean, fall = _through_the_season(_at(natural, i) + fishing[i])
                        exposed[i], lost[i] = alive[i] * mean, alive[i] * fall
                else:  # With no fishing yet, one exponential serves all that share their M.
                    for i in range(TILE):
                        _, mean, fall = _through_the_season(_at(natural, i))
                        exposed[i], lost[i] = alive[i] * mean, alive[i] * fall
                for quota in range(quotas):
                    weight = _tile(weighed[quota, cell], first)
                    if _is_zero(weight):
                        continue
                    for i in range(TILE):
                        available[quota, i] += _at(weight, i) * exposed[i]
                        weighted[i] = _at(weight, i) * lost[i]
                    for other in range(quotas):
                        selected = _tile(killed[other, cell], first)
                        for i in range(TILE):
                            slopes[quota, other, i] += _at(selected, i) * weighted[i]
            for quota in range(quotas):
                wanted, limit = _tile(asked[quota], first), _tile(most[quota], first)
                own = _tile(effort[quota], first)
                for i in range(TILE):
                    target = wanted[i] / (available[quota, i] + TINY)
                    is_free = target < limit[i] and turn < NEWTON_TURNS
                    change[quota, i] = min(target, limit[i]) - own[i]
                    weighted[i] = -target / (available[quota, i] + TINY) if is_free else 0.0
                for other in range(quotas):
                    for i in range(TILE):
                        slopes[quota, other, i] *= weighted[i]
            _solve(slopes, change)
            last_step = LAST_STEP if turn < NEWTON_TURNS else LAST_STEP**3
            if _move(effort, change, most, first, settled, last_step) == TILE:
                break
    return effort


@kernel
def _outcome(numbers: Any, mortality: Any, killed: Any, weighed: Any, effort: Any) -> Any:
    available, survivors = np.zeros((len(weighed), numbers.shape[1])), np.empty(numbers.shape)
    own, exposed = np.empty(TILE), np.empty(TILE)
    for cell in range(len(numbers)):
        for first in range(0, numbers.shape[1], TILE):
            left = _tile(survivors[cell], first)
            _fishing(own, killed, cell, first, effort)
            alive, natural = _tile(numbers[cell], first), _tile(mortality[cell], first)
            for i in range(TILE):
                survival, mean, _ = _through_the_season(_at(natural, i) + own[i])
                left[i], exposed[i] = alive[i] * survival, alive[i] * mean
            for fleet in range(len(weighed)):
                weight, total = _tile(weighed[fleet, cell], first), _tile(available[fleet], first)
                if not _is_zero(weight):
                    for i in range(TILE):
                        total[i] += _at(weight, i) * exposed[i]
    return available, survivors


@kernel
def _through_the_season(z: float) -> tuple[float, float, float]:
    """The share that survives, the mean share alive, and how fast that mean falls as Z rises."""
    survival, inverse = exp(-z), 1 / max(z, TINY)
    mean = (1 - survival) * inverse if z > 1e-4 else 1 - z / 2 + z * z / 6
    return survival, mean, (mean - survival) * inverse if z > 1e-4 else 0.5


@kernel
def _fishing(fishing: Any, killed: Any, cell: int, first: int, effort: Any) -> None:
    selected, own = _tile(killed[0, cell], first), _tile(effort[0], first)
    for i in range(TILE):
        fishing[i] = _at(selected, i) * own[i]
    for quota in range(1, len(effort)):
        selected, own = _tile(killed[quota, cell], first), _tile(effort[quota], first)
        if not _is_zero(selected):
            for i in range(TILE):
                fishing[i] += _at(selected, i) * own[i]


@kernel
def _solve(slopes: Any, change: Any) -> None:
    """(I + slopes) x = change, by Gauss-Jordan elimination. `change` becomes x."""
    for pivot in range(len(change)):
        for i in range(TILE):
            slopes[pivot, pivot, i] = 1 / max(1 + slopes[pivot, pivot, i], 1e-2)
            change[pivot, i] *= slopes[pivot, pivot, i]
        for column in range(pivot + 1, len(change)):
            for i in range(TILE):
                slopes[pivot, column, i] *= slopes[pivot, pivot, i]
        for row in range(len(change)):
            if row != pivot:
                for i in range(TILE):
                    change[row, i] -= slopes[row, pivot, i] * change[pivot, i]
                for column in range(pivot + 1, len(change)):
                    for i in range(TILE):
                        slopes[row, column, i] -= slopes[row, pivot, i] * slopes[pivot, column, i]


@kernel
def _move(effort: Any, change: Any, most: Any, first: int, settled: Any, last_step: float) -> int:
    """Step the replicates that have not `settled`, and count those that now have."""
    steps, count = np.zeros(TILE), 0
    for quota in range(len(effort)):
        own, limit = _tile(effort[quota], first), _tile(most[quota], first)
        for i in range(TILE):
            own[i] = min(max(own[i] + (1 - settled[i]) * change[quota, i], 0.0), limit[i])
            steps[i] += abs(change[quota, i]) / limit[i]
    for i in range(TILE):
        settled[i] = 1.0 if steps[i] <= last_step else settled[i]
        count += settled[i] > 0
    return count


@kernel
def _tile(values: Any, first: int) -> Any:
    if isinstance(values, float):
        return values
    return values[first : first + TILE]


@kernel
def _at(values: Any, i: int) -> Any:
    if isinstance(values, float):
        return values
    return values[i]


@kernel
def _is_zero(values: Any) -> bool:
    if isinstance(values, float):
        return values == 0
    return False


def _flat(
    numbers: Array, mortality: Array, killed: Array, weighed: Array, *by_row: Array
) -> tuple[int, list[Array]]:
    """The number of replicates, and the arrays in whole tiles. The conditions have every cell."""
    conditions = mortality, killed, weighed
    count = max(array.shape[-1] for array in (numbers, *conditions, *by_row))
    is_shared = mortality.shape[-1] == killed.shape[-1] == weighed.shape[-1] == 1

    def tiled(array: Array) -> Array:
        if array.shape[-1] == count and not count % TILE:
            return np.ascontiguousarray(array)
        return array.take(np.arange(count + -count % TILE), axis=-1, mode="clip")

    def by_cell(array: Array) -> Array:
        return array.reshape(*array.shape[:-4], -1, array.shape[-1])

    own = [by_cell(array)[..., 0] if is_shared else tiled(by_cell(array)) for array in conditions]
    return count, [tiled(by_cell(numbers)), *map(np.ascontiguousarray, own), *map(tiled, by_row)]
