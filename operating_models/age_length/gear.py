"""What the fishery and the survey do to each sex and age, once length is summed out."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mse.modelling import Array
from operating_models.population.catch import Fleets
from operating_models.population.lengths import LengthKey
from operating_models.population.observation import AfterPulse, Alive, Halfway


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
    half_again     S^2 w landed / 2
    surveyed       V w
    survey_killed  V w S dies
    """

    killed: Array
    landed: Array
    half_again: Array
    surveyed: Array
    survey_killed: Array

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
            key.by_age(mass * landed / 2, selectivity**2),
            None if survey is None else key.by_age(mass + 0 * dies, survey),
            None if survey is None else key.by_age(mass * dies, survey * selectivity),
        )

    def fleets(self, to_midyear: Array) -> Fleets:
        return Fleets(self.killed[None, None], (self.landed * to_midyear)[None, None])

    def seen_by(self, timing: str, to_midyear: Array) -> Alive | AfterPulse | Halfway:
        """The fishery sees mid-year, a survey's first leg the start, and its second the end."""
        if timing == "leg1":
            return Alive(self.surveyed[None])
        if timing == "leg2":
            return AfterPulse(self.surveyed, self.survey_killed)
        return Halfway(self.half_again * to_midyear)
