"""The normal distribution that stands in for a posterior: its centre, and draws from it."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from mse._conditioning.fitting.objective import total_loss
from mse.modelling import Noise

if TYPE_CHECKING:
    from mse._conditioning.fitting.compiled import Objective

Matrix = NDArray[np.float64]

GIBBS_SWEEPS = 8
STEP = 0.03
"""In standard errors: the step of the differences that give the objective's third derivatives."""
TRIAL_DRAWS, WORSENING = 200, 0.5


def find_centre(objective: "Objective", mode: Matrix, covariance: Matrix) -> Matrix:
    """The mode, moved to the posterior's mean as far as its skewness shows where that is.

    The gradient g averages zero over the posterior. To first order the mean therefore lies
    -covariance E[g] from the mode, where E[g] is taken over the normal: half the sum of g's second
    derivatives along independent axes. Far from normality that can overshoot, so the move is
    halved or dropped if it raises the median objective of trial draws by more than `WORSENING`.

    Draws that are bent to solve for a `size_parameter` follow the skew already, and are not moved.
    """
    parameters, real = objective.built.parameters, objective.real
    bounds = parameters.lower, parameters.upper
    if objective.built.model.size_parameter in parameters.names:
        return mode

    def gradient(vector: Matrix) -> Matrix:
        return objective.value_and_gradient(vector, real)[1]

    def typical_loss(centre: Matrix) -> float:
        draws = truncated_normal(centre, covariance, *bounds, Noise(("centre",), 0, TRIAL_DRAWS))
        with np.errstate(all="ignore"):
            losses = total_loss(objective.built, draws, real)
        return float(np.median(np.where(np.isnan(losses), np.inf, losses)))

    level, steps = gradient(mode), STEP * _factor(covariance).T
    bends = sum((gradient(mode + s) + gradient(mode - s) - 2 * level for s in steps), 0 * mode)
    move = -covariance @ bends / (2 * STEP**2)
    if not (move.any() and np.isfinite(move).all()):
        return mode
    tolerated = typical_loss(mode) + WORSENING
    centres = (np.clip(mode + share * move, *bounds) for share in (1, 0.5, 0.25))
    return next((centre for centre in centres if typical_loss(centre) < tolerated), mode)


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
