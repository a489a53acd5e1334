"""The normal distribution that stands in for a posterior: its centre, and draws from it."""

import numpy as np
from numpy.typing import NDArray

from mse._conditioning.fitting.bending import Bend
from mse._conditioning.fitting.derivatives import Derivatives
from mse._conditioning.fitting.objective import loss_or_infinity
from mse.modelling import Noise

Matrix = NDArray[np.float64]

GIBBS_SWEEPS = 8
STEP = 0.03
"""In standard errors: the step of the differences that give the objective's third derivatives."""
TRIAL_DRAWS, WORSENING = 200, 0.5


def approximate(objective: Derivatives, mode: Matrix, covariance: Matrix) -> tuple[Matrix, float]:
    """The centre for normal draws, and the effective share of them under importance weights.

    The gradient g averages zero over the posterior. To first order the mean therefore lies
    -covariance E[g] from the mode, where E[g] is taken over the normal: half the sum of g's second
    derivatives along independent axes. Far from normality that can overshoot, so the move is
    halved or dropped if it raises the median objective of trial draws by more than `WORSENING`.

    Draws that are bent to solve for a `size_parameter` follow the skew already, and are not moved.
    """
    built, factor = objective.built, _factor(covariance)
    bounds, bend = (
        (built.parameters.lower, built.parameters.upper),
        Bend.of(built, mode, covariance),
    )

    def trial(centre: Matrix) -> tuple[float, float]:
        """The draws' median objective, and (sum w)^2 / (n sum w^2) for w = posterior / normal."""
        draws = truncated_normal(centre, covariance, *bounds, Noise(("centre",), 0, TRIAL_DRAWS))
        scores = np.linalg.lstsq(factor, draws - centre[:, None])[0]
        with np.errstate(all="ignore"):
            loss = loss_or_infinity(built, draws := bend(draws) if bend else draws)
            logs = (scores**2).sum(axis=0) / 2 - loss - np.log(bend.crowding(draws) if bend else 1)
            weights = np.exp(logs - logs.max())
            share = np.nan_to_num(weights.mean() ** 2 / (weights**2).mean())
        return float(np.median(loss)), float(share)

    typical, at_mode = trial(mode)
    if built.model.size_parameter in built.parameters.names:
        return mode, at_mode
    moves = STEP * np.hstack([0 * mode[:, None], factor, -factor])
    gradients = objective.batch(mode[:, None] + moves, objective.real)[1]
    move = -covariance @ (gradients - gradients[:, :1]).sum(axis=1) / (2 * STEP**2)
    for part in (1, 0.5, 0.25) if move.any() and np.isfinite(move).all() else ():
        loss, share = trial(centre := np.clip(mode + part * move, *bounds))
        if loss < typical + WORSENING:
            return centre, share
    return mode, at_mode


def truncated_normal(
    centre: Matrix, covariance: Matrix, lower: Matrix, upper: Matrix, noise: Noise
) -> Matrix:
    """Draws within bounds. A parameter whose variance is zero stays at its centre.

    Normal draws that fall inside are exact. With many bounds few do, so the rest are replaced by
    Gibbs sampling, in coordinates where the normal is uncorrelated and the chain mixes at once.
    """
    factor = _factor(covariance)
    room = (lower - centre)[:, None], (upper - centre)[:, None]
    offsets = factor @ noise.normal("parameters", factor.shape[1])
    outside = ((offsets < room[0]) | (offsets > room[1])).any(axis=0)
    if outside.any():
        uniforms = noise.uniform("parameters", GIBBS_SWEEPS * factor.shape[1])[:, outside]
        offsets[:, outside] = factor @ _gibbs(factor, *room, uniforms)
    return np.clip(centre[:, None] + offsets, lower[:, None], upper[:, None])


def _factor(covariance: Matrix) -> Matrix:
    """F, with F F' = covariance, and a column for each parameter that varies."""
    varies = np.diag(covariance) > 0
    scale = np.sqrt(np.diag(covariance)[varies])
    correlation = covariance[np.ix_(varies, varies)] / np.outer(scale, scale)
    eigenvalues, directions = np.linalg.eigh(correlation)
    factor = np.zeros((len(covariance), scale.size))
    factor[varies] = scale[:, None] * (directions * np.sqrt(eigenvalues.clip(0))) @ directions.T
    return factor


def _gibbs(factor: Matrix, below: Matrix, above: Matrix, uniforms: Matrix) -> Matrix:
    """Standard normal z, given below <= factor z <= above. Each row of `uniforms` moves one z."""
    from scipy.special import ndtr, ndtri

    reach = 7 * np.linalg.norm(factor, axis=1)
    near = (reach > 0) & ((-below[:, 0] < reach) | (above[:, 0] < reach))
    factor, below, above = factor[near], below[near], above[near]
    scores = np.zeros((factor.shape[1], uniforms.shape[1]))
    offsets = np.zeros((len(factor), uniforms.shape[1]))
    for move, uniform in enumerate(uniforms):
        axis = move % len(scores)
        slope = factor[:, axis, None]
        offsets -= slope * scores[axis]
        safe = np.where(np.abs(slope) < 1e-100, 1e-100, slope)
        ends = (below - offsets) / safe, (above - offsets) / safe
        low = np.minimum(*ends).max(axis=0, initial=-7)
        high = np.maximum(*ends).min(axis=0, initial=7)
        start = ndtr(low)
        scores[axis] = np.clip(ndtri(start + uniform * (ndtr(high) - start)), low, high)
        offsets += slope * scores[axis]
    return scores
