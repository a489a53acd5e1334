"""What the fishery and the survey do to each sex and age, once length is summed out."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mse.modelling import Array, namespace, weighted_sum
from operating_models.age_length.key import LengthKey
from operating_models.parts import ages


class Fates(NamedTuple):
    """What becomes of a lobster that is hauled, by length: (row, 1, length, 1).

    It is `landed` if it is of legal size. If not it goes back, and `dies` with some chance.
    """

    landed: NDArray[np.float64]
    dies: NDArray[np.float64]

    @classmethod
    def under(
        cls, limits: NDArray[np.float64], lengths: NDArray[np.float64], discard_mortality: float
    ) -> "Fates":
        landed = (lengths >= limits[:, None]).astype(float)[:, None, :, None]
        return cls(landed, landed + discard_mortality * (1 - landed))


class Gear(NamedTuple):
    """Means over length, for each sex and age: (..., sex, age, replicate).

    S is the fishery's selectivity, V the survey's, and w the mass. Without a survey, the last two
    are None.

    killed         S dies
    landed         S w landed
    landed_again   S^2 w landed
    surveyed       V w
    survey_killed  V w S dies
    """

    killed: Array
    landed: Array
    landed_again: Array
    surveyed: Array | None
    survey_killed: Array | None

    @classmethod
    def collapse(
        cls,
        key: LengthKey,
        mass: NDArray[np.float64],
        fates: Fates,
        selectivity: Array,
        survey: Array | None,
    ) -> "Gear":
        """`mass` is (sex, length). The two selectivities are (row, sex, length, replicate)."""
        mass, landed, dies = mass[:, None], fates.landed.mT, fates.dies.mT
        return cls(
            key.by_age(dies, selectivity),
            key.by_age(mass * landed, selectivity),
            key.by_age(mass * landed, selectivity**2),
            None if survey is None else key.by_age(mass + 0 * dies, survey),
            None if survey is None else key.by_age(mass * dies, survey * selectivity),
        )

    def fishery(self, survival: Array) -> ages.Fishery:
        """The catch and the discards are taken from the numbers at mid-year."""
        to_midyear = namespace(survival).sqrt(survival)
        return ages.Fishery(
            survival,
            self.killed * survival,
            self.landed * to_midyear,
            self.landed_again * (to_midyear / 2),
        )

    def first_leg(self, numbers: Array) -> Array:
        """The biomass that the survey sees at the start of the year."""
        return weighted_sum(self.surveyed, numbers)

    def second_leg(self, numbers: Array, survival: Array, rate: Array) -> Array:
        """The biomass that the survey sees of the year's survivors."""
        unfished = numbers * survival
        return self.first_leg(unfished) - rate * weighted_sum(self.survey_killed, unfished)
