"""Bend normal draws of the parameters so that they stay in the likelihood's valley."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mse.modelling import TINY, bisect
from mse.modelling._built import BuiltModel

Matrix = NDArray[np.float64]

STEP = 1e-6
"""For slopes, as a share of each parameter's standard error."""
HALVINGS = 30


@dataclass(frozen=True)
class Bend:
    """Solves (free parameter, replicate) draws for the model's `size_parameter`, in row `size`.

    The lower a stock has been fished, the more its biomass then depends on its size, and the data
    fix that biomass far better than a straight line through the parameters can keep it. So ln(B),
    in the `year` when it is most sensitive, takes the normal distribution that the Hessian implies.
    To first order nothing changes.
    """

    built: BuiltModel
    mode: Matrix
    size: int
    step: float
    year: int
    level: float
    slopes: Matrix

    @classmethod
    def of(cls, built: BuiltModel, mode: Matrix, covariance: Matrix) -> "Bend | None":
        """None if the model has no such parameter that varies."""
        names, steps = built.parameters.names, STEP * np.sqrt(np.diag(covariance))
        if built.model.size_parameter is None or built.model.size_parameter not in names:
            return None
        if not steps[size := names.index(built.model.size_parameter)]:
            return None
        near = _log_biomass(built, mode[:, None] + steps[:, None] * np.eye(mode.size + 1)[:-1])
        slopes = (near[:, :-1] - near[:, -1:]) / (steps + TINY)
        year = int(slopes[:, size].argmax())
        return cls(built, mode, size, steps[size], year, near[year, -1], slopes[year])

    def __call__(self, draws: Matrix) -> Matrix:
        wanted = self.level + (self.slopes[:, None] * (draws - self.mode[:, None])).sum(axis=0)
        solved, parameters = draws.copy(), self.built.parameters

        def excess(sizes: Matrix) -> Matrix:
            solved[self.size] = sizes
            return _log_biomass(self.built, solved)[self.year] - wanted

        ends = (
            np.full(wanted.size, end[self.size]) for end in (parameters.lower, parameters.upper)
        )
        solved[self.size] = bisect(excess, next(ends), next(ends), HALVINGS)
        return solved

    def crowding(self, bent: Matrix) -> Matrix:
        """How many times denser the draws are for having been bent: the Jacobian."""
        larger = bent + self.step * np.eye(len(bent))[:, [self.size]]
        rise = _log_biomass(self.built, larger) - _log_biomass(self.built, bent)
        return np.abs(rise[self.year] / self.step / self.slopes[self.size])


def _log_biomass(built: BuiltModel, vectors: Matrix) -> Matrix:
    history = built.model.reconstruct(built.parameters.values(vectors), None)
    return np.log(history.years.spawning_biomass + TINY)
