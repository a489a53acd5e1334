"""Length at age and mass at length."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field

from mse.modelling import Settings


class VonBertalanffy(Settings):
    """length = l_infinity (1 - exp(-kappa (age - t0))), and never less than zero."""

    l_infinity: float = Field(gt=0)
    kappa: float = Field(gt=0, description="per year")
    t0: float = 0.0

    def length(self, age: ArrayLike) -> NDArray[np.float64]:
        return self.l_infinity * -np.expm1(-self.kappa * np.maximum(np.asarray(age) - self.t0, 0))


class LengthMass(Settings):
    """mass = a length^b."""

    a: float = Field(gt=0)
    b: float = Field(gt=0)

    def mass(self, length: ArrayLike) -> NDArray[np.float64]:
        return self.a * np.asarray(length, dtype=np.float64) ** self.b
