"""Find the best r and K for many data sets at once. No replicate's answer depends on another's."""

import numpy as np
from numpy.typing import NDArray

from mse.modelling import leaves, maximise
from operating_models.parts.batches import taken
from operating_models.surplus_production.likelihood import (
    Derivatives,
    Likelihood,
    Point,
)
from operating_models.surplus_production.series import Columns, Floats

Mask = NDArray[np.bool_]

TOLERANCE = 1e-5
"""A Newton step that promises to lower the loss by less than this is the last."""
MOST_STEPS = 30
MOST_CUTS = 6
LONGEST_STEP = 0.7
"""As a share of each parameter's value, and of depletion in any year."""
GRID_R = np.geomspace(0.03, 1.0, 6)
GRID_DEPLETION = np.array([0.4, 1.0])


def refit(likelihood: Likelihood, previous: Floats | None) -> Floats:
    """r, K and the first depletion if it is estimated, as (parameter, replicate), or NaN.

    The search starts from `previous`, and from a grid where that is NaN or leads nowhere.
    """
    theta = np.full((likelihood.size, likelihood.largest.size), np.nan)
    same_start = previous is None or (previous == previous[:, :1]).all()
    if theta.shape[1] > 1 and same_start and likelihood.is_shared:
        first = np.zeros(1, np.intp)
        return refit(likelihood.take(first), taken(previous, first)).repeat(theta.shape[1], axis=1)
    waiting = likelihood.enough_data
    warm = theta.copy() if previous is None else likelihood.swap_k(previous)
    for afresh in (False, True):
        if (chosen := np.flatnonzero(waiting & (afresh | ~np.isnan(warm[0])))).size:
            some = likelihood if chosen.size == waiting.size else likelihood.take(chosen)
            found = descend(some, survey(some) if afresh else warm[:, chosen])
            theta[:, chosen], waiting[chosen] = found, np.isnan(found[0])
    return likelihood.swap_k(theta)


def survey(likelihood: Likelihood) -> Floats:
    """Starting values: the best of a grid of r and first depletion, each with its own best K."""
    axes = [GRID_R, np.ones(1), GRID_DEPLETION][: likelihood.size]
    grid = np.reshape(np.meshgrid(*axes), (likelihood.size, -1))
    count = likelihood.largest.size
    many = likelihood.in_single_precision().take(np.tile(np.arange(count), grid.shape[1]))
    theta = np.repeat(grid, count, axis=1).astype(np.float32)

    def support(log_smallness: Floats) -> Floats:
        theta[1] = np.exp(log_smallness)
        return -many.at(theta).loss

    # A tie between two crashed stocks moves the search down, which is to a larger K.
    lower, upper = np.log(likelihood.bounds[:, 1]).astype(theta.dtype) + 0 * theta[1]
    best = support(maximise(support, lower, upper, steps=11)).reshape(-1, count).argmax(axis=0)
    return theta[:, best * count + np.arange(count)].astype(np.float64)


def descend(likelihood: Likelihood, start: Floats) -> Floats:
    """Where Newton steps within the bounds converge, or NaN.

    Replicates that have finished are dropped once there are enough of them to pay for the copy.
    """
    point = _viable(likelihood, np.clip(start, *likelihood.bounds))
    found, active = np.full(start.shape, np.nan), np.arange(start.shape[1])
    going = np.isfinite(point.loss)
    for _ in range(MOST_STEPS):
        derivatives = likelihood.derivatives(point)
        step, gain = _newton_step(likelihood, point.theta, derivatives)
        last = going & (gain < TOLERANCE)
        found[:, active[last]] = (point.theta + step)[:, last]
        if not (kept := np.flatnonzero(going & ~last)).size:
            break
        if kept.size < 0.85 * active.size:
            active, likelihood, going = active[kept], likelihood.take(kept), going[kept]
        else:
            kept, going = np.arange(active.size), going & ~last
        point, going = _line_search(likelihood, point, derivatives, step, kept, going)
    return np.clip(found, *likelihood.bounds)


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
    for attempt in range(likelihood.size):
        leaving = (theta <= lower) & (step < 0) | (theta >= upper) & (step > 0)
        if attempt and not leaving.any():
            break
        held |= leaving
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
    return np.concatenate([rest, target[-1:] / pivot - (share * rest).sum(axis=0)])


def _line_search(
    likelihood: Likelihood,
    point: Point,
    derivatives: Derivatives,
    step: Floats,
    kept: Columns,
    wanted: Mask,
) -> tuple[Point, Mask]:
    """Where the steps of the replicates `kept` lead, and which `wanted` ones lowered the loss.

    A straight step is cheapest, and is kept if it does about as well as the slope promises.
    Otherwise the step follows the valley's bend, and is cut until it does any good.
    """
    needed = point.loss + (derivatives.gradient * step).sum(axis=0) / 3
    reached = likelihood.at((point.theta + step)[:, kept].clip(*likelihood.bounds))
    failed = wanted & ~(reached.loss < needed[kept])
    for cuts in range(MOST_CUTS):
        if not (trying := np.flatnonzero(failed)).size:
            break
        some, origin = likelihood.take(trying), kept[trying]
        move = step[:, origin] / 4**cuts
        theta = point.theta[:, origin] + move
        changes = (derivatives.slopes[..., origin] * move[:, None]).sum(axis=0)
        aim = point.depletion.take(origin, axis=1) * np.exp(changes, order="C")
        bent = some.through(theta, aim, derivatives.pivot[origin])
        theta = np.where(theta[1] > likelihood.bounds[0, 1], bent, theta)
        trial = some.at(theta.clip(*likelihood.bounds))
        _enter(reached, trying, trial)
        failed[trying] = ~(trial.loss < point.loss[origin])
    return reached, wanted & ~failed


def _enter(point: Point, columns: Columns, new: Point) -> None:
    for array, values in zip(leaves(point), leaves(new), strict=True):
        array[..., columns] = values
