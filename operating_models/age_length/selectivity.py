"""Selectivity at length, for the fishery or the survey.

`gear` is "selectivity" or "survey", and starts the name of each parameter. `curves` gives
(row, sex, length, replicate), with a row for each of `years`.
"""

from typing import Annotated, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from mse.modelling import Array, Parameter, Settings, Values, namespace
from operating_models.parts.curves import sigmoid

Years = NDArray[np.int64]
Lengths = NDArray[np.float64]


class KnifeEdge(Settings):
    """Both sexes are fully selected from `length` up, and not at all below it."""

    form: Literal["knife_edge"]
    length: float = Field(gt=0)

    @property
    def changes(self) -> list[int]:
        return []

    @property
    def smallest(self) -> float:
        """Nothing below this length is caught."""
        return self.length

    def parameters(self, gear: str, first_year: int, max_length: int) -> list[Parameter]:
        return []

    def curves(self, values: Values, gear: str, years: Years, lengths: Lengths) -> Array:
        return np.tile(1.0 * (lengths[:, None] >= self.length), (len(years), 2, 1, 1))

    def peak(self, values: Values, gear: str) -> Array:
        return np.ones(1)


class MaleStep(Settings):
    """Males' selectivity is multiplied by `factor` from `length` up."""

    length: float = Field(gt=0)
    factor: float = Field(ge=0, le=1)


class Domed(Settings):
    """S = exp(-dome l) / (1 + exp(-slope (l - length))), over its greatest value.

    Females' is then multiplied by the parameter `female`. The dome takes a new value in each year
    of `changes`. With shared `sexes`, the two have the same length, slope and domes.
    """

    form: Literal["domed"] = "domed"
    sexes: Literal["separate", "shared"] = "separate"
    changes: list[int] = Field([], description="years in which a new period starts")
    male_step: MaleStep | None = None

    @property
    def smallest(self) -> float:
        return 0.0

    def parameters(self, gear: str, first_year: int, max_length: int) -> list[Parameter]:
        periods = (first_year, *self.changes) if self.changes else None
        found = [Parameter(f"{gear}_female", 1.0, 0.0, 5.0, fixed=self.sexes == "shared")]
        for sex in self._suffixes:
            found += [
                Parameter(f"{gear}_length{sex}", max(0.4 * max_length, 1.0), 1.0, max_length),
                Parameter(f"{gear}_slope{sex}", 0.2, 0.001, 1.0),
                Parameter(f"{gear}_dome{sex}", 0.02, 0.0, 1.0, labels=periods),
            ]
        return found

    def curves(self, values: Values, gear: str, years: Years, lengths: Lengths) -> Array:
        xp = namespace(*values.values())
        length, slope, dome = (
            xp.stack([values[f"{gear}_{name}{sex}"] for sex in self._suffixes], axis=-2)
            for name in ("length", "slope", "dome")
        )
        periods = np.searchsorted(self.changes, years, side="right")
        dome = dome.reshape(-1, *slope.shape)[periods]
        shape = _unit_dome(lengths, length[:, None], slope[:, None], dome[:, :, None])
        male = np.ones_like(lengths)
        if step := self.male_step:
            male[lengths >= step.length] = step.factor
        is_female = np.array([0.0, 1.0])[:, None, None]
        return shape * (is_female * values[f"{gear}_female"] + (1 - is_female) * male[:, None])

    def peak(self, values: Values, gear: str) -> Array:
        """The selectivity of the more vulnerable sex, at its most vulnerable length."""
        female = values[f"{gear}_female"]
        return namespace(female).maximum(female, 1.0)

    @property
    def _suffixes(self) -> tuple[str, ...]:
        return ("",) if self.sexes == "shared" else ("_male", "_female")


Selectivity = Annotated[Domed | KnifeEdge, Field(discriminator="form")]


def _unit_dome(lengths: Lengths, length: Array, slope: Array, dome: Array) -> Array:
    """The curve peaks where its rising limb reaches 1 - dome / slope, or else at an end.

    Dividing by the value there, and not by the highest class, keeps the likelihood smooth.
    """
    xp = namespace(length, slope, dome)
    odds = xp.maximum(slope - dome, 1e-100) / xp.maximum(dome, 1e-12)
    top = xp.clip(length + xp.log(odds) / slope, lengths[0], lengths[-1])
    rising = sigmoid(slope * (lengths[:, None] - length))
    return xp.exp(dome * (top - lengths[:, None])) * rising / sigmoid(slope * (top - length))
