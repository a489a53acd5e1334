"""An assessment from the slots of an FLR stock, with its units, seasons and areas."""

from typing import TYPE_CHECKING

import numpy as np

from mse._tables.assessments.entry import AssessmentFile
from mse._tables.assessments.gaps import Slots, arrays, complete
from mse._tables.assessments.record import (
    AcceptedAssessment,
    AtAge,
    Course,
    Floats,
    Labels,
    NextYear,
    Structure,
    ratio,
)
from mse._tables.assessments.slots import TOTALS
from mse._tables.log import Log, listed
from mse._tables.table import Table

if TYPE_CHECKING:
    import pandas as pd


def read_stock(frame: "pd.DataFrame", entry: AssessmentFile, log: Log) -> AcceptedAssessment:
    levels, with_next = arrays(frame, log)
    years, ages = levels["year"][:-1], levels["age"]
    slots = {name: array[:-1] for name, array in with_next.items()}
    totals = {name: slots.pop(name) for name in TOTALS if name in slots}
    complete(slots, years, ages, log)
    pope = _is_rate(slots, entry, log)
    if pope and slots["harvest"].max() > 1:
        log.stop('has a harvest above one, so it cannot be a rate. Set harvest = "f".')
    numbers, fishing, mortality = slots["stock.n"], slots["harvest"], slots["m"]
    season = int((numbers * slots["mat"]).sum(axis=(0, 2, 3, 4, 5)).argmax())
    fecundity = slots["stock.wt"] * slots["mat"]
    spawning = _escaping(fishing * slots["harvest.spwn"], pope) * np.exp(
        -mortality * slots["m.spwn"]
    )
    spawners = (numbers * fecundity * spawning)[:, season].sum(axis=(2, 3))
    if (barren := ~(spawners.sum(axis=1) > 0).all(axis=1)).any():
        log.stop(f"has no spawning biomass in {listed(years[barren])}.")
    total = fishing + mortality
    killed = fishing * np.exp(-mortality / 2) if pope else ratio(fishing, total) * -np.expm1(-total)
    dead_weight, landed_weight, *catches = _catches(slots, totals, numbers * killed, years, log)
    by_season = np.median((numbers * killed * dead_weight).sum(axis=(2, 3, 4)), axis=-1)
    by_season = ratio(by_season, by_season.sum(axis=1, keepdims=True), 1 / by_season.shape[1])
    at_age = AtAge(
        mortality,
        fecundity[:, season],
        slots["m.spwn"][:, season],
        slots["harvest.spwn"][:, season],
        slots["stock.wt"][:, 0],
        fishing[:, :, None],
        dead_weight[:, :, None],
        landed_weight[:, :, None],
        fishing.max(axis=(2, 3, 4))[:, :, None],
    )
    structure = _structure(
        slots, levels, season, pope, _has_plus_group(slots, pope, ages, entry, log)
    )
    settlers = (_with_median(numbers)[..., 0] * structure.settles).sum(axis=0)
    return AcceptedAssessment(
        log.file,
        "tables at age",
        structure,
        Course(
            years,
            _with_median(numbers),
            AtAge(*map(_with_median, at_age)),
            _with_median(spawners),
            *((catch[:, None] * by_season)[..., None] for catch in catches),
        ),
        ratio(settlers, settlers.sum()),
        next_year=_next_year(with_next, years[-1] + 1, log),
        catch_at_age=_catch_at_age(slots, years, ages, log),
        left_out=("movement among areas, which tables do not give",) * (len(structure.areas) > 1),
    )


def _structure(
    slots: Slots, levels: dict[str, Labels], spawning_season: int, pope: bool, plus_group: bool
) -> Structure:
    """Seasons are of equal length. With seasons, units are taken for times of birth, not sexes."""
    present, ages = slots["stock.n"].sum(axis=(0, 5)) > 0, levels["age"]
    seasons, areas, units = present.shape[:3]
    settles = np.zeros(present.shape, bool)
    settles[present[..., 0].max(axis=1).argmax(axis=0), :, np.arange(units), 0] = True
    return Structure(
        ages,
        tuple(f"area_{area + 1}" for area in range(areas)),
        ("catch",),
        np.full(seasons, 1 / seasons),
        np.arange(units) * (seasons == 1),
        settles,
        spawning_season,
        max(int(ages[0]), int(settles[:spawning_season].any())),
        np.zeros(1, bool),
        plus_group,
        pope,
    )


def _next_year(slots: Slots, year: int, log: Log) -> NextYear | None:
    """A gap at the first age is for recruits that the assessment has not seen."""
    numbers, fecundity = slots["stock.n"][-1, 0], (slots["stock.wt"] * slots["mat"])[-1, 0]
    if np.isnan(slots["stock.n"][-1]).all():
        return None
    if (
        slots["stock.n"].shape[1] > 1
        or np.isnan(numbers[:, :, 1:]).any()
        or not (numbers > 0).any()
    ):
        log.note(f"The numbers for {year} are not used: they have gaps, or seasons.")
        return None
    log.note(f"The future starts from the file's own numbers for {year}.")
    fecundity = np.where(np.isnan(slots["mat"][:, 0]).all(axis=0), 0.0, fecundity)
    is_whole = not np.isnan(fecundity).any() and (slots["stock.wt"][-1, 0, :, :, -1] > 0).all()
    return NextYear(
        _with_median(np.nan_to_num(numbers)), _with_median(fecundity) if is_whole else None
    )


def _catch_at_age(slots: Slots, years: Labels, ages: Labels, log: Log) -> Table | None:
    if "catch.n" not in slots:
        return None
    caught = np.median(slots["catch.n"], axis=-1)
    is_given = ~np.isnan(caught).all(axis=(1, 2, 3))
    values = np.where(is_given, np.nansum(caught, axis=(1, 2, 3)), np.nan)
    return Table(log.file, years, tuple(map(str, ages)), values)


def _catches(
    slots: Slots, totals: Slots, killed: Floats, years: Labels, log: Log
) -> tuple[Floats, Floats, Floats, Floats]:
    """The dead and the landed weight of each animal killed; the dead catch and the landings."""
    weight, landed_share = slots["catch.wt"], slots.get("landed", np.ones(1))

    def summed(mass: Floats) -> Floats:
        by_draw = np.nansum(mass.reshape(len(years), -1, mass.shape[-1]), axis=1)
        return np.where(
            np.isnan(mass).reshape(len(years), -1).all(axis=1), np.nan, np.median(by_draw, axis=1)
        )

    stated = {name: summed(array) for name, array in totals.items()}
    lacking, implied = np.full(len(years), np.nan), summed(killed * weight)
    dead = stated.get(
        "catch", stated.get("landings", lacking) + np.nan_to_num(stated.get("discards", lacking))
    )
    if (known := (dead > 0) & (implied > 0)).any():
        power = round(float(np.median(np.log10(dead[known] / implied[known]))) / 3)
        if power:
            log.note(
                f"Numbers times weights are {1000.0**-power:g} times the catch, so catch "
                "weights were put in the catch's units. Spawning biomass keeps its own."
            )
            weight, implied = weight * 1000.0**power, implied * 1000.0**power
    if (gaps := np.isnan(dead)).any():
        log.note(f"The catch is worked out from the ages in {listed(years[gaps])}.")
        at_age = summed(slots["catch.n"] * weight) if "catch.n" in slots else lacking
        dead = np.where(gaps, np.where(np.isnan(at_age), implied, at_age), dead)
    landings = dead * ratio(summed(killed * weight * landed_share), implied, 1.0)
    if "landings" in stated:
        landings = np.where(np.isnan(stated["landings"]), landings, stated["landings"])
        if "landed" not in slots:
            landed_share = np.minimum(ratio(landings, dead, 1.0), 1.0)[
                :, None, None, None, None, None
            ]
    return weight, weight * landed_share, dead, landings


def _escaping(fishing: Floats, pope: bool) -> Floats:
    return np.maximum(1 - fishing, 0) if pope else np.exp(-fishing)


def _survivors(slots: Slots, pope: bool) -> Floats:
    """(year, unit, age, draw) at the end of each year but the last."""
    left = slots["stock.n"] * np.exp(-slots["m"]) * _escaping(slots["harvest"], pope)
    return left[:-1, -1].sum(axis=1)


def _typical_miss(expected: Floats, found: Floats) -> float:
    with np.errstate(all="ignore"):
        misses = np.abs(np.log(expected / found))
    return float(np.median(misses[~np.isnan(misses)])) if not np.isnan(misses).all() else np.inf


def _is_rate(slots: Slots, entry: AssessmentFile, log: Log) -> bool:
    """`harvest` is F, unless a rate explains next year's numbers far better.

    FLR's own rate, the catch over the numbers at the start, is turned into F.
    """
    if entry.harvest is not None:
        return entry.harvest == "rate"
    numbers, harvest = slots["stock.n"], slots["harvest"]
    is_fished = harvest > 0.02
    if (
        _typical_miss(
            np.where(is_fished, harvest * numbers, np.nan), slots.get("catch.n", np.zeros(1))
        )
        < 1e-3
    ):
        log.note("harvest is catch.n over stock.n, and was turned into F.")
        for _ in range(200):
            total = np.maximum(slots["m"] + slots["harvest"], 1e-12)
            slots["harvest"] = np.minimum(harvest, 0.98) * total / -np.expm1(-total)
        return False
    later = numbers[1:, 0].sum(axis=1)[:, :, 1:-1]
    later = np.where(is_fished[:-1, -1].max(axis=1)[:, :, :-2], later, np.nan)
    as_f, as_rate = (
        _typical_miss(_survivors(slots, pope)[:, :, :-2], later) for pope in (False, True)
    )
    if found := bool(as_rate < as_f / 5 and harvest.max() <= 1):
        log.note("By the numbers at age, harvest is the share caught at mid-year, and not F.")
    return found


def _has_plus_group(
    slots: Slots, pope: bool, ages: Labels, entry: AssessmentFile, log: Log
) -> bool:
    if entry.plus_group is not None:
        return entry.plus_group
    survivors, oldest = _survivors(slots, pope), slots["stock.n"][1:, 0].sum(axis=1)[:, :, -1]
    found = ages.size > 1 and (
        _typical_miss(survivors[:, :, -2], oldest)
        > _typical_miss(survivors[:, :, -2:].sum(axis=2), oldest) / 2
    )
    log.note(
        f"By the numbers at age, age {ages[-1]} is {'' if found else 'not '}a plus group. If that "
        f"is wrong, set plus_group = {str(not found).lower()}."
    )
    return found


def _with_median(array: Floats) -> Floats:
    if array.shape[-1] == 1:
        return array
    return np.concatenate([np.median(array, axis=-1, keepdims=True), array], axis=-1)
