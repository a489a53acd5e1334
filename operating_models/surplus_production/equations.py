"""The equations that the family and the rule share. Masses are in the catch's units."""

from typing import Annotated, Any, Literal, NamedTuple, TypeAlias

import numpy as np
from pydantic import BeforeValidator

from mse.modelling import TINY, Array, ReferencePoints, namespace, take_catch

NAMED_SHAPES = {"schaefer": 2.0, "fox": 1.0}
MAX_HARVEST = 0.9
"""The default cap on the share of the biomass that one year's catch can take."""


def exponent(shape: Any) -> float:
    """The Pella-Tomlinson n of a `shape` setting."""
    value = NAMED_SHAPES.get(shape) if isinstance(shape, str) else shape
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0.1 <= value <= 10:
        raise ValueError(
            'give "schaefer", "fox" or a Pella-Tomlinson exponent from 0.1 to 10 '
            "(2 is Schaefer and 1 is Fox)"
        )
    return float(value)


def _checked(shape: Any) -> Any:
    exponent(shape)
    return shape


Shape: TypeAlias = Annotated[Literal["schaefer", "fox"] | float, BeforeValidator(_checked)]


class Curve(NamedTuple):
    """Production = r B (1 - (B / K)^(n - 1)) / (n - 1), which at n = 1 is r B ln(K / B)."""

    r: Array
    unfished_biomass: Array
    n: float

    def production(self, biomass: Array) -> Array:
        """A year's surplus. Above K it is negative, but never takes the stock below K."""
        xp = namespace(biomass, self.r, self.unfished_biomass)
        depletion = biomass / self.unfished_biomass
        if self.n == 2:
            room = 1 - depletion
        elif self.n == 1:
            room = -xp.log(depletion + TINY)
        else:
            room = -xp.expm1((self.n - 1) * xp.log(depletion + TINY)) / (self.n - 1)
        surplus = self.r * biomass * room
        return xp.where(
            depletion > 1, xp.maximum(surplus, self.unfished_biomass - biomass), surplus
        )

    def reference_points(self, max_harvest: float) -> ReferencePoints:
        """F_MSY = r / n, or the cap if that is lower, and the equilibrium that it leads to."""
        harvest = np.minimum(self.r / self.n, max_harvest)
        if self.n == 1:
            depletion = np.exp(-harvest / self.r)
        else:
            depletion = np.exp(np.log1p((1 - self.n) * harvest / self.r) / (self.n - 1))
        biomass = depletion * self.unfished_biomass
        return ReferencePoints(self.unfished_biomass, harvest * biomass, biomass, harvest)


def fish(
    biomass: Array, production: Array, asked: Array, max_harvest: float
) -> tuple[Array, Array, Array]:
    """Next year's biomass B + production - catch, the catch taken, and the cap usage.

    The catch is at most `max_harvest` of B, or of B + production if that is less.
    """
    grown = biomass + production
    available = namespace(grown).minimum(biomass, grown)
    _, catch, cap_usage = take_catch(asked, available, max_harvest)
    return namespace(grown, catch).maximum(grown - catch, 0.0), catch, cap_usage
