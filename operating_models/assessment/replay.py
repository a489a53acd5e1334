"""Run an assessment's own recruits and catches through our dynamics."""

from typing import Any

import numpy as np

from mse.modelling import Array, at_year
from operating_models.assessment.seasons import Seasons
from operating_models.population.catch import Fished, Quotas
from operating_models.population.cells import pick
from operating_models.population.projection import run_year
from operating_models.population.step import Fish, Season, taking_each

HIGHEST_F = 10.0


def replay(seasons: Seasons, course: Any) -> Array:
    """(year, area) spawning biomass, from the first year's numbers of the past or the forecast.

    Each fleet takes its own dead catch in each season. Tables seldom agree exactly with their
    catches, and a fixed catch makes any gap grow without limit. So for them each F is that which
    takes the catch from the file's own numbers.
    """
    structure, first = seasons.assessment.structure, np.zeros(1, np.intp)
    numbers, at_age = pick((course.numbers, course.at_age), first)
    fleets = len(structure.fleets)
    quotas, found = Quotas(np.eye(fleets), np.ones(fleets, bool)), []
    animals = numbers[0, 0] * ~structure.settles[0, ..., None]
    for year, catches in enumerate(course.dead_catch[..., None]):
        settlers = numbers[year, ..., 0] * structure.settles
        conditions = seasons.conditions(at_year(at_age, year), settlers, quotas, HIGHEST_F)
        fish = taking_each(catches)
        fish = fish if seasons.assessment.stated else _as_from(numbers[year], fish)
        animals, _, passed = run_year(animals, conditions, fish)
        found.append(passed.spawners[:, 0])
    return np.array(found)


def _as_from(stated: Array, fish: Fish) -> Fish:
    def at_that_f(place: int, season: Season, numbers: Array) -> Fished:
        return season.fishery.at(numbers, fish(place, season, stated[place]).effort)

    return at_that_f
