"""Implementation: from what management orders to the catch that the fleet asks of the stock."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mse._base.errors import InputError
from mse._simulation.decision import SHARE_OF_F_MSY, TAC, Decision
from mse._simulation.effort import catch_at
from mse._simulation.observations import Floats
from mse.modelling import Advance, Future, Noise, ReferencePoints


class Order(NamedTuple):
    """By replicate: a TAC or, wherever `effort` is not NaN, a harvest rate."""

    tac: Floats
    effort: Floats | None = None


@dataclass(frozen=True)
class Fleet:
    """`per_order` is (year, replicate): what is sought, reported or not, for each unit ordered."""

    per_order: Floats
    reported_share: float
    f_msy: Floats

    @classmethod
    def of(cls, future: Future, reference: ReferencePoints, noise: Noise, years: int) -> "Fleet":
        sd, rho = future.implementation_sd, future.implementation_autocorrelation
        errors = noise.lognormal("implementation", years, sd, rho)
        sought = future.tac_uptake * (1 + future.unreported_catch)
        return cls(errors * sought, 1 / (1 + future.unreported_catch), reference.harvest_at_msy)

    def order(self, decision: Decision, standing: Order) -> Order:
        """Where the rule has failed, any effort that was in force stands."""
        if standing.effort is None and not decision.kind.any():
            return Order(decision.tac)
        if (relative := decision.kind == SHARE_OF_F_MSY).any() and np.isnan(self.f_msy).all():
            raise InputError("A rule asks for a share of F_MSY, and this family has none.")
        effort = np.maximum(decision.raw, 0) * np.where(relative, self.f_msy, 1)
        effort = np.where(decision.kind == TAC, np.nan, effort)
        before = np.nan if standing.effort is None else standing.effort
        return Order(decision.tac, np.where(decision.failed, before, effort))

    def implement(
        self, order: Order, advance: Advance, state: Any, step: int
    ) -> tuple[Floats, Floats]:
        """The TAC, and the catch asked. Under effort control the reported catch stands as TAC."""
        asked = order.tac * self.per_order[step]
        if order.effort is None:
            return order.tac, asked
        by_tac = np.isnan(order.effort)
        caught = catch_at(advance, state, step, np.nan_to_num(order.effort) * self.per_order[step])
        return np.where(by_tac, order.tac, caught * self.reported_share), np.where(
            by_tac, asked, caught
        )
