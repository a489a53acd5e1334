"""One year of the stock: age, recruit, fish and spawn. Arrays are (sex, age, replicate)."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mse.modelling import Array, Noise, Year, weighted_sum
from operating_models.assessment.equilibrium import spawning_output
from operating_models.assessment.fleets import Fleets, Outlook, pick
from operating_models.assessment.indices import Series
from operating_models.parts.catch_equations import Baranov, Fishery, catch_at
from operating_models.parts.future import AgeFuture

Taken = tuple[Array, Array, Array]
"""The rate, the catch and the cap usage."""
Take = Callable[[Fishery, Array], Taken]
"""From the fishery and the numbers at the start of the year."""


class State(NamedTuple):
    """`survivors` are by the age they had in the year just ended.

    `spawned` is the (year, replicate) spawning biomass whose recruits have yet to enter.
    """

    survivors: Array
    spawned: Array | None


class Season(NamedTuple):
    """A year's conditions. `fishing` is the fleets, or their fishery if its split is fixed."""

    output: Array
    f_before: Array
    fishing: Any


class Fished(NamedTuple):
    numbers: Array
    recruits: Array
    spawners: Array
    fishery: Fishery
    taken: Taken


class Projection:
    """The years after the assessment, for one block of worlds."""

    def __init__(
        self,
        outlook: Outlook,
        series: dict[str, Series],
        sex_ratio: Array,
        recruitment: tuple[Any, Array],
        draw: Array,
        future: AgeFuture,
        noise: Noise,
        years: NDArray[np.int64],
        dead: bool = False,
    ) -> None:
        """`recruitment` is the curve, and its multipliers by year."""
        self.outlook, self.series, self.sex_ratio = outlook, series, sex_ratio
        (self.curve, self.multipliers), self.future, self.years = recruitment, future, years
        self.first_age, conditions = int(outlook.assessment.ages[0]), outlook.conditions
        scale = 1 + future.mortality_increase
        fleets = outlook.fleets(conditions, scale, dead)
        fishing = fleets.together() if outlook.shares is None else fleets
        output = spawning_output(conditions, self.first_age, scale)
        self.seasons = Season(output, conditions.f_before, fishing)
        self.fished_first = bool(conditions.f_before.any())
        self.places = outlook.drawn(draw, noise, len(years))
        if self.places is None:
            means = outlook.mean_of(draw)
            self.seasons = pick(self.seasons, means if outlook.draws > 1 else means[:1])

    def advance(self, state: State, step: int, catch: Array) -> tuple[State, Year]:
        year = self._fish(state, step, taking(catch))
        rate, spawned = year.taken[0], state.spawned
        survival = year.fishery.survival(rate)
        indices = self._indices(year, survival)
        if spawned is not None:
            spawned = np.concatenate([spawned[1:], year.spawners[None]])
        survival *= year.numbers
        return State(survival, spawned), Year(year.spawners, year.recruits, *year.taken, indices)

    def catch_at(self, state: State, step: int, rate: Array) -> Array:
        """Beyond the cap on F, it is in proportion to the rate."""

        def take(fishery: Fishery, numbers: Array) -> Taken:
            within = np.minimum(rate, fishery.max_rate)
            return within, catch_at(fishery, numbers, within), rate / fishery.max_rate

        _, catch, usage = self._fish(state, step, take).taken
        return catch * np.maximum(usage, 1.0)

    def caught(self, state: State, step: int, catch: Array) -> Array:
        """Numbers at age, in proportion."""
        year = self._fish(state, step, taking(catch))
        return year.numbers * year.fishery.selectivity * year.fishery.exposure(year.taken[0])

    def _fish(self, state: State, step: int, take: Take) -> Fished:
        """Recruits at age zero come of this year's spawners. If fishing comes before spawning,
        each depends on the other, and a few passes settle them."""
        season = self.seasons if self.places is None else pick(self.seasons, self.places[step])
        numbers = a_year_older(state.survivors, self.outlook.assessment.plus_group)
        parents = (
            weighted_sum(season.output, numbers) if state.spawned is None else state.spawned[0]
        )
        spawners, circular = parents, self.fished_first and state.spawned is None
        for _ in range(4 if circular else 1):
            recruits = self.curve.recruits(spawners) * self.multipliers[step]
            numbers[:, 0] = self.sex_ratio * recruits
            left = self.future.after_die_off(numbers, self.years[step], self.first_age)
            fishery = fishery_of(season.fishing, self.outlook.shares, left, take)
            taken = take(fishery, left)
            if self.fished_first:
                output = season.output * fishery.unfished(taken[0], season.f_before)
                spawners = weighted_sum(output, numbers)
            elif state.spawned is not None:
                spawners = weighted_sum(season.output, numbers)
        return Fished(left, recruits, spawners, fishery, taken)

    def _indices(self, year: Fished, survival: Array) -> dict[str, Array]:
        """Most indices count at mid-year, where a root costs far less than an exponential."""
        found, alive = {}, {0.0: year.numbers}
        for name, (follows, timing, _, counted) in self.series.items():
            if follows in ("spawning_biomass", "recruits"):
                found[name] = year.recruits if follows == "recruits" else year.spawners
                continue
            if timing not in alive:
                if timing == 0.5 and isinstance(year.fishery, Baranov):
                    alive[timing] = np.sqrt(survival)
                else:
                    alive[timing] = year.fishery.survival(year.taken[0], timing)
                alive[timing] *= year.numbers
            found[name] = weighted_sum(counted, alive[timing])
        return found


def taking(catch: Array) -> Take:
    return lambda fishery, numbers: fishery.take(numbers, catch)


def a_year_older(survivors: Array, plus_group: bool) -> Array:
    """With none yet at the first age."""
    numbers = np.empty_like(survivors)
    numbers[:, 0], numbers[:, 1:] = 0.0, survivors[:, :-1]
    if plus_group:
        numbers[:, -1] += survivors[:, -1]
    return numbers


def fishery_of(fishing: Any, shares: Array, numbers: Array, take: Take) -> Fishery:
    """Where `fishing` is several fleets, each takes its share of the catch."""
    if not isinstance(fishing, Fleets):
        return fishing
    if len(shares) == 1:
        return fishing.together()
    return fishing.together(
        fishing.split(shares, lambda fishery: numbers * fishery.exposure(take(fishery, numbers)[0]))
    )
