"""Find the posterior mode within bounds, and judge whether it was found."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize

from mse._conditioning.fitting.derivatives import Derivatives, decompose
from mse._conditioning.fitting.objective import Observed, loss_or_infinity
from mse.modelling._built import BuiltModel

Vector = NDArray[np.float64]
Bounds = tuple[Vector, Vector]

TOLERANCE = 1e-6
"""A fit has converged when one more Newton step would lower the objective by less than this."""
FLAT = 1e-9
"""An eigenvalue of the Hessian, scaled to a unit diagonal, below which it counts as singular."""
RESTARTS = 6
DESCENTS = {
    "L-BFGS-B": {"maxiter": 150, "maxcor": 30, "ftol": 1e-11},
    "SLSQP": {"maxiter": 600, "ftol": 1e-11},
}
"""The first is the safer far from the mode. The second forgets no curvature, and so is far quicker
along a narrow valley, if the first has not ended."""


@dataclass(frozen=True)
class Optimum:
    """Where a search ended. `at_fault` marks the parameters that kept it from converging."""

    vector: Vector
    value: float
    hessian: Vector
    on_bound: NDArray[np.bool_]
    at_fault: NDArray[np.bool_]
    problem: str | None

    @property
    def converged(self) -> bool:
        return self.problem is None

    @property
    def covariance(self) -> Vector:
        """The inverse Hessian, given that parameters on a bound stay there.

        Where the Hessian is not positive definite, its eigenvalues are made so.
        """
        inside = np.ix_(~self.on_bound, ~self.on_bound)
        scale, eigenvalues, directions = decompose(self.hessian[inside])
        covariance = np.zeros_like(self.hessian)
        inverse = directions / np.maximum(np.abs(eigenvalues), FLAT) @ directions.T
        covariance[inside] = inverse / np.outer(scale, scale)
        return covariance


def find_mode(objective: Derivatives) -> tuple[Optimum, int]:
    """The mode on the real data, and how many restarts from jittered values it took."""
    start = _start_at_best_scale(objective.built)
    best = optimise(objective, start, objective.real)
    random = np.random.default_rng(0)
    for restarts in range(RESTARTS):
        if best.converged:
            return best, restarts
        centre = best.vector if restarts % 2 else start
        again = optimise(objective, jitter(objective.built, centre, random), objective.real)
        if again.value < best.value + (1e-3 if again.converged else 0):
            best = again
    return best, RESTARTS


def jitter(
    built: BuiltModel, vector: Vector, random: np.random.Generator, size: float = 0.2
) -> Vector:
    """`vector` moved by normal errors of `size` times each parameter's typical step."""
    parameters = built.parameters
    moved = vector + size * parameters.typical_step * random.standard_normal(vector.size)
    return np.clip(moved, parameters.lower, parameters.upper)


def optimise(
    objective: Derivatives, start: Vector, observed: Observed, bounds: Bounds | None = None
) -> Optimum:
    """Descend, then finish by damped Newton steps. Equal bounds hold a parameter."""
    parameters = objective.built.parameters
    lower, upper = bounds or (parameters.lower, parameters.upper)
    start, step = np.clip(start, lower, upper), objective.built.parameters.typical_step / 10

    def scaled(position: Vector) -> tuple[float, Vector]:
        value, gradient = objective.value_and_gradient(start + step * position, observed)
        usable = np.isfinite(value) and np.isfinite(gradient).all()
        return (value, gradient * step) if usable else (1e30, np.zeros_like(step))

    limits = np.stack([lower - start, upper - start], axis=1) / step[:, None]
    position, lowest = 0 * start, np.inf
    for method, options in DESCENTS.items() if (lower < upper).any() else ():
        found = minimize(scaled, position, jac=True, method=method, bounds=limits, options=options)
        if found.fun < lowest:
            position, lowest = found.x, found.fun
        if found.nit < options["maxiter"]:
            break
    start = np.clip(start + step * position, lower, upper)
    return newton(objective, start, observed, (lower, upper))


def newton(objective: Derivatives, vector: Vector, observed: Observed, bounds: Bounds) -> Optimum:
    """Projected Newton steps with Levenberg-Marquardt damping, from a start near the mode."""
    lower, upper = bounds
    near = 1e-7 * objective.built.parameters.typical_step
    value, gradient = objective.value_and_gradient(vector, observed)
    for steps_left in range(60, -1, -1):
        hessian = objective.hessian(vector, observed)
        if not (np.isfinite(value) and np.isfinite(gradient).all() and np.isfinite(hessian).all()):
            none, cause = np.zeros(vector.size, bool), "the objective is not finite"
            return Optimum(vector, np.inf, np.eye(vector.size), none, ~none, cause)
        on_bound = (vector <= lower + near) & (gradient >= -1e-6)
        on_bound |= (vector >= upper - near) & (gradient <= 1e-6)
        scale, eigenvalues, directions = decompose(hessian[np.ix_(~on_bound, ~on_bound)])
        slopes = directions.T @ (gradient[~on_bound] / scale)
        curvature = np.maximum(np.abs(eigenvalues), FLAT)
        gains = slopes**2 / curvature / 2
        if gains.sum() < TOLERANCE**2 or not steps_left:
            break
        for damping in (0, *np.logspace(-6, 4, 11)):
            trial = vector.copy()
            trial[~on_bound] -= directions @ (slopes / (curvature + damping)) / scale
            trial = np.clip(trial, lower, upper)
            trial_value, trial_gradient = objective.value_and_gradient(trial, observed)
            if trial_value < value:
                vector, value, gradient = trial, trial_value, trial_gradient
                break
        else:
            break
    problem, faulty = None, np.zeros(gains.size, bool)
    if (eigenvalues < FLAT).any():
        problem, faulty = "the Hessian is not positive definite", eigenvalues < FLAT
    elif gains.sum() > TOLERANCE:
        problem, faulty = "the gradient is not zero", gains == gains.max()
    at_fault = np.zeros(vector.size, bool)
    loadings = np.abs(directions[:, faulty])
    at_fault[~on_bound] = (loadings > 0.4 * loadings.max(axis=0, initial=0)).any(axis=1)
    return Optimum(vector, value, hessian, on_bound, at_fault, problem)


def _start_at_best_scale(built: BuiltModel) -> Vector:
    """The starting values, with the stock made larger or smaller as fits best."""
    factors = 2.0 ** np.array([0, -2, -1, -0.5, 0.5, 1, 2, 3, 4])
    starts = built.parameters.scaled_up(built.parameters.start[:, None], factors)
    return starts[:, np.argmin(loss_or_infinity(built, starts))]
