"""Newton's method within bounds, compiled, for one replicate after another."""

import math
from typing import Any

import numpy as np

from operating_models.parts.compiled import exp, kernel, summing
from operating_models.surplus_production.likelihood import (
    CatchAndIndex,
    Point,
    Slopes,
    differentiate,
    loss_at,
    pass_through,
)

TOLERANCE = 1e-5
"""A Newton step that promises to lower the loss by less than this is the last."""
MOST_STEPS = 30
MOST_CUTS = 6
LONGEST_STEP = 0.7
"""As a share of each parameter's value, and of depletion in any year."""
RISES = tuple(np.geomspace(0.01, 10, 6))
"""Of K, in turn, while the stock cannot take the catches."""


def descend(given: Any, data: Any, bounds: Any, start: Any) -> Any:
    """Where each replicate's search converges, or NaN: (parameter, replicate)."""
    series, years, _ = data.index.shape
    index, seen = np.empty((2, series, years))
    one = CatchAndIndex(np.empty(years), 0.0, index, seen, np.empty(series))
    point = Point(np.empty(3), np.empty(years), np.empty((series, years)), np.empty(series))
    slopes = Slopes(np.empty(3), np.empty((3, 3)), np.empty((3, years)), *np.empty((4, years)))
    found = np.array(start, order="C")
    _each_replicate(given, data, bounds, found, one, point, slopes, np.empty((6, 3)))
    return found


@summing
def _each_replicate(
    given: Any, data: Any, bounds: Any, theta: Any, one: Any, point: Any, slopes: Any, spare: Any
) -> None:
    """The arguments after `theta` are room to work in."""
    for i in range(theta.shape[1]):
        if math.isnan(theta[0, i]):
            continue
        years, inverse = 1, 1 / data.largest[i]
        for s in range(len(one.count)):
            count = 0.0
            for year in range(len(one.catch)):
                is_seen = data.index[s, year, i] > 0
                one.index[s, year] = data.index[s, year, i] if is_seen else 1.0
                one.seen[s, year], count = is_seen, count + is_seen
                years = max(years, is_seen * (year + 1))
            one.count[s] = count
        for year in range(years):
            one.catch[year] = data.catch[year, i] * inverse
        for row in range(3):
            point.theta[row] = theta[row, i]
        own = CatchAndIndex(one.catch[:years], data.largest[i], one.index, one.seen, one.count)
        converged = _search(given, own, bounds, point, slopes, spare)
        for row in range(3):
            theta[row, i] = point.theta[row] if converged else math.nan


@summing
def _search(given: Any, data: Any, bounds: Any, point: Any, slopes: Any, spare: Any) -> bool:
    theta, origin, step = point.theta, spare[0], spare[1]
    loss = _loss_within(given, data, bounds, point)
    for rise in RISES:
        if loss == math.inf:
            theta[1] /= 1 + rise
            loss = _loss_within(given, data, bounds, point)
    for _ in range(MOST_STEPS if loss < math.inf else 0):
        pivot = differentiate(given, data, point, theta[1] > bounds[0, 1], slopes)
        gain, share = _newton_step(given.size, bounds, theta, slopes, pivot, step, spare[2:])
        for row in range(3):
            origin[row] = theta[row]
            theta[row] = _within(bounds, row, theta[row] + share * step[row])
        if gain < TOLERANCE:
            return True
        # A straight step is cheapest, and is kept if it does about as well as the slope promises.
        # Otherwise the step follows the valley's bend, and is cut until it does any good.
        needed, reached = loss - 2 / 3 * gain * share, loss_at(given, data, point)
        for _ in range(MOST_CUTS):
            if reached < needed:
                break
            _bend(given, data, bounds, point, slopes, pivot, origin, step, share)
            needed, reached, share = loss, _loss_within(given, data, bounds, point), share / 4
        if not reached < needed:
            break
        loss = reached
    return False


@summing
def _newton_step(
    size: int, bounds: Any, theta: Any, slopes: Any, pivot: int, step: Any, matrix: Any
) -> tuple[float, float]:
    """Fill `step`. Gives the gain that it promises, and the share of it that may be taken.

    A parameter on a bound is held there if the slope, or then the step, would take it outside.
    """
    is_free = matrix[3]
    for row in range(3):
        is_free[row], step[row] = row < size, -slopes.gradient[row]
    for attempt in range(size):
        leaving = False
        for row in range(size):
            if is_free[row] and theta[row] == bounds[int(step[row] > 0), row]:
                is_free[row], leaving = False, True
        if attempt and not leaving:
            break
        for row in range(3):
            step[row] = -slopes.gradient[row] * is_free[row]
            for other in range(3):
                matrix[row, other] = slopes.hessian[row, other] * is_free[row] * is_free[other]
        _solve(size, matrix, step)
    gain, excess, at_pivot = 0.0, 1.0, 0.0
    for row in range(size):
        reach = abs(bounds[int(step[row] > 0), row] - theta[row]) * (1 + 1e-9)
        excess = max(excess, abs(step[row]) / min(max(reach, 1e-100), LONGEST_STEP * theta[row]))
        gain -= slopes.gradient[row] * step[row] / 2
        at_pivot += slopes.of_log_d[row, pivot] * step[row]
    return gain, 1 / max(excess, abs(at_pivot) / LONGEST_STEP)


@kernel
def _solve(size: int, matrix: Any, target: Any) -> None:
    """Gaussian elimination in place, with each pivot made positive so that the step leads down."""
    for last in range(size - 1, -1, -1):
        inverse = 1 / (abs(matrix[last, last]) + 1e-12)
        for row in range(last):
            share = matrix[row, last] = matrix[row, last] * inverse
            target[row] -= share * target[last]
            for other in range(last):
                matrix[row, other] -= share * matrix[last, other]
        target[last] *= inverse
    for last in range(size):
        for row in range(last):
            target[last] -= matrix[row, last] * target[row]


@kernel
def _bend(
    given: Any,
    data: Any,
    bounds: Any,
    point: Any,
    slopes: Any,
    pivot: int,
    origin: Any,
    step: Any,
    share: float,
) -> None:
    """Take a share of the step along the path on which ln(d) changes linearly."""
    for row in range(3):
        point.theta[row] = origin[row] + share * step[row]
    if point.theta[1] > bounds[0, 1] and pivot:
        for year in range(pivot + 1):
            change = 0.0
            for row in range(3):
                change += slopes.of_log_d[row, year] * step[row]
            point.depletion[year] = exp(share * change) / slopes.inverse_d[year]
        point.theta[2] = point.depletion[0]
        pass_through(given, data, point, pivot)


@kernel
def _loss_within(given: Any, data: Any, bounds: Any, point: Any) -> float:
    for row in range(3):
        point.theta[row] = _within(bounds, row, point.theta[row])
    return loss_at(given, data, point)


@kernel
def _within(bounds: Any, row: int, value: float) -> float:
    return min(max(value, bounds[0, row]), bounds[1, row])
