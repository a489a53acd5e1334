"""The stock at a constant F, under its mean conditions."""

from typing import Any

import numpy as np

from mse.modelling import Array, ReferencePoints, weighted_sum
from operating_models.assessment.fleets import Outlook, pick
from operating_models.parts.ages import per_recruit
from operating_models.parts.catch_equations import Fishery, catch_at

STEPS, FEWEST_STEPS = 2000, 200
"""Rates in the table: for all of a file's draws together, and for each."""


class PerRecruit:
    """A table of catch and spawning biomass for each recruit, by draw and rate.

    The rate is the cap times u^2, in even steps of u from zero to one. With `shares`, F is split so
    that each fleet takes its share of the catch; otherwise as it is in the conditions.
    """

    def __init__(
        self, outlook: Outlook, sex_ratio: Array, shares: Array = None, *, dead: bool = False
    ) -> None:
        self.outlook, self.sex_ratio = outlook, sex_ratio
        self.steps = max(STEPS // outlook.draws, FEWEST_STEPS)
        places = outlook.mean_of(np.arange(outlook.draws)).repeat(self.steps + 1)
        conditions = pick(outlook.conditions, places)
        fleets = outlook.fleets(conditions, dead=dead)
        share_of_cap = np.tile(np.linspace(0, 1, self.steps + 1) ** 2, outlook.draws)

        def exposed(fishery: Fishery) -> Array:
            rate = share_of_cap * fishery.max_rate
            return self.numbers(fishery, rate) * fishery.exposure(rate)

        self.splits = None if shares is None else fleets.split(shares, exposed, passes=12)
        fishery = fleets.together(self.splits)
        self.rates = share_of_cap * fishery.max_rate
        numbers = self.numbers(fishery, self.rates)
        output = spawning_output(conditions, outlook.assessment.ages[0])
        self.spawners = weighted_sum(
            output * fishery.unfished(self.rates, conditions.f_before), numbers
        )
        self.catch = catch_at(fishery, numbers, self.rates)

    def numbers(self, fishery: Fishery, rate: Array) -> Array:
        """At the start of the year, for one recruit."""
        survival = fishery.survival(rate)
        survival[:, -1] *= self.outlook.assessment.plus_group
        return self.sex_ratio[:, None] * per_recruit(survival)

    def unfished(self, draw: Array) -> Array:
        """Spawning biomass for each recruit, with no fishing."""
        return self.spawners[self._start(draw)]

    def reference_points(self, curve: Any, draw: Array) -> ReferencePoints:
        points = self._in_steps(curve, draw)
        return points._replace(harvest_at_msy=self._at(self.rates, draw, points.harvest_at_msy))

    def split_at_msy(self, curve: Any) -> Array:
        """By fleet, for the first draw."""
        assert self.splits is not None
        return self.splits[:, round(self._in_steps(curve, np.zeros(1, int)).harvest_at_msy[0])]

    def _in_steps(self, curve: Any, draw: Array) -> ReferencePoints:
        def equilibrium(step: Array) -> tuple[Array, Array]:
            spawners = self._at(self.spawners, draw, step)
            recruits = curve.equilibrium_recruits(spawners)
            return recruits * self._at(self.catch, draw, step), recruits * spawners

        return ReferencePoints.from_curve(equilibrium, self.steps)

    def _start(self, draw: Array) -> Array:
        return draw * (self.steps + 1) * (self.outlook.draws > 1)

    def _at(self, table: Array, draw: Array, step: Array) -> Array:
        whole = np.minimum(step.astype(np.intp), self.steps - 1)
        below, above = (table[self._start(draw) + whole + side] for side in (0, 1))
        return below + (step - whole) * (above - below)


def spawning_output(conditions: Any, first_age: int, mortality_scale: float = 1.0) -> Array:
    """For each animal at the start of a year with no fishing. Age zero never spawns."""
    output = conditions.fecundity * np.exp(
        -mortality_scale * conditions.mortality * conditions.m_before
    )
    output[..., 0, :] *= first_age > 0
    return output
