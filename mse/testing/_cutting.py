"""Cut an accepted assessment into parts that differ in nothing but their size."""

from dataclasses import replace
from typing import Any

import numpy as np

from mse._tables.assessments.record import AcceptedAssessment, AtAge
from mse.modelling import Array


def cut(assessment: AcceptedAssessment, random: np.random.Generator) -> AcceptedAssessment:
    """Each area, group and fleet becomes two. Animals move at random between an area's halves."""
    structure, past = assessment.structure, assessment.past
    _, areas, groups, _ = structure.settles.shape
    by_area, by_group, by_fleet = (np.array([p, 1 - p]) for p in random.uniform(0.1, 0.9, 3))

    def twice(array: Array, axis: int, shares: Array = (1, 1)) -> Array:
        """An axis of length one stands for all, unless it is to be shared out."""
        if array is None or (array.shape[axis] == 1 and tuple(shares) == (1, 1)):
            return array
        return np.concatenate([array * share for share in shares], axis)

    def alike(array: Array, last: int) -> Array:
        return twice(twice(array, last - 2), last - 1)

    def shared(array: Array, last: int) -> Array:
        return twice(twice(array, last - 2, by_area), last - 1, by_group)

    def full(array: Array, last: int) -> Array:
        return np.concatenate([np.concatenate([array] * 2, last - 2)] * 2, last - 1)

    def at_age(own: Any) -> Any:
        if own is None:
            return None
        weights = (
            np.concatenate([alike(w, -2)] * 2, -5) for w in (own.dead_weight, own.landed_weight)
        )
        fishing = twice(full(own.fishing, -2), -5, by_fleet)
        biology = full(own.mortality, -2), *(alike(each, -2) for each in own[1:5])
        return AtAge._make([*biology, fishing, *weights, twice(own.apical, -2, by_fleet)])

    moving = structure.movement
    if moving is None:
        moving = np.eye(areas)[None, :, :, None, None] + 0 * structure.settles[:, :1, None]
    staying = random.uniform(0, 1, 2)
    halves = np.array([[staying[0], 1 - staying[0]], [1 - staying[1], staying[1]]])
    structure = structure._replace(
        areas=_named_twice(structure.areas),
        fleets=_named_twice(structure.fleets),
        sexes=np.tile(structure.sexes, 2),
        settles=full(structure.settles, -1),
        fixed=np.tile(structure.fixed, 2),
        movement=np.tile(np.kron(halves[None, :, :, None, None], moving), (2, 1)),
        sex_change=None if structure.sex_change is None else np.tile(structure.sex_change, (2, 1)),
        other_sex=(*structure.other_sex, *(group + groups for group in structure.other_sex)),
    )
    past = past._replace(
        numbers=shared(past.numbers, -2),
        at_age=at_age(past.at_age),
        spawning_biomass=twice(past.spawning_biomass, 1, by_area),
        dead_catch=twice(past.dead_catch, -1, by_fleet),
        landings=twice(past.landings, -1, by_fleet),
    )
    ahead, stated = assessment.next_year, assessment.benchmark_shares
    if ahead is not None:
        ahead = ahead._replace(
            numbers=shared(ahead.numbers, -2), fecundity=alike(ahead.fecundity, -2)
        )
    surveys = {
        name: survey._replace(
            **{
                key: alike(getattr(survey, key), -1)
                for key in ("selectivity", "weight", "benchmark_weight")
            }
        )
        for name, survey in assessment.surveys.items()
    }
    return replace(
        assessment,
        structure=structure,
        past=past,
        settling=shared(assessment.settling, -1),
        future_settling=shared(assessment.future_settling, -1),
        next_year=ahead,
        benchmark=at_age(assessment.benchmark),
        benchmark_shares=stated and (twice(stated[0], 0, by_fleet), stated[1]),
        forecast=None,
        surveys=surveys,
        lengths=None,
        fleet_lengths=None,
    )


def _named_twice(names: tuple[str, ...]) -> tuple[str, ...]:
    return *names, *(f"{name} again" for name in names)
