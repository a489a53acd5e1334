"""Selectivity at age: constant, or varying over time in one of two ways.

`curves` gives (year, age, replicate), with one row more than there are years of catch. That last
row applies to the future and to MSY.
"""

from typing import Literal, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from mse.modelling import TINY, Array, InputError, Parameter, Settings, Values
from operating_models.parts.curves import interpolation_matrix, logistic


class AgesAndYears(NamedTuple):
    """`ages` is (age, 1). `years` are those of the catches; `aged_years` have age data."""

    ages: NDArray[np.float64]
    years: NDArray[np.int64]
    aged_years: NDArray[np.int64]


class Constant(Settings):
    """S = 1 / (1 + exp(-ln(19) (age - a50) / (a95 - a50))), in one row that serves every year."""

    def parameters(self, axes: AgesAndYears) -> list[Parameter]:
        return []

    def curves(self, values: Values, axes: AgesAndYears) -> Array:
        return logistic(axes.ages, values["a50"], values["selectivity_width"])[None]

    def penalties(self, values: Values) -> dict[str, Array]:
        return {}


class Logistic(Constant):
    form: Literal["logistic"] = "logistic"


class Normalised(Constant):
    """A form that is divided each year by a mean over the ages `normalise_ages`, inclusive."""

    normalise_ages: tuple[int, int]

    def mean_over_ages(self, by_age: Array, axes: AgesAndYears) -> Array:
        first, last = self.normalise_ages
        if not 0 <= first <= last < len(axes.ages):
            raise InputError("selectivity.normalise_ages: give two ages, in order, up to max_age.")
        return by_age[:, first : last + 1].mean(axis=1, keepdims=True) + TINY


class Shifting(Normalised):
    """MARAM's form: a50 shifts by d in each year with age data, at a cost of sum (d / sd)^2.

    Between those years d is interpolated, and outside them it is zero.
    """

    form: Literal["shifting"]
    sd: float = Field(0.75, gt=0)

    def parameters(self, axes: AgesAndYears) -> list[Parameter]:
        if not axes.aged_years.size:
            raise InputError("selectivity: the shifting form needs catch_at_age under [data].")
        labels = tuple(axes.aged_years.tolist())
        return [Parameter("selectivity_shift", 0.0, -10.0, 10.0, labels=labels)]

    def curves(self, values: Values, axes: AgesAndYears) -> Array:
        years = np.append(axes.years, axes.years[-1] + 1)
        shift = interpolation_matrix(years, axes.aged_years, 0) @ values["selectivity_shift"]
        curve = logistic(axes.ages, (values["a50"] + shift)[:, None], values["selectivity_width"])
        return curve / self.mean_over_ages(curve, axes)

    def penalties(self, values: Values) -> dict[str, Array]:
        return {"selectivity": ((values["selectivity_shift"] / self.sd) ** 2).sum(axis=0)}


class Juvenile(Normalised):
    """OLRAC's form: S is multiplied by x up to `young_age`, going linearly to one at `kink_age`.

    The multiplier is normalised. Each year up to `last_year` has its own x, at a cost of
    weight sum (x[y] - x[y+1])^2. Later years take their mean.
    """

    form: Literal["juvenile"]
    young_age: int = Field(ge=0)
    kink_age: int
    weight: float = Field(5.0, gt=0)
    last_year: int | None = Field(None, description="default: the last catch year but one")

    @model_validator(mode="after")
    def _kink_is_older(self) -> Self:
        if self.kink_age <= self.young_age:
            raise ValueError("kink_age must be above young_age")
        return self

    def parameters(self, axes: AgesAndYears) -> list[Parameter]:
        labels = tuple(self._varying_years(axes).tolist())
        return [Parameter("juvenile_selectivity", 1.0, 0.0, 20.0, labels=labels)]

    def curves(self, values: Values, axes: AgesAndYears) -> Array:
        count = self._varying_years(axes).size
        later = np.full((len(axes.years) + 1 - count, count), 1 / count)
        young = (np.concatenate([np.eye(count), later]) @ values["juvenile_selectivity"])[:, None]
        grown = np.clip((axes.ages - self.young_age) / (self.kink_age - self.young_age), 0, 1)
        multiplier = young + grown * (1 - young)
        return super().curves(values, axes) * multiplier / self.mean_over_ages(multiplier, axes)

    def penalties(self, values: Values) -> dict[str, Array]:
        young = values["juvenile_selectivity"]
        return {"selectivity": self.weight * ((young[1:] - young[:-1]) ** 2).sum(axis=0)}

    def _varying_years(self, axes: AgesAndYears) -> NDArray[np.int64]:
        last = axes.years[-1] - 1 if self.last_year is None else self.last_year
        if last not in axes.years:
            raise InputError(f"selectivity.last_year: {last} is not a year of the catches.")
        return axes.years[axes.years <= last]
