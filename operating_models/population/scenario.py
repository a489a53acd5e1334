"""A study's future, year by year: how its changes, areas and measures alter a stock."""

from typing import Any

import numpy as np

from mse.modelling import Array, Year
from operating_models.population.family import Outline
from operating_models.population.future import DieOff, PopulationFuture, Years
from operating_models.population.measures import Measures
from operating_models.population.observation import recounted
from operating_models.population.step import Animals, Conditions, Passed, Season, with_numbers
from operating_models.population.transition import Mixing


class Scenario:
    """`usual` is (season, fleet, replicate), in proportion to what each would take of MSY.

    A change of weight is made by counting each animal that many times for the year. Every mass then
    follows, and only what is in numbers has to be counted back.
    """

    def __init__(
        self, outline: Outline, future: PopulationFuture, years: Years, usual: Array = None
    ) -> None:
        self.outline, self.future, self.years = outline, future, years
        self.mortality = future.factors("mortality", years, outline.ages)[..., None]
        self.recruitment = future.factors("recruitment", years)
        weights = future.factors("weight", years, outline.ages)[..., None]
        self.weights: list[Array] = [None if (own == 1).all() else own for own in weights]
        usual = np.ones((*outline.fishes.shape[:2], 1)) if usual is None else usual
        regimes = [Measures(outline, future, usual, in_force) for in_force in (False, True)]
        self.measures = [regimes[future.in_force(year)] for year in years]
        self.split: Any = future.areas and Mixing(
            np.reshape([*future.areas.shares.values()], (-1, 1, 1, 1)), future.areas.mixing
        )
        self._last: tuple[Any, ...] = None, None, None

    def with_mortality(self, conditions: Conditions, step: int) -> Conditions:
        """It is worked out once for a run of years that are alike."""
        if ((factor := self.mortality[step]) == 1).all():
            return conditions
        if self._last[0] is not conditions or (self._last[1] != factor).any():
            changed = conditions.with_seasons(
                lambda season: season._replace(fishery=season.fishery.with_mortality(factor))
            )
            self._last = conditions, factor, changed
        return self._last[2]

    def with_events(self, conditions: Conditions, step: int) -> Conditions:
        """With the year's change in recruits and in weight, and any die-off."""
        if (factor := self.recruitment[step]) != 1:
            conditions = conditions.with_multiplier(conditions.recruiting.multiplier * factor)
        if (weight := self.weights[step]) is not None:
            conditions = conditions.with_seasons(lambda season: _settling(season, weight))
        die_off: Any = getattr(self.future, "die_off", None)
        if isinstance(die_off, DieOff) and die_off.year == self.years[step]:
            ages: Any = self.outline.ages
            struck = (ages >= die_off.ages[0]) & (ages <= die_off.ages[1])
            spared = 1 - die_off.share * struck[:, None]
            return conditions.with_seasons(lambda s: s._replace(spared=spared) if s.spawning else s)
        return conditions

    def in_areas(self, animals: Animals, conditions: Conditions) -> tuple[Animals, Conditions]:
        """Animals that are still in one area are shared out, as are all recruits."""
        if not (split := self.split):
            return animals, conditions
        *earlier, last = (_settling(season, split.shares) for season in conditions.seasons)
        seasons = *earlier, last._replace(mixing=(*last.mixing, split))
        animals = with_numbers(animals, lambda n: n * split.shares if len(n) == 1 else n)
        return animals, conditions._replace(seasons=seasons)

    def weighed(self, animals: Animals, step: int, power: int = 1) -> Animals:
        """As counted for the year or, with a `power` of -1, back again."""
        weight = self.weights[step]
        return animals if weight is None else with_numbers(animals, lambda n: n * weight**power)

    def in_numbers(self, passed: Passed, step: int) -> Passed:
        weight = self.weights[step]
        return passed if weight is None else recounted(passed, 1 / weight)

    def observed(self, year: Year, passed: Passed, conditions: Conditions, step: int) -> Year:
        """With indices of numbers free of the weights, and CPUE from the open areas."""
        weight, density = self.weights[step], self.measures[step].density
        if weight is None and density is None:
            return year
        indices, seen = dict(year.indices), {(False, False): passed}
        for name, index in conditions.indices.items():
            is_count = weight is not None and name in self.outline.counts
            is_cpue = density is not None and name in self.outline.cpue
            if (is_count, is_cpue) not in seen:
                factor = (density if is_cpue else 1.0) / (weight if is_count else 1.0)
                seen[is_count, is_cpue] = recounted(passed, factor)
            indices[name] = index(seen[is_count, is_cpue])
        return year._replace(indices=indices)


def _settling(season: Season, factor: Array) -> Season:
    if season.settling is None:
        return season
    return season._replace(settling=season.settling * factor[..., : season.settling.shape[-2], :])
