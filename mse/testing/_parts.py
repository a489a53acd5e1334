"""Laws of a stock's parts, and of a future that leaves the past alone."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import ValidationError

from mse._base.errors import InputError
from mse._simulation.outputs import OUTPUTS, WHOLE, in_areas, of_truth, parts_of
from mse._study.operating_model import OperatingModel
from mse.modelling import Array, Future, leaves, map_tree
from mse.testing._case import YEARS, Case, NotApplicable, subject_of
from mse.testing._cutting import cut
from mse.testing._dynamics import close, years_of

WHOLE_STOCK = ("spawning_biomass", "recruitment", "catch", "harvest_rate")


def parts_add_up(case: Case) -> None:
    """The fleets sum to the catch and the areas to the stock, in the past and in the future."""
    names = parts_of(subject_of(case).om)
    named = {name: names[str(OUTPUTS[name].by)] for name in WHOLE}
    split = {name: parts for name, parts in named.items() if len(parts) > 1}
    past = in_areas(case.history.years, subject_of(case).om.future())
    for outputs in map(of_truth, [past, *(year for *_, year in years_of(case))]):
        for name, parts in split.items():
            is_given = name in outputs and outputs[name].shape[-2] == len(parts)
            case.require(is_given, f"{name} has a row for each name")
            adds_up = close(outputs[name].sum(axis=-2), outputs[WHOLE[name]], 1e-5)
            case.require(adds_up, f"{name} sums to {WHOLE[name]}")


def identical_parts_behave_as_the_whole(case: Case) -> None:
    """Cut at random into like areas, groups and fleets, among which animals move, a stock does
    as it did."""
    subject, data = subject_of(case), case.model.data
    if data.assessment is None or case.model.settings.model_dump().get("fleet_shares"):
        raise NotApplicable("the stock cannot be cut")
    in_parts = replace(data, assessment=cut(data.assessment, np.random.default_rng(case.seed)))
    other = replace(case, _subject=replace(subject, om=replace(subject.om, data=in_parts)))
    points = (each.model.reference_points(each.values)[:2] for each in (case, other))
    for was, now in zip(*points, strict=True):
        case.require(close(was, now, 1e-3), "K and MSY are as they were")
    for (*_, whole), (*_, parted) in zip(years_of(case), years_of(other), strict=True):
        for name in ("spawning_biomass", "catch", "recruitment"):
            gap = np.abs(getattr(whole, name) - getattr(parted, name))
            scale = getattr(case.history.years, name).max(axis=0)
            case.require(gap <= 1e-3 * (scale + getattr(whole, name)), f"{name} is as it was")


def open_areas_behave_as_the_whole(case: Case) -> None:
    """Split at random into areas, of which none is closed, a stock does as it did."""
    split = case.project(areas=_areas(case, mixing=case.seed % 3 / 2), closed_areas=[])
    for (*_, whole), (*_, parted) in zip(years_of(case), years_of(case, split), strict=True):
        pairs = {n: (getattr(whole, n), getattr(parted, n)) for n in WHOLE_STOCK}
        pairs |= {name: (index, parted.indices[name]) for name, index in whole.indices.items()}
        for name, (was, now) in pairs.items():
            case.require(close(was, now, 1e-6), f"{name} is as it was")


def an_unmixed_reserve_is_unfished(case: Case) -> None:
    """Its animals live and spawn as if no one fished. There are no recruits, which are shared."""
    areas, barren = _areas(case, mixing=0), {"barren": {"of": "recruitment", "factor": 0}}
    advance = case.project(areas=areas, closed_areas=["b"], changes=barren, measures_start=None)
    unfished, state = _unfished(advance), case.history.state
    for step, (*_, year) in enumerate(years_of(case, advance)):
        state, whole = unfished(state, step)
        is_unfished = close(np.asarray(year.area_biomass)[1], areas["shares"]["b"] * whole, 1e-9)
        case.require(is_unfished, "the reserve has its share of the unfished stock")


def dynamic_depletion_is_one_with_no_fishing(case: Case) -> None:
    """A stock that was never fished, and is not fished now, is its own baseline."""
    if (past := case.model.never_fished(case.values, case.history)) is None:
        raise NotApplicable("the family has no dynamic unfished biomass")
    baseline, subject = case.model.never_fished(case.values, past), subject_of(case)
    assert baseline is not None
    was, now = (each.years.spawning_biomass for each in (baseline, past))
    case.require(close(was, now, 1e-6), "dynamic depletion is one in the past")
    future = subject.om.with_future(**case.model.reference_future("K")).future()
    future = future.model_copy(update={"fleets": {}})
    given = future, subject.noise(case.seed), subject.years(YEARS)
    advance, unfished = (case.model.project(case.values, h, *given) for h in (past, baseline))
    state, other = past.state, baseline.state
    for step in range(YEARS):
        state, year = advance(state, step, 0 * now[-1])
        other, expected = _unfished(unfished)(other, step)
        case.require(close(year.spawning_biomass, expected, 1e-6), "it stays one")


def _areas(case: Case, mixing: float) -> dict[str, Any]:
    om = subject_of(case).om
    if "areas" not in case.model.measures or len(parts_of(om)["area"]) > 1:
        raise NotApplicable("the stock cannot be split into areas")
    shares = np.random.default_rng(case.seed).dirichlet([4, 4, 4]).tolist()
    return {"shares": dict(zip("abc", shares, strict=True)), "mixing": mixing}


def _unfished(advance: Any) -> Any:
    if getattr(advance, "unfished", None) is None:
        raise NotApplicable("the family cannot run a year with no fishing")
    return advance.unfished


def threats_leave_the_past_alone(case: Case) -> None:
    """No threat moves the past, K or MSY, and a manager's forecast knows of none."""
    om, past = subject_of(case).om, _past(case)
    if not (threats := list(_threats(om, subject_of(case).years(YEARS)))):
        raise NotApplicable("the family's future has no threats")
    for threatened in threats:
        subject = replace(subject_of(case), om=threatened)
        advance = case.model.project(
            case.values,
            case.history,
            threatened.future(),
            subject.noise(case.seed),
            subject.years(YEARS),
        )
        list(years_of(case, advance))
        for before, after in zip(past, _past(case), strict=True):
            case.require((before == after) | (before != before), "the past, K and MSY stay put")
        case.require(threatened.foreseen() == om.foreseen(), "a forecast knows of no threat")


def _past(case: Case) -> list[Array]:
    found = case.history, dict(case.values), case.model.reference_points(case.values)
    return leaves(map_tree(np.copy, (found[0]._replace(detail=None), *found[1:])))


def _threats(om: OperatingModel, years: Any) -> Iterator[OperatingModel]:
    """Each kind of change, and each number of the future that is the family's and no measure."""
    for of in om.model.future_type.changeable:
        yield om.with_future(changes={"tried": {"of": of, "factor": 0.7, "ramp": 3}})
    for key, value in om.future():
        if isinstance(value, float) and key not in (*Future.model_fields, *om.model.measures):
            threatened = om.with_future(**{key: value + 0.4})
            try:
                om.model.check_future(threatened.future(), years)
            except (InputError, ValidationError):
                continue
            is_named = om.model.future_type.surprises is not Future.surprises
            if not om.model.future_type.model_fields[key].is_required() and (
                not is_named or key in om.model.future_type.surprises
            ):
                yield threatened
