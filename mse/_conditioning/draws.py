"""Where parameter draws come from: the mode, the Hessian, or a sample of the posterior."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from mse._conditioning.fitting.bending import Bend
from mse._conditioning.fitting.fit import Fit
from mse._conditioning.fitting.normal import truncated_normal
from mse._conditioning.posterior.sample import Sample
from mse.modelling import Noise
from mse.modelling._built import BuiltModel

Matrix = NDArray[np.float64]


class Draws(Protocol):
    """A source of parameter draws. It is sent to workers, so it holds plain arrays."""

    def draw(self, built: BuiltModel, noise: Noise) -> tuple[Matrix, NDArray[np.int64] | None]:
        """A (free parameter, replicate) array, in which each column depends on its own noise alone.

        If the columns are taken from a finite sample, their positions in it come second.
        """
        ...


@dataclass(frozen=True)
class Mode:
    fit: Fit

    def draw(self, built: BuiltModel, noise: Noise) -> tuple[Matrix, None]:
        return np.repeat(self.fit.mode[:, None], noise.replicates, axis=1), None


@dataclass(frozen=True)
class Hessian:
    """Normal about the fit's centre, on the scale of estimation, and truncated at the bounds."""

    fit: Fit

    def draw(self, built: BuiltModel, noise: Noise) -> tuple[Matrix, None]:
        parameters, fit = built.parameters, self.fit
        bounds = parameters.lower, parameters.upper
        draws = truncated_normal(fit.centre, fit.covariance, *bounds, noise)
        bend = Bend.of(built, fit.mode, fit.covariance)
        return bend(draws) if bend else draws, None


@dataclass(frozen=True)
class Posterior:
    """Each replicate takes one draw of the sample, at random."""

    sample: Sample

    def draw(self, built: BuiltModel, noise: Noise) -> tuple[Matrix, NDArray[np.int64]]:
        vectors = np.concatenate(self.sample.vectors)
        positions = (noise.uniform("parameters", 1)[0] * len(vectors)).astype(np.int64)
        return vectors[positions].T.copy(), positions
