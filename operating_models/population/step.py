"""One season, and one year of them. A pure function of arrays, for JAX or NumPy."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from mse.modelling import Array, namespace
from operating_models.population.catch import Fished, Fishery
from operating_models.population.cells import by_area

PASSES, SETTLED = 60, 1e-9
"""For a year whose recruits and spawners depend on each other."""

Measure: TypeAlias = Any
"""A function of a year that has `Passed`, by replicate. It is a tuple if it holds arrays."""


class Spawning(NamedTuple):
    """Spawning biomass for each animal, after these shares of the season's M and F."""

    fecundity: Array
    m_before: Array | None = None
    f_before: Array | None = None

    def of(self, numbers: Array, fishery: Fishery, fished: Fished | None = None) -> Array:
        """By (area, replicate), from the numbers at the start of the season."""
        output = self.fecundity
        if self.m_before is not None:
            output = output * fishery.unfished_survival(self.m_before)
        if self.f_before is not None and fished is not None:
            output = output * fishery.escaping(fished.fishing * self.f_before)
        return by_area(output, numbers)


class Season(NamedTuple):
    """fishery   its natural mortality and its fleets
    spawning  if this is the season for it
    settling  the share of the year's recruits that enters each cell of the first classes
    mixing    what moves the survivors among areas and groups
    shares    (quota, replicate): the share of the year's TAC that each quota takes in this season
    besides   (quota, replicate): catches that are outside the TAC
    spared    by cell, the share that lives through a die-off just after the recruits settle
    """

    fishery: Any
    spawning: Spawning | None = None
    settling: Array | None = None
    mixing: tuple[Callable[[Array], Array], ...] = ()
    shares: Array = np.ones((1, 1))
    besides: Array | None = None
    spared: Array | None = None

    def asked(self, tac: Array) -> Array:
        return self.shares * tac if self.besides is None else self.shares * tac + self.besides


class Recruiting(NamedTuple):
    """The curve times the year's multiplier, or with no curve the multiplier alone.

    Recruits are `entangled` if they settle in time to change the spawning that they come of.
    """

    curve: Any
    multiplier: Array
    entangled: bool = False

    def of(self, spawners: Array) -> Array:
        return self.curve.recruits(spawners) * self.multiplier


class Conditions(NamedTuple):
    """One year. `growth` is a function of its survivors, and `rate` is its harvest rate."""

    seasons: tuple[Season, ...]
    recruiting: Recruiting
    growth: Any
    rate: Measure
    indices: dict[str, Measure] = {}

    def with_shares(self, shares: Array) -> "Conditions":
        seasons = zip(self.seasons, shares, strict=True)
        return self._replace(seasons=tuple(season._replace(shares=own) for season, own in seasons))

    def with_seasons(self, change: Callable[[Season], Season]) -> "Conditions":
        return self._replace(seasons=tuple(map(change, self.seasons)))

    def with_multiplier(self, multiplier: Array) -> "Conditions":
        return self._replace(recruiting=self.recruiting._replace(multiplier=multiplier))


class Waiting(NamedTuple):
    """Numbers, and the (year, replicate) spawning biomass whose recruits have yet to settle."""

    numbers: Array
    spawned: Array


Animals: TypeAlias = Any
"""The state between years: just the numbers, if recruits settle in the year of their spawning."""


class Passed(NamedTuple):
    """What a year did. `spawners` is (area, replicate), and `survivors` have yet to grow."""

    fished: tuple[Fished, ...]
    spawners: Array
    recruits: Array
    survivors: Array


Fish = Callable[[int, Season, Array], Fished]
"""From a season's place in the year, the season, and the numbers at its start."""


def step(passed: Passed, season: Season, recruiting: Recruiting, fish: Fish) -> Passed:
    """One more season: recruit, spawn, fish and survive, then change sex and move."""
    numbers, spawners, recruits = recruit(passed, season, recruiting)
    fished = fish(len(passed.fished), season, spare(numbers, season))
    if season.spawning and (spawners is None or season.spawning.f_before is not None):
        spawners = season.spawning.of(numbers, season.fishery, fished)
    survivors = fished.survivors
    for mix in season.mixing:
        survivors = mix(survivors)
    return Passed((*passed.fished, fished), spawners, recruits, survivors)


def recruit(passed: Passed, season: Season, recruiting: Recruiting) -> tuple[Array, Array, Array]:
    """The numbers once a season's recruits have settled, and the year's spawners and recruits."""
    _, spawners, recruits, numbers = passed
    if season.settling is None:
        return numbers, spawners, recruits
    if recruits is None:
        if season.spawning:
            spawners = season.spawning.of(numbers, season.fishery)
        recruits = recruiting.of(spawners.sum(axis=0))
    return _settled(numbers, season.settling * recruits), spawners, recruits


def spare(numbers: Array, season: Season) -> Array:
    return numbers if season.spared is None else numbers * season.spared


def begin(animals: Animals, recruiting: Recruiting) -> Passed:
    """A year of which no season has passed. Its recruits may be known already."""
    numbers, spawned = animals if isinstance(animals, Waiting) else (animals, None)
    if recruiting.curve is None:
        return Passed((), None, recruiting.multiplier, numbers)
    return Passed((), None, None if spawned is None else recruiting.of(spawned[0]), numbers)


def run_seasons(animals: Animals, conditions: Conditions, fish: Fish) -> Passed:
    """Entangled recruits start from last year's spawners, and change until the year agrees."""
    recruiting = conditions.recruiting
    start = begin(animals, recruiting)
    for _ in range(PASSES):
        passed = start
        for season in conditions.seasons:
            passed = step(passed, season, recruiting, fish)
        if not recruiting.entangled:
            break
        recruits = recruiting.of(passed.spawners.sum(axis=0))
        if (agrees := np.abs(recruits - passed.recruits) <= SETTLED * recruits).all():
            break
        start = start._replace(recruits=np.where(agrees, passed.recruits, recruits))
    return passed


def a_year_on(animals: Animals, growth: Any, survivors: Array, spawners: Array) -> Animals:
    """Grow the survivors, and remember the year's (replicate,) spawning biomass."""
    if not isinstance(animals, Waiting):
        return growth(survivors)
    earlier = np.broadcast_to(animals.spawned[1:], (len(animals.spawned) - 1, spawners.size))
    return Waiting(growth(survivors), np.concatenate([earlier, spawners[None]]))


def taking(tac: Array) -> Fish:
    return lambda _, season, numbers: season.fishery.take(numbers, season.asked(tac))


def taking_each(catches: Array) -> Fish:
    """Catches are (season, quota, replicate)."""
    return lambda place, season, numbers: season.fishery.take(numbers, catches[place])


def exerting(efforts: Array) -> Fish:
    """Efforts are (season, quota, replicate)."""
    return lambda place, season, numbers: season.fishery.at(numbers, efforts[place])


def no_fishing(_: int, season: Season, numbers: Array) -> Fished:
    """Not even by fleets outside the TAC."""
    survivors, nothing = numbers * season.fishery.unfished_survival(1.0), np.zeros((1, 1))
    return Fished(season.fishery, numbers, nothing, nothing, nothing[0], survivors, dying=nothing)


def with_numbers(animals: Animals, change: Callable[[Array], Array]) -> Animals:
    if isinstance(animals, Waiting):
        return animals._replace(numbers=change(animals.numbers))
    return change(animals)


def _settled(numbers: Array, settlers: Array) -> Array:
    first = np.s_[..., : settlers.shape[-2], :]
    if (xp := namespace(numbers, settlers)) is not np:
        return xp.asarray(numbers).at[first].add(settlers)
    if numbers.shape[-1] < settlers.shape[-1]:
        numbers = numbers.repeat(settlers.shape[-1], axis=-1)
    numbers = numbers.astype(np.result_type(numbers, settlers))
    numbers[first] += settlers
    return numbers
