"""Age-structured dynamics, with Pope's approximation: the catch is taken at mid-year.

Arrays are (age, replicate) or (sex, age, replicate). Ages run from zero to a plus group. The state
between years is the survivors, by the age they had in the year just ended.
"""

from typing import NamedTuple

import numpy as np

from mse.modelling import TINY, Array, namespace, take_catch, weighted_sum
from operating_models.parts.recruitment import BevertonHolt


class Fishery(NamedTuple):
    """One year's coefficients for each animal alive at its start, with F the harvest rate.

    survival      the share that lives through the year when F is zero
    killed        what each unit of F takes from that share
    catchable     the mass landed for each unit of F
    midyear_loss  what each unit of F takes from `catchable` to give mid-year exploitable biomass
    """

    survival: Array
    killed: Array
    catchable: Array
    midyear_loss: Array


class Spawning(NamedTuple):
    """`mass` is spawning mass by age; `mass_next_year` is the same for an animal a year older."""

    mass: Array
    mass_next_year: Array
    curve: BevertonHolt


class Harvest(NamedTuple):
    """What one year's fishing did. `exploitable` is the exploitable biomass at mid-year."""

    survivors: Array
    rate: Array
    catch: Array
    cap_usage: Array
    exploitable: Array


def per_recruit(survival: Array) -> Array:
    """Equilibrium numbers at age for one recruit (of each sex), given yearly survival at age."""
    xp = namespace(survival)
    reaching = xp.cumprod(survival[..., :-1, :], axis=-2)
    plus_group = reaching[..., -1:, :] / (1 - survival[..., -1:, :])
    first = xp.ones_like(plus_group)
    return xp.concatenate([first, reaching[..., :-1, :], plus_group], axis=-2)


def spawning(
    mass: Array, survival: Array, unfished_biomass: Array, steepness: Array, shape: float
) -> Spawning:
    """R0 = K / (unfished spawning biomass per recruit). Age zero never spawns."""
    xp = namespace(mass)
    next_year = xp.concatenate([mass[..., 1:, :], mass[..., -1:, :]], axis=-2)
    mass = xp.concatenate([0 * mass[..., :1, :], mass[..., 1:, :]], axis=-2)
    unfished_recruits = unfished_biomass / weighted_sum(mass, per_recruit(survival))
    curve = BevertonHolt.from_steepness(unfished_biomass, unfished_recruits, steepness, shape)
    return Spawning(mass, next_year, curve)


def start_year(survivors: Array, stock: Spawning, deviation: Array) -> tuple[Array, Array, Array]:
    """Age the survivors and add recruits: numbers, spawning biomass, and recruits of each sex."""
    spawning_biomass = weighted_sum(stock.mass_next_year, survivors)
    recruits = stock.curve.recruits(spawning_biomass) * deviation
    xp = namespace(survivors, recruits)
    plus_group = survivors[..., -2:-1, :] + survivors[..., -1:, :]
    age_zero = xp.broadcast_to(recruits, plus_group.shape)
    numbers = xp.concatenate([age_zero, survivors[..., :-2, :], plus_group], axis=-2)
    return numbers, spawning_biomass, recruits


def as_survivors(numbers: Array) -> Array:
    """The survivors that `start_year` ages into `numbers`, for every age but zero."""
    xp = namespace(numbers)
    return xp.concatenate([numbers[..., 1:, :], 0 * numbers[..., :1, :]], axis=-2)


def fish(numbers: Array, fishery: Fishery, asked: Array, max_harvest: Array) -> Harvest:
    """Take the catch, as far as the cap allows, and a year's natural mortality."""
    available = weighted_sum(fishery.catchable, numbers)
    rate, catch, cap_usage = take_catch(asked, available, max_harvest)
    exploitable = available - rate * weighted_sum(fishery.midyear_loss, numbers)
    return Harvest(_survive(numbers, fishery, rate), rate, catch, cap_usage, exploitable)


def equilibrium(fishery: Fishery, stock: Spawning, rate: Array) -> tuple[Array, Array, Array]:
    """The catch, spawning biomass and mid-year exploitable biomass at a constant harvest rate."""
    shares = per_recruit(_survive(1.0, fishery, rate))
    numbers = shares * stock.curve.equilibrium_recruits(weighted_sum(stock.mass, shares))
    asked = rate * weighted_sum(fishery.catchable, numbers)
    exploitable = fish(numbers, fishery, asked, np.maximum(rate, TINY)).exploitable
    return asked, weighted_sum(stock.mass, numbers), exploitable


def _survive(numbers: Array, fishery: Fishery, rate: Array) -> Array:
    """numbers (survival - killed F), in an order that lets NumPy reuse one temporary array."""
    return (fishery.killed * -rate + fishery.survival) * numbers
