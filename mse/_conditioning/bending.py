"""Bend normal draws of the parameters so that they stay in the likelihood's valley."""

import numpy as np
from numpy.typing import NDArray

from mse._conditioning.fitting.fit import Fit
from mse.modelling import TINY, bisect
from mse.modelling._built import BuiltModel

Matrix = NDArray[np.float64]

STEP = 1e-6
"""For slopes, as a share of each parameter's standard error."""
HALVINGS = 30


def bent(built: BuiltModel, fit: Fit, draws: Matrix) -> Matrix:
    """The (free parameter, replicate) draws, with the model's `size_parameter` solved for.

    The lower a stock has been fished, the more its biomass then depends on its size, and the data
    fix that biomass far better than a straight line through the parameters can keep it. So ln(B),
    in the year when it is most sensitive, takes the normal distribution that the Hessian implies.
    To first order nothing changes.
    """
    parameters, mode, steps = built.parameters, fit.mode, STEP * np.sqrt(np.diag(fit.covariance))
    if built.model.size_parameter is None or built.model.size_parameter not in parameters.names:
        return draws
    if not steps[size := parameters.names.index(built.model.size_parameter)]:
        return draws

    def log_biomass(vectors: Matrix) -> Matrix:
        history = built.model.reconstruct(parameters.values(vectors), None)
        return np.log(history.years.spawning_biomass + TINY)

    near = log_biomass(mode[:, None] + steps[:, None] * np.eye(mode.size + 1)[:-1])
    slopes = (near[:, :-1] - near[:, -1:]) / (steps + TINY)
    year = slopes[:, size].argmax()
    wanted = near[year, -1] + (slopes[year, :, None] * (draws - mode[:, None])).sum(axis=0)
    solved = draws.copy()

    def excess(sizes: Matrix) -> Matrix:
        solved[size] = sizes
        return log_biomass(solved)[year] - wanted

    low, high = (np.full(wanted.size, end[size]) for end in (parameters.lower, parameters.upper))
    solved[size] = bisect(excess, low, high, HALVINGS)
    return solved
