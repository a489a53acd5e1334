"""Growth, mass and maturity by sex. The sex axis has males first."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field, model_validator

from mse.modelling import Settings
from operating_models.parts.curves import logistic
from operating_models.parts.growth import LengthMass, VonBertalanffy

SEXES = ("male", "female")


class Pivot(Settings):
    """A new `l_infinity`, with kappa changed so that growth at `length` stays as it was."""

    l_infinity: float = Field(gt=0)
    length: float = Field(85.0, gt=0)


class JuvenileGrowth(VonBertalanffy):
    """The curve that holds up to and including `last_age`."""

    last_age: int = Field(ge=0)


class Growth(VonBertalanffy):
    """Mean length at age for one sex."""

    pivot: Pivot | None = None
    juvenile: JuvenileGrowth | None = None

    @model_validator(mode="after")
    def _pivot_is_still_growing(self) -> Self:
        if self.pivot and self.pivot.length >= min(self.l_infinity, self.pivot.l_infinity):
            raise ValueError("pivot.length must be below both the old and the new l_infinity")
        return self

    @property
    def adult(self) -> VonBertalanffy:
        """Pivoted, kappa' = kappa (l_infinity - length) / (l_infinity' - length)."""
        limit, kappa = self.l_infinity, self.kappa
        if pivot := self.pivot:
            kappa *= (limit - pivot.length) / (pivot.l_infinity - pivot.length)
            limit = pivot.l_infinity
        return VonBertalanffy(l_infinity=limit, kappa=kappa, t0=self.t0)

    def length(self, age: ArrayLike) -> NDArray[np.float64]:
        if self.juvenile is None:
            return self.adult.length(age)
        young = np.asarray(age) <= self.juvenile.last_age
        return np.where(young, self.juvenile.length(age), self.adult.length(age))


class GrowthBySex(Settings):
    male: Growth
    female: Growth

    def at(self, ages: NDArray[np.float64]) -> NDArray[np.float64]:
        """Mean length: (sex, age)."""
        return np.stack([self.male.length(ages), self.female.length(ages)])


class MassBySex(Settings):
    male: LengthMass
    female: LengthMass
    length_divisor: float = Field(1.0, gt=0, description="10 for mm, if a and b are for cm")

    def at(self, lengths: NDArray[np.float64]) -> NDArray[np.float64]:
        """Mass: (sex, length)."""
        lengths = lengths / self.length_divisor
        return np.stack([self.male.mass(lengths), self.female.mass(lengths)])


class Maturity(Settings):
    """Females mature at an `age` or a `length`. With `width`, half do, and 95% by `width` more."""

    age: float | None = Field(None, gt=0)
    length: float | None = Field(None, gt=0)
    width: float | None = Field(None, gt=0)

    @model_validator(mode="after")
    def _by_age_or_length(self) -> Self:
        if (self.age is None) == (self.length is None):
            raise ValueError("give either age or length")
        return self

    def at(self, ages: NDArray[np.float64], lengths: NDArray[np.float64]) -> NDArray[np.float64]:
        """The share that is mature: (age, 1) or (1, length)."""
        size, threshold = (ages[:, None], self.age) if self.age else (lengths[None], self.length)
        if self.width is None:
            return 1.0 * np.greater_equal(size, threshold or 0)
        return logistic(size, threshold, self.width)
