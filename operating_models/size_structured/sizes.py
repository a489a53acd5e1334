"""Size classes, and what depends on size and sex alone: mass and natural survival.

A "cell" is one size class of one sex. Arrays by cell hold all the males and then all the females.
"""

from typing import Annotated, Literal, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, Field, model_validator

from mse.modelling import Array, Parameter, Settings, Values, namespace
from operating_models.parts.growth import LengthMass

Floats: TypeAlias = NDArray[np.float64]
Sex: TypeAlias = Literal["male", "female"]
SEXES: tuple[Sex, Sex] = ("male", "female")
MAX_CLASSES = 500


def _in_order(span: tuple[int, int]) -> tuple[int, int]:
    if span[0] > span[1]:
        raise ValueError("give the earlier year first")
    return span


Span: TypeAlias = Annotated[tuple[int, int], AfterValidator(_in_order)]
"""The first and last of a run of years."""


def within(years: NDArray[np.int64], span: Span) -> NDArray[np.bool_]:
    return (years >= span[0]) & (years <= span[1])


class Sizes(Settings):
    """Classes of one width. Every animal in a class is taken to have that class's size."""

    first: float = Field(gt=0)
    last: float
    width: float = Field(1.0, gt=0)

    @model_validator(mode="after")
    def _classes_fit(self) -> Self:
        steps = (self.last - self.first) / self.width
        if not 1 <= steps < MAX_CLASSES or abs(steps - round(steps)) > 1e-9:
            raise ValueError(
                f"last must exceed first by a whole number of widths, from 1 to {MAX_CLASSES - 1}"
            )
        return self

    @property
    def classes(self) -> Floats:
        count = round((self.last - self.first) / self.width) + 1
        return np.linspace(self.first, self.last, count).round(9)

    @property
    def edges(self) -> Floats:
        """Half-way between the classes, and as far beyond the ends, but not below zero."""
        return (np.append(self.classes, self.last + self.width) - self.width / 2).clip(0)

    def cells(self, from_size: float = 0.0, sexes: tuple[Sex, ...] = SEXES) -> Floats:
        """One for each cell of `sexes` that is at least `from_size`, and otherwise zero."""
        return np.concatenate([1.0 * (self.classes >= from_size) * (sex in sexes) for sex in SEXES])


class Mass(Settings):
    """mass = to_catch_units a (size / size_unit)^b. Equations A2.1 and A2.2."""

    male: LengthMass
    female: LengthMass
    size_unit: float = Field(1.0, gt=0, description="10 if a and b are for cm and sizes are in mm")
    to_catch_units: float = Field(1.0, gt=0, description="1e-6 from grams to tonnes")

    def by_cell(self, sizes: Sizes) -> Floats:
        masses = [curve.mass(sizes.classes / self.size_unit) for curve in (self.male, self.female)]
        return self.to_catch_units * np.concatenate(masses)


class Survival(Settings):
    """Yearly survival rises in a line from `smallest`, in the first class, to the adults' value.

    Equations A4.1 and A4.2. With no `adult_size`, all sizes survive as adults do.
    """

    smallest: float = Field(0.1, gt=0, lt=1)
    adult_size: float | None = Field(None, gt=0)

    def parameters(self) -> list[Parameter]:
        return [
            Parameter("male_survival", 0.9, 0.05, 0.99, fixed=True),
            Parameter("female_survival", 0.85, 0.05, 0.99),
        ]

    def by_cell(self, values: Values, sizes: Sizes) -> Array:
        """(cell, replicate)."""
        grown = np.ones_like(sizes.classes)
        if self.adult_size is not None:
            grown = np.interp(sizes.classes, [sizes.first, self.adult_size], [0, 1])
        adults = [values[f"{sex}_survival"] for sex in SEXES]
        rises = [grown[:, None] * (adult - self.smallest) for adult in adults]
        return self.smallest + namespace(*adults).concatenate(rises)
