"""The equations that the family and the rule share. Masses are in the catch's units."""

from typing import Annotated, Any, Literal, NamedTuple, TypeAlias

import numpy as np
from pydantic import BeforeValidator

from mse.modelling import TINY, Array, ReferencePoints, namespace, take_catch

NAMED_SHAPES = {"schaefer": 2.0, "fox": 1.0}
MAX_HARVEST = 0.9
"""The default cap on the share of the biomass that one year's catch can take."""
R_BOUNDS = (0.005, 2.0)
K_BOUNDS = (1.0, 1000.0)
"""As multiples of the largest catch."""
INITIAL_DEPLETION_BOUNDS = (0.02, 1.5)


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


def room(depletion: Array, n: float) -> Array:
    """Production / (r B) = (1 - (B / K)^(n - 1)) / (n - 1), which at n = 1 is ln(K / B)."""
    if n == 2:
        return 1 - depletion
    xp = namespace(depletion)
    log_depletion = xp.log(depletion + TINY)
    return -log_depletion if n == 1 else -xp.expm1((n - 1) * log_depletion) / (n - 1)


class Production(NamedTuple):
    """Surplus production, r B room(B / K, n), and its equilibria."""

    r: Array
    unfished_biomass: Array
    n: float

    def production(self, biomass: Array) -> Array:
        """A year's surplus. Above K it is negative, but never takes the stock below K."""
        surplus = self.r * biomass * room(biomass / self.unfished_biomass, self.n)
        xp = namespace(surplus)
        return xp.maximum(surplus, xp.minimum(self.unfished_biomass - biomass, 0))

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
