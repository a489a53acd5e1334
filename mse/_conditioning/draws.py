"""Where parameter draws come from: the mode, the Hessian, or a sample of the posterior."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from mse._conditioning.bending import bent
from mse._fitting.fit import Fit
from mse._posterior.sample import Sample
from mse.modelling import Model, Noise

Matrix = NDArray[np.float64]

GIBBS_SWEEPS = 8


class Draws(Protocol):
    """A source of parameter draws. It is sent to workers, so it holds plain arrays."""

    def draw(self, model: Model, noise: Noise) -> tuple[Matrix, NDArray[np.int64] | None]:
        """A (free parameter, replicate) array, in which each column depends on its own noise alone.

        If the columns are taken from a finite sample, their positions in it come second.
        """
        ...


@dataclass(frozen=True)
class Mode:
    fit: Fit

    def draw(self, model: Model, noise: Noise) -> tuple[Matrix, None]:
        return np.repeat(self.fit.mode[:, None], noise.replicates, axis=1), None


@dataclass(frozen=True)
class Hessian:
    """Normal about the mode, on the scale of estimation, and truncated at the bounds."""

    fit: Fit

    def draw(self, model: Model, noise: Noise) -> tuple[Matrix, None]:
        parameters, fit = model._parameters, self.fit
        bounds = parameters.lower, parameters.upper
        return bent(model, fit, truncated_normal(fit.mode, fit.covariance, *bounds, noise)), None


@dataclass(frozen=True)
class Posterior:
    """Each replicate takes one draw of the sample, at random."""

    sample: Sample

    def draw(self, model: Model, noise: Noise) -> tuple[Matrix, NDArray[np.int64]]:
        vectors = np.concatenate(self.sample.vectors)
        positions = (noise.uniform("parameters", 1)[0] * len(vectors)).astype(np.int64)
        return vectors[positions].T.copy(), positions


def truncated_normal(
    mode: Matrix, covariance: Matrix, lower: Matrix, upper: Matrix, noise: Noise
) -> Matrix:
    """Draws within bounds. A parameter whose variance is zero stays at its mode.

    Normal draws that fall inside are exact. With many bounds few do, so the rest are replaced by
    Gibbs sampling, in coordinates where the normal is uncorrelated and the chain mixes at once.
    """
    varies = np.diag(covariance) > 0
    scale = np.sqrt(np.diag(covariance)[varies])
    correlation = covariance[np.ix_(varies, varies)] / np.outer(scale, scale)
    eigenvalues, directions = np.linalg.eigh(correlation)
    factor = np.zeros((mode.size, scale.size))
    factor[varies] = scale[:, None] * (directions * np.sqrt(eigenvalues.clip(0))) @ directions.T
    room = (lower - mode)[:, None], (upper - mode)[:, None]
    offsets = factor @ noise.normal("parameters", scale.size)
    outside = ((offsets < room[0]) | (offsets > room[1])).any(axis=0)
    if outside.any():
        uniforms = noise.uniform("parameters", GIBBS_SWEEPS * scale.size)[:, outside]
        offsets[:, outside] = factor @ _gibbs(factor, *room, uniforms)
    return np.clip(mode[:, None] + offsets, lower[:, None], upper[:, None])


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
