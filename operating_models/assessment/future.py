"""The years after an assessment's last, as the population takes them."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from mse.modelling import Array, Noise
from operating_models.assessment.curves import CurveAndSpread
from operating_models.assessment.indices import in_use
from operating_models.assessment.lengths import LengthClasses
from operating_models.assessment.past import Memory, Past
from operating_models.assessment.settings import AssessmentFuture
from operating_models.population.cells import pick
from operating_models.population.family import Outline
from operating_models.population.future import Years
from operating_models.population.lengths import Released, landed_at_length
from operating_models.population.projection import Projection
from operating_models.population.scenario import Scenario
from operating_models.population.step import Conditions, Passed, Recruiting


@dataclass(frozen=True, eq=False)
class Ahead:
    """One block of worlds, each with its `draw` of the file.

    `usual` is (season, fleet, replicate): what each takes of MSY, if there are seasons. `like` is
    any mean of past deviations that the future keeps.
    """

    past: Past
    outline: Outline
    lengths: LengthClasses | None
    recruitment: CurveAndSpread
    draw: Array
    usual: Array | None
    memory: Memory
    like: Array | None
    future: AssessmentFuture
    noise: Noise
    years: Years

    def projection(self, shares: Array, *, dead: bool = False) -> Projection:
        """With (season, quota, replicate) `shares` of the TAC, which may count all the `dead`."""
        future, outlook, assessment = self.future, self.past.outlook, self.past.assessment
        places = outlook.drawn(self.draw, self.noise, len(self.years))
        recruiting = Recruiting(self.recruitment.curve, 1.0, self.past.entangled)
        indices, multipliers = in_use(self.past.series, future), self._deviations()

        @cache
        def usual(in_force: bool) -> Conditions:
            found = outlook.conditions(
                shares[..., :1],
                dead=dead,
                settling=None if future.as_at else assessment.future_settling,
                bycatch=future.as_at != "K",
                released=self._released if in_force else None,
            )
            return pick(found, outlook.mean_of(self.draw)) if places is None else found

        def lucky(conditions: Conditions, step: int) -> Conditions:
            conditions = conditions if places is None else pick(conditions, places[step])
            conditions = conditions._replace(recruiting=recruiting, indices=indices)
            conditions = conditions.with_shares(shares).with_multiplier(multipliers[step])
            return conditions if step else self._as_known(conditions)

        return Projection(
            Scenario(self.outline, future, self.years, self.usual),
            lambda step: usual(future.in_force(self.years[step])),
            lucky,
            self._lengths if self.lengths else None,
            aged=self.past.aged,
        )

    def _deviations(self) -> Array:
        sd, rho = self.future.recruitment_sd, self.future.recruitment_autocorrelation
        own = self.recruitment
        own = own._replace(sd=own.sd if sd is None else sd, rho=own.rho if rho is None else rho)
        return own.deviations(self.memory.deviation, self.noise, len(self.years), self.like)

    def _as_known(self, conditions: Conditions) -> Conditions:
        """The year after the last catch has what the file knows of it."""
        assessment = self.past.assessment
        if self.future.as_at or self.years[0] != assessment.years[-1] + 1:
            return conditions
        conditions, recruits = self.past.as_known(conditions, self.draw), self.memory.next_recruits
        if recruits is None:
            return conditions
        return conditions._replace(recruiting=Recruiting(None, recruits))

    @cached_property
    def _released(self) -> Released | None:
        limits, dying = self.outline.limits(self.future)
        if self.lengths is None or not (limits > 0).any():
            return None
        return self.lengths.hauls.under(np.nan_to_num(limits), dying)

    def _lengths(self, passed: Passed, step: int) -> Array:
        assert self.lengths is not None
        released = self._released if self.future.in_force(self.years[step]) else None
        return landed_at_length(passed, self.lengths.edges, self.lengths.key, released)
