"""A stock with no fishing: at K, and through the luck of its real years."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from mse.modelling import Array, History, namespace, ratio
from operating_models.parts.recruitment import BevertonHolt
from operating_models.population.cells import by_cell, total
from operating_models.population.step import Animals, Conditions, a_year_on, no_fishing, run_seasons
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


def luck(history: History, curve: Any, lag: int = 0) -> Array:
    """(year, replicate): past recruits over the curve's, for the spawning `lag` years before."""
    spawners = history.years.spawning_biomass
    spawned = spawners[np.maximum(np.arange(len(spawners)) - lag, 0)]
    return ratio(history.years.recruitment, curve.recruits(spawned), 1.0)


def without_fishing(history: History, animals: Animals, years: Iterable[Conditions]) -> History:
    """That history's state, spawners and recruits, had these been its start and its years."""
    spawners, recruits = [], []
    for conditions in years:
        passed = run_seasons(animals, conditions, no_fishing)
        spawners.append(passed.spawners.sum(axis=0))
        recruits.append(passed.recruits)
        animals = a_year_on(animals, conditions.growth, passed.survivors, spawners[-1])
    biomass, recruitment = (np.array(np.broadcast_arrays(*rows)) for rows in (spawners, recruits))
    own = history.years._replace(spawning_biomass=biomass, recruitment=recruitment)
    return history._replace(years=own, state=animals)
