"""The equations that the family and the rule share. Masses are in the catch's units."""

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from mse.modelling import Array, Settings


class IndexAdjustment(Settings):
    """From `first_year` on, the index times `factor` is comparable with earlier years."""

    first_year: int
    factor: float = Field(gt=0)

    def factors(self, years: NDArray[np.int64]) -> NDArray[np.float64]:
        """What each year's index is multiplied by: (year, 1)."""
        return np.where(years >= self.first_year, self.factor, 1.0)[:, None]


def initial_biomass(first_catch: Array, initial_harvest: float) -> Array:
    """B = C / F, at the start of the first year with an index."""
    return first_catch / initial_harvest


def later_biomass(biomass: Array, production: Array, catch: Array) -> Array:
    """B + P - C, where P and C are totals over the time that has passed."""
    return biomass + production - catch
