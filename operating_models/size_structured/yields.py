"""The sustainable yield of one fleet under constant growth and recruitment: section A.12."""

from typing import NamedTuple

import numpy as np

from mse.modelling import maximise
from operating_models.size_structured.equilibrium import equilibrium
from operating_models.size_structured.sizes import Floats


class YieldCurve(NamedTuple):
    """growth      (sex, from, to)
    survival    (cell, replicate), from natural causes
    recruiting  one for each cell that recruits enter
    recruits    R, by replicate
    deaths      (cell, replicate): the paper's b d, scaled to a peak of one
    legal_mass  by cell; zero where animals are put back
    """

    growth: Floats
    survival: Floats
    recruiting: Floats
    recruits: Floats
    deaths: Floats
    legal_mass: Floats

    def at(self, harvest_rate: Floats) -> tuple[Floats, Floats]:
        """The catch and the numbers at equilibrium. Equations A12.2 and A12.3."""
        killed = harvest_rate * self.deaths
        survival = self.survival * (1 - killed)
        numbers = self.recruits * equilibrium(self.growth, survival, self.recruiting)
        return self.legal_mass @ (killed * numbers), numbers

    def best_rate(self, max_harvest: float) -> Floats:
        """F_MSY. With recruitment constant, yield often rises up to the cap and needs no search."""
        best = np.full(self.recruits.shape, max_harvest)
        peaked = self.at(best)[0] <= self.at(best * (1 - 1e-6))[0]
        if peaked.any():
            by_replicate = ("survival", "recruits", "deaths")
            few = self._replace(**{key: getattr(self, key)[..., peaked] for key in by_replicate})
            best[peaked] = maximise(lambda rate: few.at(rate)[0], 0 * best[peaked], best[peaked])
        return best
