"""Laws of the population dynamics."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from hypothesis import assume

from mse.modelling import TINY, Advance, Array, Year
from mse.modelling._arrays import leaves, map_tree
from mse.testing._case import Case, NotApplicable, subject_of

LONGEST = 2000
"""Years allowed for an equilibrium to be reached."""


def unfished_stock_stays_at_k(case: Case) -> None:
    """With no catch and no random errors, a stock at K stays there."""
    state, advance = _unfished(case), case.project(silent=True, **case.model.reference_future("K"))
    unfished = case.model.reference_points(case.values).unfished_biomass
    for step, fishing in enumerate(case.fishing):
        state, year = advance(state, step, 0 * fishing)
        case.require(close(year.spawning_biomass, unfished), "an unfished stock stays at K")


def nothing_is_negative(case: Case) -> None:
    """No state or output is negative, infinite or NaN, even in a collapse."""
    outputs = [case.history.years, *((after, year) for _, _, after, year in years_of(case))]
    for array in leaves(tuple(outputs)):
        case.require((array >= 0) & (array < np.inf), "all is finite and not negative")


def numbers_are_conserved(case: Case) -> None:
    """Animals appear only as recruits and, with no natural deaths and no catch, none is lost."""
    count = case.model.numbers
    if count(case.history.state) is None:
        raise NotApplicable("the family does not count animals")

    def change(before: Any, after: Any, year: Year) -> tuple[Array, Array]:
        return count(after), count(before) + year.recruitment

    for before, _, after, year in years_of(case):
        left, most = change(before, after, year)
        case.require(left <= most * (1 + 1e-9), "animals appear only as recruits")
    if "mortality_increase" in case.model.future_type.model_fields:
        immortal = case.project(mortality_increase=-1.0)
        for before, _, after, year in years_of(replace(case, fishing=0 * case.fishing), immortal):
            poached = year.other_catch is not None and year.other_catch > 0
            case.require(close(*change(before, after, year)) | poached, "no animal vanishes")


def catch_asked_is_taken(case: Case) -> None:
    """Below the cap the catch taken is the catch asked, and it is never more."""
    for _, asked, _, year in years_of(case):
        case.require(year.catch <= asked * (1 + 1e-9), "no more is taken than was asked")
        case.require(close(year.catch, asked) | (year.cap_usage > 1), "the catch asked is taken")


def more_catch_leaves_no_more_biomass(case: Case) -> None:
    """From the same state, a larger catch leaves no more spawning biomass next year."""
    advance = case.project(len(case.fishing) + 1)
    for step, (before, asked, after, _) in enumerate(years_of(case, advance)):
        after_less = advance(before, step, asked * np.linspace(0, 1, asked.size))[0]
        less, more = (
            advance(s, step + 1, 0 * asked)[1].spawning_biomass for s in (after, after_less)
        )
        case.require(less <= more * (1 + 1e-9) + TINY, "more catch leaves no more biomass")


def steepness_is_recruitment_at_a_fifth_of_k(case: Case) -> None:
    """At 0.2 K, recruitment is h times R0."""
    if "h" not in case.values:
        raise NotApplicable("the family has no steepness, h")
    state, advance = _unfished(case), case.project(silent=True, **case.model.reference_future("K"))
    states = state, map_tree(lambda array: 0.2 * array, state)
    at_k, at_fifth = (advance(each, 0, 0 * case.fishing[0])[1].recruitment for each in states)
    case.require(close(at_fifth, case.values["h"] * at_k), "recruitment at 0.2 K is h R0")


def fishing_at_f_msy_gives_msy(case: Case) -> None:
    """At a constant harvest rate of F_MSY, catch settles at MSY and spawning biomass at B_MSY."""
    points = case.model.reference_points(case.values)
    if np.isnan(points.msy).all():
        raise NotApplicable("the family has no MSY")
    state = _unfished(case)
    advance = case.project(LONGEST, silent=True, **case.model.reference_future("MSY"))
    probe, earlier = 1e-12 * np.broadcast_to(points.msy + TINY, case.fishing[0].shape), np.inf
    for step in range(LONGEST):
        if catch_at := getattr(advance, "catch_at", None):
            catch = catch_at(state, step, points.harvest_at_msy + 0 * probe)
        else:
            per_catch = advance(state, step, probe)[1].harvest_rate / probe
            catch = points.harvest_at_msy / (per_catch + TINY)
        state, year = advance(state, step, catch)
        if step % 50 == 49:
            settled, earlier = close(year.spawning_biomass, earlier, 1e-5), year.spawning_biomass
            if settled.mean() > 0.7:
                break
    judged = settled & (year.cap_usage <= 1 + 1e-6) & (points.msy > 1e-9 * points.unfished_biomass)
    assume(judged.any())
    case.require(close(year.catch, points.msy, 1e-3) | ~judged, "F_MSY gives MSY")
    at_b_msy = close(year.spawning_biomass, points.biomass_at_msy, 1e-3)
    case.require(at_b_msy | ~judged, "F_MSY gives B_MSY")


def catch_at_gives_the_harvest_rate(case: Case) -> None:
    """Below the cap, the catch that `catch_at` gives is taken at the harvest rate asked."""
    advance = case.project()
    if (catch_at := getattr(advance, "catch_at", None)) is None:
        raise NotApplicable("the family has no catch_at")
    for step, (before, _, _, year) in enumerate(years_of(case, advance)):
        rate = year.harvest_rate * np.linspace(0.1, 0.9, year.harvest_rate.size)
        fished = advance(before, step, catch_at(before, step, rate))[1]
        idle = (fished.cap_usage > 1) | (fished.catch < 1e-30)
        case.require(close(fished.harvest_rate, rate, 1e-4) | idle, "catch_at gives the rate asked")


def advancing_changes_no_argument(case: Case) -> None:
    """A step leaves its state as it was, and gives the same again: procedures share both."""
    advance = case.project()
    untouched = map_tree(np.copy, case.history.state)
    first, second = (map_tree(np.copy, tuple(years_of(case, advance))) for _ in range(2))
    pairs = zip(leaves((untouched, first)), leaves((case.history.state, second)), strict=True)
    for before, after in pairs:
        case.require(before == after, "a second projection gives the same as the first")


def replicates_are_independent(case: Case) -> None:
    """What happens in a replicate does not depend on the others in its block."""
    subject = replace(subject_of(case), vector=subject_of(case).vector[:, :5])
    few = replace(case, _subject=subject, fishing=case.fishing[:, :5])
    for (*_, among_many), (*_, alone) in zip(years_of(case), years_of(few), strict=True):
        largest = few.history.years.spawning_biomass.max(axis=0)
        difference = np.abs(among_many.spawning_biomass[:5] - alone.spawning_biomass)
        few.require(
            difference <= 1e-7 * (largest + alone.spawning_biomass),
            "a replicate ignores the others",
        )


def close(first: Array, second: Array, tolerance: float = 1e-8) -> Array:
    return np.abs(first - second) <= tolerance * np.minimum(abs(first), abs(second)) + 1e10 * TINY


def _unfished(case: Case) -> Any:
    if (state := case.model.unfished_state(case.values)) is None:
        raise NotApplicable("the family has no unfished state")
    return state


def years_of(case: Case, advance: Advance | None = None) -> Iterator[tuple[Any, Array, Any, Year]]:
    """For each projected year: the state before, the catch asked, the state after, and the year."""
    advance, state = advance or case.project(), case.history.state
    biomass = case.history.years.spawning_biomass[-1]
    for step, fishing in enumerate(case.fishing):
        asked = fishing * biomass
        after, year = advance(state, step, asked)
        yield state, asked, after, year
        state, biomass = after, year.spawning_biomass
