"""From an assessment's rates at age to the population's seasons, and its measure of F."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mse.modelling import AcceptedAssessment, Array, ratio
from operating_models.population.catch import Baranov, Fishery, Fleets, Pulse, Quotas
from operating_models.population.observation import MeanF, ShareKilled, ZLessM
from operating_models.population.step import (
    Conditions,
    Measure,
    Recruiting,
    Season,
    Spawning,
)
from operating_models.population.transition import Ageing, Movement, SexChange

RECENT = 5
"""Years whose numbers weigh the areas and groups in a mean F."""


@dataclass(frozen=True, eq=False)
class Seasons:
    """Wherever it is taken, `at_age` is one year of the assessment's `AtAge`."""

    assessment: AcceptedAssessment
    f_ages: tuple[int, int]
    f_units: str

    def quotas(self, *, apart: bool) -> Quotas:
        """One for each fleet under the TAC, or one for them all."""
        under_tac = ~self.assessment.structure.fixed
        members = np.eye(under_tac.size)[under_tac] if apart else 1.0 * under_tac[None]
        return Quotas(members, under_tac, None if under_tac.all() else 1.0 * ~under_tac[:, None])

    def conditions(
        self, at_age: Any, settling: Array, quotas: Quotas, cap: float, *, dead: bool = True
    ) -> Conditions:
        """The catch is what a TAC counts, or else all that is `dead`. It is for one recruit."""
        structure, seasons = self.assessment.structure, []
        is_dead = dead or self.assessment.tac_counts == "dead_catch"
        weights = at_age.dead_weight if is_dead else at_age.landed_weight
        before = (each if each.any() else None for each in (at_age.m_before, at_age.f_before))
        spawning = Spawning(at_age.fecundity, *before)
        for place, (mortality, fishing) in enumerate(
            zip(at_age.mortality, at_age.fishing, strict=True)
        ):
            fleets, entered = (
                Fleets(fishing, fishing * weights[place]),
                settling[place].any(axis=(0, 1)),
            )
            fishery: Fishery
            if structure.pope:
                half = np.exp(-mortality / 2)
                fleets = fleets._replace(weighed=fleets.weighed * half)
                fishery = Pulse(fleets, half, half**2, -np.expm1(-cap), quotas)
            else:
                fishery = Baranov.of(fleets, mortality, cap, quotas)
            seasons.append(
                Season(
                    fishery,
                    spawning if place == structure.spawning_season else None,
                    settling[place, :, :, : np.flatnonzero(entered)[-1] + 1, None]
                    if entered.any()
                    else None,
                    self._mixing[place],
                )
            )
        growth = Ageing(structure.plus_group)
        return Conditions(
            tuple(seasons), Recruiting(None, np.ones(1)), growth, self._rate(at_age, is_dead)
        )

    def mean_f(self, fishing: Array) -> Array:
        """By (..., season, fleet, draw), from `fishing` by (..., season, fleet, cell, draw)."""
        return (fishing * self._averaged[:, None]).sum(axis=(-4, -3, -2))

    @cached_property
    def _averaged(self) -> Array:
        """By season and cell. Sexes and ages count alike, and the rest by their recent numbers."""
        ages, sexes = self.assessment.ages, self.assessment.structure.sexes
        inside = (ages >= self.f_ages[0]) & (ages <= self.f_ages[1])
        numbers = self.assessment.past.numbers[-RECENT:, ..., 0].sum(axis=0) + 1e-200
        of_sex = (1.0 * (sexes[:, None] == sexes)) @ numbers.sum(axis=1, keepdims=True)
        return (ratio(numbers, of_sex) * inside / inside.sum() / (sexes.max() + 1))[..., None]

    @cached_property
    def _mixing(self) -> list[tuple[Callable[[Array], Array], ...]]:
        structure, found = self.assessment.structure, []
        for season in range(len(structure.durations)):
            mixing: list[Any] = []
            if structure.sex_change is not None:
                mixing.append(
                    SexChange(structure.sex_change[season, ..., None], structure.other_sex)
                )
            if structure.movement is not None:
                mixing.append(Movement(structure.movement[season, ..., None]))
            found.append(tuple(mixing))
        return found

    def _rate(self, at_age: Any, is_dead: bool) -> Measure:
        ages = self.assessment.ages
        if self.f_units in ("mean", "apical"):
            return MeanF(self.mean_f(at_age.fishing) if self.f_units == "mean" else at_age.apical)
        if self.f_units in ("biomass", "numbers"):
            counted = 1.0 * (ages >= self.assessment.summary_age)[:, None]
            if self.f_units == "numbers":
                return ShareKilled(at_age.fishing, counted)
            killed = None if is_dead else at_age.fishing * at_age.dead_weight
            return ShareKilled(killed, counted * at_age.stock_weight)
        first, last = (age - int(ages[0]) for age in self.f_ages)
        return ZLessM(first, last, together=self.f_units == "z_less_m")
