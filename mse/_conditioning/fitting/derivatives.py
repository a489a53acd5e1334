"""The objective's exact gradient for many parameter vectors at once, and its Hessian from that."""

import warnings
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse._conditioning.fitting.objective import (
    KNOWN_CATCHES,
    Observed,
    real_observations,
    total_loss,
)
from mse.modelling._built import BuiltModel

Floats = NDArray[Any]

STEP = 1e-6
"""Of differences, as a share of each parameter's typical step."""
ILL_CONDITIONED = 1e-4
"""An eigenvalue of the scaled Hessian that differences along the axes may get wrong."""


class Derivatives(ABC):
    """One model's negative log-posterior, as a function of its free parameters and observations."""

    def __init__(self, built: BuiltModel) -> None:
        self.built = built
        self.real = real_observations(built) | {
            KNOWN_CATCHES: np.ones((built.model.data.years.size, 1))
        }

    @abstractmethod
    def batch(self, vectors: Floats, observed: Observed) -> tuple[Floats, Floats]:
        """The value and the gradient of each column of a (free parameter, replicate) array."""

    def value_and_gradient(self, vector: Floats, observed: Observed) -> tuple[float, Floats]:
        values, gradients = self.batch(vector[:, None], observed)
        return float(values[0]), gradients[:, 0]

    def hessian(self, vector: Floats, observed: Observed) -> Floats:
        """Central differences of the gradient.

        A direction that is nearly flat would be lost in the error of the steep ones, so the
        differences are then taken again along the first answer's own axes.
        """
        typical = self.built.parameters.typical_step
        hessian = self._along(np.diag(STEP * typical), vector, observed)
        if not np.isfinite(hessian).all():  # The objective may have no value beyond a bound.
            parameters, room = self.built.parameters, 2 * STEP * typical
            inside = np.clip(vector, parameters.lower + room, parameters.upper - room)
            return self._along(np.diag(STEP * typical), inside, observed)
        used = np.ix_(*[np.diag(hessian) != 0] * 2)
        if np.abs(decompose(hessian[used])[1]).min(initial=1) > ILL_CONDITIONED:
            return hessian
        curvatures, axes = np.linalg.eigh(hessian * np.outer(typical, typical))
        lengths = 10 * STEP / np.maximum(1e-2 * np.sqrt(np.abs(curvatures)), 1)
        refined = self._along(typical[:, None] * axes * lengths, vector, observed)
        if np.isfinite(refined).all():
            hessian[used] = refined[used]
        return hessian

    def _along(self, steps: Floats, vector: Floats, observed: Observed) -> Floats:
        gradients = self.batch(vector[:, None] + np.hstack([steps, -steps]), observed)[1]
        ahead, behind = np.hsplit(gradients, 2)
        with np.errstate(invalid="ignore"):
            along, back = steps.T @ (ahead - behind), np.linalg.inv(steps)
            return back.T @ (along + along.T) @ back / 4


class ComplexStep(Derivatives):
    """Under NumPy, with no compiler: f'(x) = Im f(x + ih) / h, to rounding, for a tiny h.

    This is so only for equations that take complex numbers as they take real ones, which
    `holds_at` tries. The cost grows with the number of parameters.
    """

    IMAGINARY = 1e-40

    def batch(self, vectors: Floats, observed: Observed) -> tuple[Floats, Floats]:
        size = len(vectors)
        moved = vectors[:, None] + 1j * self.IMAGINARY * np.eye(size)[..., None]
        with np.errstate(all="ignore"):
            loss = total_loss(self.built, moved.reshape(size, -1), observed).reshape(size, -1)
        loss = np.where(np.abs(loss.imag) < 1e-3, loss, np.nan)  # As for the log of a negative.
        return loss[0].real, loss.imag / self.IMAGINARY

    def holds_at(self, vector: Floats) -> bool:
        """Whether the gradient lies between the real differences to each side."""
        steps = STEP * self.built.parameters.typical_step
        moves = np.hstack([0 * steps[:, None], np.diag(steps), -np.diag(steps)])
        with np.errstate(all="ignore"):
            loss = total_loss(self.built, vector[:, None] + moves, self.real)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error", np.exceptions.ComplexWarning)
                value, gradient = self.value_and_gradient(vector, self.real)
        except Exception:  # A family's code may refuse complex numbers in any way.
            return False
        ahead, behind = (loss[1:] - loss[0]).reshape(2, -1)
        rounding = 1e-11 * (1 + abs(loss[0]))
        slack = np.abs(ahead + behind) + 1e-5 * np.abs(ahead) + rounding
        slopes_agree = np.abs(2 * gradient * steps - (ahead - behind)) <= slack
        return bool(slopes_agree.all() and abs(value - loss[0]) <= 100 * rounding)


def decompose(hessian: Floats) -> tuple[Floats, Floats, Floats]:
    """The scale that gives a unit diagonal, and that matrix's eigenvalues and eigenvectors."""
    scale = np.sqrt(np.maximum(np.abs(np.diag(hessian)), 1e-12))
    eigenvalues, directions = np.linalg.eigh(hessian / np.outer(scale, scale))
    return scale, eigenvalues, directions
