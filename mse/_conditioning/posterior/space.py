"""The posterior in coordinates with no bounds, in which a flat prior is standard normal."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize
from scipy.special import ndtr, ndtri

from mse._conditioning.fitting.derivatives import Derivatives, Floats, decompose
from mse._conditioning.fitting.fit import Fit
from mse._conditioning.fitting.objective import loss_or_infinity

FAR = 1000.0
"""In standard errors from the mode: where a parameter that has no bound is given one."""
SPAN = 3.5
"""The range of u between the bounds of a `straight` parameter: about unit SD, if it is flat."""


class Path(NamedTuple):
    """`points` is (step, chain, walker, parameter). `statistics` have ArviZ's names."""

    points: Floats
    statistics: dict[str, NDArray[Any]]

    @property
    def diverges(self) -> bool:
        """Whether more than one move in fifty did."""
        return bool(self.statistics["diverging"].mean() > 0.02)


@dataclass(frozen=True)
class Space:
    """parameter = lower + width Phi(u), where Phi is the normal distribution function.

    Points have the parameters on their last axis. Near the fit, u is roughly `centre` + `factor` z
    for standard normal z. A `straight` parameter is linear in u instead, and keeps its bounds.
    """

    objective: Derivatives
    lower: Floats
    width: Floats
    centre: Floats
    factor: Floats
    straight: NDArray[np.bool_]

    @classmethod
    def around(cls, objective: Derivatives, fit: Fit) -> "Space":
        """From the quadratic that the Hessian and the gradient at the mode give.

        The gradient is zero except on a bound. In u, the Jacobian draws the peak in from there.
        """
        gradient = np.nan_to_num(objective.value_and_gradient(fit.mode, objective.real)[1])
        scale, eigenvalues, directions = decompose(fit.hessian)
        hessian = directions * np.abs(eigenvalues) @ directions.T * np.outer(scale, scale)
        parameters = objective.built.parameters
        reach = FAR * np.maximum(np.sqrt(np.diag(fit.covariance)), 1 / scale)
        lower = np.where(np.isfinite(parameters.lower), parameters.lower, fit.mode - reach)
        width = np.where(np.isfinite(parameters.upper), parameters.upper, fit.mode + reach) - lower

        def loss(u: Floats) -> tuple[float, Floats]:
            move = lower + width * ndtr(u) - fit.mode
            value = move @ (gradient + hessian @ move / 2) + u @ u / 2
            return value, (gradient + hessian @ move) * width * _density(u) + u

        def curvature(u: Floats) -> Floats:
            """Exact at the peak, and positive definite everywhere."""
            slope = width * _density(u)
            return hessian * np.outer(slope, slope) + np.diag(1 + u**2)

        start = ndtri(np.clip((fit.mode - lower) / width, 1e-4, 1 - 1e-4))
        centre = minimize(loss, start, jac=True, hess=curvature, method="trust-exact").x
        factor = np.linalg.inv(np.linalg.cholesky(curvature(centre))).T
        return cls(objective, lower, width, centre, factor, np.zeros(centre.size, bool))

    def straightened(self) -> "Space":
        """With parameters on the log scale left straight, for a sampler that takes no gradients.

        Data fix products, such as r K, and those valleys are straight lines in the logarithms.
        """
        straight = self.objective.built.parameters.on_log_scale
        centre = np.where(straight, SPAN * (ndtr(self.centre) - 0.5), self.centre)
        slopes = np.where(straight, SPAN * _density(self.centre), 1)
        return replace(self, centre=centre, factor=slopes[:, None] * self.factor, straight=straight)

    def parameters(self, points: Floats) -> Floats:
        return self.lower + self.width * np.where(self.straight, 0.5 + points / SPAN, ndtr(points))

    def points(self, parameters: Floats) -> Floats:
        return ndtri(np.clip((parameters - self.lower) / self.width, 1e-12, 1 - 1e-12))

    def loss(self, points: Floats) -> Floats:
        """-ln(density), less a constant, under NumPy; infinite where there is none."""
        inside = ~(self.straight & (np.abs(points) > SPAN / 2)).any(axis=-1)
        loss = np.full(inside.shape, np.inf)
        if inside.any():
            loss[inside] = loss_or_infinity(self.objective.built, self._columns(points[inside]))
        return loss + points**2 @ ~self.straight / 2

    def loss_and_gradient(self, points: Floats) -> tuple[Floats, Floats]:
        """Where either has no value, the loss is infinite and the gradient is zero."""
        values, slopes = self.objective.batch(self._columns(points), self.objective.real)
        loss = values.reshape(points.shape[:-1]) + (points**2).sum(axis=-1) / 2
        gradient = slopes.T.reshape(points.shape) * self.width * _density(points) + points
        usable = np.isfinite(loss + gradient.sum(axis=-1))
        return np.where(usable, loss, np.inf), np.where(usable[..., None], gradient, 0)

    def _columns(self, points: Floats) -> Floats:
        return np.ascontiguousarray(self.parameters(points).reshape(-1, self.lower.size).T)


def _density(u: Floats) -> Floats:
    return np.exp(-(u**2) / 2) / np.sqrt(2 * np.pi)
