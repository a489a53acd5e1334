"""The objective, and the search for its least value in every replicate."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mse.modelling import TINY, map_tree
from operating_models.parts.recruitment import BevertonHolt
from procedures.catch_at_age import kernels
from procedures.catch_at_age.design import (
    CATCH,
    FORECAST_SD,
    SPAWNERS,
    Data,
    Design,
    Floats,
    Unknowns,
)

TOGETHER = 200
"""Replicates that are searched together."""
MOST_STEPS, LONGEST_STEP = 200, 1.0


class Fitted(NamedTuple):
    """With replicates last. `numbers` and `fishing` are those of the last year, by age."""

    parameters: Unknowns
    converged: NDArray[np.bool_]
    spawners: Floats
    numbers: Floats
    fishing: Floats


def fit(design: Design, data: Data, start: Unknowns, tolerance: float) -> Fitted:
    """Each replicate's search ends with a step that promises less than `tolerance`."""
    parts = []
    for first in range(0, data.logs.shape[-1], TOGETHER):
        logs, own = of_replicates((data.logs, start), slice(first, first + TOGETHER))
        found, converged = _search(design, data._replace(logs=logs), own, tolerance)
        stock = kernels.simulate(design, found)
        last = stock.totals[:, SPAWNERS], stock.numbers[-2], stock.fishing[-1]
        parts.append(Fitted(found, converged, *map(np.copy, last)))
    return map_tree(lambda *arrays: np.concatenate(arrays, axis=-1), *parts)


def objective(
    design: Design, data: Data, parameters: Unknowns, stock: kernels.Simulated
) -> tuple[Floats, kernels.Residuals]:
    """The negative log posterior, with each series' SD at its most likely value that is allowed."""
    errors, series = np.log(stock.totals), np.arange(len(data.least_sd))
    log_q = np.pad(parameters.catchability, ((0, 1), (0, 0)))[design.scaled]
    precision, log_sd = kernels.weigh(errors, log_q, data.logs, data.least_sd, series == CATCH)
    for each in (errors, precision):
        each[-1, CATCH] *= data.least_sd[CATCH] / FORECAST_SD

    expected, crowding = on_the_curve(design, parameters, stock.totals[:, SPAWNERS])
    start = parameters.start - parameters.unfished_recruits - design.start[1:, None]
    residuals = kernels.Residuals(
        errors,
        precision,
        (parameters.recruits - np.log(expected)) / design.recruitment_sd,
        crowding,
        np.exp(2 * parameters.effort) / kernels.MOST_F**2,
        start / design.start_sd,
        parameters.selectivity[0] / design.selectivity_sd,
        np.diff(parameters.selectivity, axis=0) / (design.drift_sd or 1.0),
    )
    squares = errors, residuals.recruits, *residuals[4:]
    flat = (each.reshape(-1, errors.shape[-1]) for each in squares)
    return sum(np.einsum("nr,nr->r", each, each) for each in flat) / 2 + log_sd, residuals


def on_the_curve(design: Design, parameters: Unknowns, spawners: Floats) -> tuple[Floats, Floats]:
    """By year, the curve's recruits, and the slope of their logarithm in that of the spawners.

    Those that were spawned before the first year are R0.
    """
    curve = curve_of(design, np.exp(parameters.unfished_recruits[0]))
    spawned = np.vstack([np.tile(curve.unfished_biomass, (design.lag, 1)), spawners])[
        : len(spawners)
    ]
    crowding = curve.offset / (curve.offset + spawned / curve.unfished_biomass)
    crowding[: design.lag] = 0.0
    return curve.recruits(spawned) + TINY, crowding


def curve_of(design: Design, recruits: Floats) -> BevertonHolt:
    return BevertonHolt.from_steepness(recruits * design.per_recruit, recruits, design.steepness)


def of_replicates(tree: Any, chosen: Any) -> Any:
    return map_tree(lambda array: np.ascontiguousarray(array[..., chosen]), tree)


def _search(
    design: Design, data: Data, best: Unknowns, tolerance: float
) -> tuple[Unknowns, NDArray[np.bool_]]:
    """Gauss-Newton steps, each of which is cut to a quarter until it lowers the objective."""
    found, going = map_tree(np.copy, best), np.arange(data.logs.shape[-1])
    lowest, converged = np.full(going.size, np.inf), np.zeros(going.size, bool)
    step = map_tree(np.zeros_like, best)
    for _ in range(MOST_STEPS):
        trial, onward = map_tree(np.add, best, step), map_tree(np.empty_like, step)
        stock = kernels.simulate(design, trial)
        value, residuals = objective(design, data, trial, stock)
        promise = kernels.gauss_newton(design, stock, residuals, onward)
        longest = np.max([np.abs(s).reshape(-1, going.size).max(0, initial=0) for s in onward], 0)
        is_lower, cut = value <= lowest, LONGEST_STEP / np.maximum(longest, LONGEST_STEP)
        best = Unknowns(*(np.where(is_lower, *pair) for pair in zip(trial, best, strict=True)))
        pairs = zip(onward, step, strict=True)
        step = Unknowns(*(np.where(is_lower, new * cut, old / 4) for new, old in pairs))
        lowest = np.where(is_lower, value, lowest)
        is_done = is_lower & (promise < tolerance) & (cut == 1)
        if (has_ended := is_done | ~np.isfinite(lowest)).any():
            converged[going[is_done]] = True
            for whole, own, last in zip(found, best, step, strict=True):
                whole[..., going[is_done]] = (own + last)[..., is_done]
            if has_ended.all():
                break
            kept = best, step, lowest, going, data.logs
            best, step, lowest, going, logs = of_replicates(kept, ~has_ended)
            data = data._replace(logs=logs)
    return found, converged
