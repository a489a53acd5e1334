"""A stock of ages that is defined by its K and its steepness."""

from mse.modelling import Array, namespace
from operating_models.parts.recruitment import BevertonHolt
from operating_models.population.cells import by_cell, total
from operating_models.population.step import Animals, Conditions
from operating_models.population.transition import Ageing


def from_age_one(mass: Array) -> Array:
    """(..., age, replicate) spawning mass, with none at age zero."""
    return namespace(mass).concatenate([0 * mass[..., :1, :], mass[..., 1:, :]], axis=-2)


def per_recruit(survival: Array, settling: Array) -> Array:
    """Numbers by cell, for one recruit a year."""
    return by_cell(Ageing().steady(survival, settling))


def curve_through(
    unfished_biomass: Array, steepness: Array, shape: float, mass: Array, unfished: Array
) -> BevertonHolt:
    """R0 = K / spawning biomass per recruit, from the `unfished` numbers for one recruit."""
    recruits = unfished_biomass / total(mass, unfished)
    return BevertonHolt.from_steepness(unfished_biomass, recruits, steepness, shape)


def unfished(conditions: Conditions) -> Animals:
    (season,) = conditions.seasons
    numbers = per_recruit(season.fishery.unfished_survival(1.0), season.settling)
    return from_age_one(numbers) * conditions.recruiting.curve.unfished_recruits
