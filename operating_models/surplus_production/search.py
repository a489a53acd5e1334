"""Find the best r and K for many data sets at once. No replicate's answer depends on another's."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mse.modelling import maximise
from operating_models.surplus_production.likelihood import (
    Columns,
    Derivatives,
    Floats,
    Likelihood,
    Point,
)

Mask = NDArray[np.bool_]

TOLERANCE = 1e-5
"""A Newton step that promises to lower the loss by less than this is the last."""
MOST_STEPS = 30
MOST_CUTS = 6
LONGEST_STEP = 0.7
"""As a share of each parameter's value, and of depletion in any year."""
GRID_R = np.geomspace(0.03, 1.0, 6)
GRID_DEPLETION = np.array([0.4, 1.0])


class Estimate(NamedTuple):
    theta: Floats
    loss: Floats
    converged: Mask


def refit(likelihood: Likelihood, previous: Floats | None) -> Floats:
    """r, K and the first depletion if it is estimated, as (parameter, replicate), or NaN.

    The search starts from `previous`, and from a grid where that is NaN or leads nowhere.
    """
    theta = np.full((likelihood.size, likelihood.largest.size), np.nan)
    waiting = likelihood.enough_data
    warm = theta.copy() if previous is None else likelihood.swap_k(previous)
    for afresh in (False, True):
        if (chosen := np.flatnonzero(waiting & (afresh | ~np.isnan(warm[0])))).size:
            some = likelihood if chosen.size == waiting.size else likelihood.take(chosen)
            found = descend(some, survey(some) if afresh else warm[:, chosen])
            theta[:, chosen[found.converged]] = found.theta[:, found.converged]
            waiting[chosen[found.converged]] = False
    return likelihood.swap_k(theta)


def survey(likelihood: Likelihood) -> Floats:
    """Starting values: the best of a grid of r and first depletion, each with its own best K."""
    axes = [GRID_R, np.ones(1), GRID_DEPLETION][: likelihood.size]
    grid = np.reshape(np.meshgrid(*axes), (likelihood.size, -1))
    count = likelihood.largest.size
    many = likelihood.take(np.tile(np.arange(count), grid.shape[1]))
    theta = np.repeat(grid, count, axis=1)

    def support(log_smallness: Floats) -> Floats:
        theta[1] = np.exp(log_smallness)
        return -many.at(theta).loss

    # A tie between two crashed stocks moves the search down, which is to a larger K.
    lower, upper = np.log(likelihood.bounds[:, 1]) + np.zeros(theta.shape[1])
    best = support(maximise(support, lower, upper, steps=11)).reshape(-1, count).argmax(axis=0)
    return theta[:, best * count + np.arange(count)]


def descend(likelihood: Likelihood, start: Floats) -> Estimate:
    """Newton steps within the bounds. Each replicate drops out when it has finished."""
    point = _viable(likelihood, np.clip(start, *likelihood.bounds))
    found = Estimate(point.theta.copy(), point.loss.copy(), np.zeros(point.loss.size, bool))
    active, going = np.arange(point.loss.size), np.isfinite(point.loss)
    for _ in range(MOST_STEPS):
        if not going.any():
            break
        if not going.all():
            keep = np.flatnonzero(going)
            active, likelihood, point = active[keep], likelihood.take(keep), point.take(keep)
        derivatives = likelihood.derivatives(point)
        step, gain = _newton_step(likelihood, point.theta, derivatives)
        found.converged[active] = last = gain < TOLERANCE
        going = _line_search(likelihood, point, derivatives, step, ~last)
        found.theta[:, active] = np.clip(point.theta + last * step, *likelihood.bounds)
        found.loss[active] = point.loss
    return found


def _viable(likelihood: Likelihood, theta: Floats) -> Point:
    """The point at `theta`, with K raised wherever the stock could not take the catches."""
    point = likelihood.at(theta)
    for rise in np.geomspace(0.01, 10, 6):
        if not (crashed := np.flatnonzero(np.isinf(point.loss))).size:
            break
        raised = point.theta[:, crashed]
        raised[1] = np.maximum(raised[1] / (1 + rise), likelihood.bounds[0, 1])
        _enter(point, crashed, likelihood.take(crashed).at(raised))
    return point


def _newton_step(
    likelihood: Likelihood, theta: Floats, derivatives: Derivatives
) -> tuple[Floats, Floats]:
    """The step, cut short at the bounds, and the gain that the whole of it promises.

    A parameter on a bound is held there if the slope, or then the step, would take it outside.
    """
    (gradient, hessian, slopes, pivot), (lower, upper) = derivatives, likelihood.bounds
    step, held = -gradient, np.zeros(theta.shape, bool)
    for _ in range(likelihood.size):
        held |= (theta <= lower) & (step < 0) | (theta >= upper) & (step > 0)
        step = _solve(hessian * ~(held | held[:, None]), -gradient * ~held)
    reach = np.where(step < 0, theta - lower, upper - theta) * (1 + 1e-9)
    excess = np.abs(step) / np.clip(reach, 1e-100, LONGEST_STEP * theta)
    log_change = np.abs((slopes[:, pivot, np.arange(pivot.size)] * step).sum(axis=0))
    excess = np.maximum(excess.max(axis=0), log_change / LONGEST_STEP)
    return step / np.maximum(excess, 1), -(gradient * step).sum(axis=0) / 2


def _solve(matrix: Floats, target: Floats) -> Floats:
    """Gaussian elimination with each pivot made positive, so that the step leads downhill."""
    pivot = np.abs(matrix[-1, -1]) + 1e-12
    if len(target) == 1:
        return target / pivot
    share = matrix[:-1, -1] / pivot
    rest = _solve(
        matrix[:-1, :-1] - share[:, None] * matrix[-1, :-1], target[:-1] - share * target[-1]
    )
    return np.vstack([rest, target[-1] / pivot - (share * rest).sum(axis=0)])


def _line_search(
    likelihood: Likelihood, point: Point, derivatives: Derivatives, step: Floats, wanted: Mask
) -> Mask:
    """Move `point` by each wanted step, and say where that lowered the loss.

    A straight step is cheapest, and is kept if it does about as well as the slope promises.
    Otherwise the step follows the valley's bend, and is cut until it does any good.
    """
    moved, trying = np.zeros_like(wanted), np.flatnonzero(wanted)
    needed = (derivatives.gradient * step).sum(axis=0) / 3
    for attempt in range(MOST_CUTS + 1):
        if not trying.size:
            break
        some = likelihood if trying.size == wanted.size else likelihood.take(trying)
        move = step[:, trying] / 4 ** max(attempt - 1, 0)
        theta = point.theta[:, trying] + move
        if attempt:
            changes = (derivatives.slopes[..., trying] * move[:, None]).sum(axis=0)
            aim = point.depletion[:, trying] * np.exp(changes)
            bent = some.through(theta, aim, derivatives.pivot[trying])
            theta = np.where(theta[1] > likelihood.bounds[0, 1], bent, theta)
        trial = some.at(np.clip(theta, *likelihood.bounds))
        better = trial.loss < point.loss[trying] + (0 if attempt else needed[trying])
        _enter(point, trying[better], trial.take(np.flatnonzero(better)))
        moved[trying[better]] = True
        trying = trying[~better]
    return moved


def _enter(point: Point, columns: Columns, new: Point) -> None:
    for array, values in zip(point, new, strict=True):
        array[..., columns] = values
