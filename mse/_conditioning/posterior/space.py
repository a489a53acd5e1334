"""Coordinates with no bounds, in which the posterior is roughly standard normal."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize
from scipy.special import expit, logit

from mse._conditioning.fitting.fit import Fit
from mse.modelling import Array, namespace

Vector = NDArray[np.float64]

FAR = 1000.0
"""In standard errors from the mode: where a parameter that has no bound is given one."""


@dataclass(frozen=True)
class Space:
    """parameter = lower + (upper - lower) / (1 + exp(-u)), with u = centre + factor z."""

    lower: Vector
    upper: Vector
    centre: Vector
    factor: Vector

    @classmethod
    def around(cls, fit: Fit, gradient: Vector, lower: Vector, upper: Vector) -> "Space":
        """From the quadratic that the Hessian and the gradient at the mode give.

        The gradient is zero except on a bound. In u, the Jacobian draws the peak in from there.
        """
        scale = np.sqrt(np.maximum(np.abs(np.diag(fit.hessian)), 1e-12))
        eigenvalues, directions = np.linalg.eigh(fit.hessian / np.outer(scale, scale))
        hessian = directions * np.abs(eigenvalues) @ directions.T * np.outer(scale, scale)
        reach = FAR * np.maximum(np.sqrt(np.diag(fit.covariance)), 1 / scale)
        lower = np.where(np.isfinite(lower), lower, fit.mode - reach)
        upper = np.where(np.isfinite(upper), upper, fit.mode + reach)
        width = upper - lower

        def loss(u: Vector) -> tuple[float, Vector]:
            share = expit(u)
            move = lower + width * share - fit.mode
            value = move @ (gradient + hessian @ move / 2) - _log_slope(u)
            return value, (gradient + hessian @ move) * width * share * (1 - share) + 2 * share - 1

        def curvature(u: Vector) -> Vector:
            """Exact at the peak, and positive definite everywhere."""
            share = expit(u)
            slope = width * share * (1 - share)
            return hessian * np.outer(slope, slope) + np.diag(share**2 + (1 - share) ** 2)

        start = logit(np.clip((fit.mode - lower) / width, 1e-4, 1 - 1e-4))
        centre = minimize(loss, start, jac=True, hess=curvature, method="trust-exact").x
        return cls(lower, upper, centre, np.linalg.inv(np.linalg.cholesky(curvature(centre))).T)

    def parameters(self, z: Array) -> tuple[Array, Array]:
        """The free parameters, and ln(Jacobian) less a constant. The last axis is theirs."""
        u = self.centre + z @ self.factor.T
        share = (1 + namespace(u).tanh(u / 2)) / 2
        return self.lower + (self.upper - self.lower) * share, _log_slope(u)


def _log_slope(u: Array) -> Array:
    return (u - 2 * namespace(u).logaddexp(0.0, u)).sum(axis=-1)
