"""The two equations that the family and the rule share. Masses are in the catch's units."""

from mse.modelling import Array


def initial_biomass(first_catch: Array, initial_harvest: float) -> Array:
    """B = C / F, at the start of the first year with an index."""
    return first_catch / initial_harvest


def later_biomass(biomass: Array, production: Array, catch: Array) -> Array:
    """B + P - C, where P and C are totals over the time that has passed."""
    return biomass + production - catch
