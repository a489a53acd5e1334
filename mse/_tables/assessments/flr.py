"""An assessment from the slots of an FLR stock. Its units, such as sexes, stay apart."""

from typing import TYPE_CHECKING

import numpy as np

from mse._base.limits import MAX_AGE, MAX_YEARS
from mse._tables.assessments.entry import AssessmentFile
from mse._tables.assessments.record import AcceptedAssessment, Conditions, Floats, Labels, ratio
from mse._tables.assessments.report_text import MAX_ARRAY_CELLS
from mse._tables.assessments.slots import ALL_AGES, DIMENSIONS, SLOTS, TOTALS
from mse._tables.log import Log, listed

if TYPE_CHECKING:
    import pandas as pd

REQUIRED = ("stock.n", "harvest", "stock.wt", "m", "mat")
SHARES = ("mat", "harvest.spwn", "m.spwn")
Slots = dict[str, Floats]
"""Each is (year, unit, season, area, age, draw), and once folded (year, unit, age, draw)."""


def read_stock(frame: "pd.DataFrame", entry: AssessmentFile, log: Log) -> AcceptedAssessment:
    years, ages, slots = _arrays(frame, log)
    totals = {name: slots.pop(name) for name in TOTALS if name in slots}
    _complete(slots, years, ages, log)
    counts = zip(slots["stock.n"].shape[2:4], ("seasons", "areas"), strict=True)
    folded = " and ".join(f"{count} {what}" for count, what in counts if count > 1)
    slots = _folded(slots) if folded else {name: a[:, :, 0, 0] for name, a in slots.items()}
    numbers, fishing, mortality = slots["stock.n"], slots["harvest"], slots["m"]
    pope = _is_rate(slots, entry, log)
    if pope and fishing.max() > 1:
        log.stop('has a harvest above one, so it cannot be a rate. Set harvest = "f".')
    unfished = (
        (1 - fishing * slots["harvest.spwn"]) if pope else np.exp(-fishing * slots["harvest.spwn"])
    )
    fecundity = slots["stock.wt"] * slots["mat"]
    spawners = (numbers * fecundity * unfished * np.exp(-mortality * slots["m.spwn"])).sum(
        axis=(1, 2)
    )
    if not (spawners > 0).all():
        log.stop(f"has no spawning biomass in {listed(years[~(spawners > 0).all(axis=1)])}.")
    total = fishing + mortality
    killed = fishing * np.exp(-mortality / 2) if pope else ratio(fishing, total) * -np.expm1(-total)
    dead_weight, landed_weight, dead, landed = _catches(slots, totals, numbers * killed, years, log)
    conditions = Conditions(
        *(mortality, fecundity, slots["m.spwn"], slots["harvest.spwn"]),
        *(array[:, None] for array in (fishing, dead_weight, landed_weight)),
    )
    return AcceptedAssessment(
        log.file,
        "tables at age",
        years,
        ages,
        ("catch",),
        _with_median(numbers),
        Conditions(*map(_with_median, conditions)),
        _with_median(spawners),
        dead[:, None],
        landed[:, None],
        plus_group=_has_plus_group(numbers, _survival(slots, pope), ages, entry, log),
        pope=pope,
        folded=folded,
    )


def _arrays(frame: "pd.DataFrame", log: Log) -> tuple[Labels, Labels, Slots]:
    """The years that have numbers and F, the ages, and each slot that has any value."""
    frame = frame[frame.data.notna()]
    rows = {list(SLOTS)[slot]: part for slot, part in frame.groupby("slot")}
    if lacking := [name for name in REQUIRED if name not in rows]:
        other = SLOTS[lacking[0]][0]
        log.stop(f"lacks {listed(lacking)}. (A table of {lacking[0]} may also be named '{other}'.)")
    first, last = (
        pick(getattr(rows[n].year, end)() for n in REQUIRED[:2])
        for pick, end in ((max, "min"), (min, "max"))
    )
    if "catch" in rows and first < rows["catch"].year.max() < last:
        last = rows["catch"].year.max()
    if not 2 <= last - first < MAX_YEARS:
        log.stop(f"must have numbers and F for between 3 and {MAX_YEARS:,} years.")
    if others := sorted(set(rows["stock.n"].year) - set(range(first, last + 1))):
        log.note(f"Left out for want of F or a catch: {listed(others)}.")
    levels = {name: np.unique(frame[name]) for name in DIMENSIONS}
    levels["year"], levels["age"] = np.arange(first, last + 1), np.unique(rows["stock.n"].age)
    ages = levels["age"]
    if ages[-1] > MAX_AGE:
        log.stop(f"has ages up to {ages[-1]}, and the limit is {MAX_AGE}.")
    if ages[0] == ALL_AGES or ages.size < 3 or np.ptp(ages) != ages.size - 1:
        log.stop(f"stock.n must have at least 3 ages, in a run, but has {listed(ages)}.")
    if np.prod([float(each.size) for each in levels.values()]) * len(rows) > MAX_ARRAY_CELLS:
        log.stop(f"has more than {MAX_ARRAY_CELLS:,} cells, which is the limit.")
    slots = {}
    for name, part in rows.items():
        part = part.drop_duplicates()
        if (twice := part[part.duplicated(list(DIMENSIONS))]).size:
            log.stop(f"has two values of {name} for {twice.year.iloc[0]}. Give one stock a file.")
        if name not in TOTALS and not set(part.age) <= set(ages):
            log.stop(f"{name} has other ages than stock.n, which has {ages[0]} to {ages[-1]}.")
        highest = 1 + 1e-6 if name in SHARES else 1e100
        if (wrong := part[(part.data < 0) | (part.data > highest)]).size:
            cause = "is not between 0 and 1" if name in SHARES else "is negative or infinite"
            log.stop(f"{name} in {wrong.year.iloc[0]} {cause}: {wrong.data.iloc[0]:g}.")
        own = levels | {"age": np.unique(part.age) if name in TOTALS else ages}
        own |= {"iter": np.unique(part["iter"])} if part["iter"].nunique() == 1 else {}
        part = part[part.year.between(first, last)]
        array = np.full([own[key].size for key in DIMENSIONS], np.nan)
        array[tuple(np.searchsorted(own[key], part[key]) for key in DIMENSIONS)] = part.data
        same = np.array_equal(array, np.broadcast_to(array[..., :1], array.shape), equal_nan=True)
        if not np.isnan(array).all():
            slots[name] = array[..., :1] if same else array
    return levels["year"], ages, slots


def _complete(slots: Slots, years: Labels, ages: Labels, log: Log) -> None:
    """Fill the gaps that can be filled, and refuse the rest."""
    for name in ("harvest.spwn", "m.spwn"):
        if name not in slots:
            log.note(f"There is no {name}, so it is taken as zero: spawning starts the year.")
        slots[name] = np.nan_to_num(slots.get(name, np.zeros_like(slots["stock.n"][..., :1])))
    for name in REQUIRED:
        array = slots.get(name, np.full_like(slots["m.spwn"], np.nan))
        if array.shape[2] * array.shape[3] > 1 and name in ("stock.n", "harvest", "mat"):
            held = ~np.isnan(array).all(axis=(2, 3), keepdims=True)
            array = np.where(held, np.nan_to_num(array), np.nan)
        if name not in REQUIRED[:2] and (gaps := np.isnan(array).any(axis=(1, 2, 3, 4, 5))).any():
            log.note(f"Gaps in {name} take the nearest year's values: {listed(years[gaps])}.")
            array = _nearest(array)
        if (gap := np.argwhere(np.isnan(array))).size:
            log.stop(f"{name} has no value for age {ages[gap[0, 4]]} in {years[gap[0, 0]]}.")
        slots[name] = array
    parts = [
        (
            np.nan_to_num(slots.pop(f"{part}.n", np.zeros(1))),
            np.nan_to_num(slots.pop(f"{part}.wt", np.zeros(1))),
        )
        for part in ("landings", "discards")
    ]
    landed, discarded = (numbers * weight for numbers, weight in parts)
    weight = slots.get("catch.wt", ratio(landed + discarded, parts[0][0] + parts[1][0], np.nan))
    weight = _nearest(np.where(weight > 0, weight, np.nan) + 0 * slots["m.spwn"][..., :1])
    if np.isnan(weight).any():
        log.note("Where there are no weights of the catch, those of the stock stand in.")
    slots["catch.wt"] = np.where(np.isnan(weight), slots["stock.wt"], weight)
    if discarded.any():
        share = ratio(landed, landed + discarded, np.nan) + 0 * slots["m.spwn"][..., :1]
        slots["landed"] = np.nan_to_num(_nearest(share), nan=1.0)


def _folded(slots: Slots) -> Slots:
    """Areas are summed and seasons run together. Spawning is in the season with most mature."""
    alive = slots["stock.n"]

    def across_areas(name: str) -> Floats:
        return ratio((slots[name] * alive).sum(axis=3), alive.sum(axis=3), slots[name].mean(axis=3))

    numbers, mature = alive.sum(axis=3), (alive * slots["mat"]).sum(axis=(0, 1, 3, 4, 5))
    present, season = np.logical_or.accumulate(numbers > 0, axis=2), int(mature.argmax())
    year = {"stock.n": np.take_along_axis(numbers, present.argmax(axis=2)[:, :, None], 2)[:, :, 0]}
    for name, timing in ("m", "m.spwn"), ("harvest", "harvest.spwn"):
        rate = across_areas(name) * present
        before = rate[:, :, :season].sum(axis=2) + (rate * across_areas(timing))[:, :, season]
        year[name], year[timing] = rate.sum(axis=2), ratio(before, rate.sum(axis=2))
    year |= {name: across_areas(name)[:, :, season] for name in ("mat", "stock.wt")}
    fished = alive * slots["harvest"]
    for name in {"catch.wt", "landed"} & set(slots):
        plain = slots[name].mean(axis=(2, 3))
        year[name] = ratio((slots[name] * fished).sum(axis=(2, 3)), fished.sum(axis=(2, 3)), plain)
    if "catch.n" in slots:
        year["catch.n"] = np.nansum(slots["catch.n"], axis=(2, 3))
    return year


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
            landed_share = np.minimum(ratio(landings, dead, 1.0), 1.0)[:, None, None, None]
    return weight, weight * landed_share, dead, landings


def _survival(slots: Slots, pope: bool) -> Floats:
    fishing = slots["harvest"]
    return np.exp(-slots["m"]) * (np.maximum(1 - fishing, 0) if pope else np.exp(-fishing))


def _typical_miss(expected: Floats, found: Floats) -> float:
    with np.errstate(all="ignore"):
        misses = np.abs(np.log(expected / found))
    return float(np.median(misses[~np.isnan(misses)])) if not np.isnan(misses).all() else np.inf


def _is_rate(slots: Slots, entry: AssessmentFile, log: Log) -> bool:
    """`harvest` is F, unless a rate explains next year's numbers far better."""
    if entry.harvest is not None:
        return entry.harvest == "rate"
    numbers = slots["stock.n"]
    fished = np.where(slots["harvest"] > 0.02, numbers, np.nan)
    as_f, as_rate = (
        _typical_miss((fished * _survival(slots, pope))[:-1, :, :-2], numbers[1:, :, 1:-1])
        for pope in (False, True)
    )
    if found := bool(as_rate < as_f / 5 and slots["harvest"].max() <= 1):
        log.note("By the numbers at age, harvest is the share caught at mid-year, and not F.")
    return found


def _has_plus_group(
    numbers: Floats, survival: Floats, ages: Labels, entry: AssessmentFile, log: Log
) -> bool:
    if entry.plus_group is not None:
        return entry.plus_group
    survivors, oldest = (numbers * survival)[:-1], numbers[1:, :, -1]
    without = _typical_miss(survivors[:, :, -2], oldest)
    found = without > _typical_miss(survivors[:, :, -2:].sum(axis=2), oldest) / 2
    log.note(
        f"By the numbers at age, age {ages[-1]} is {'' if found else 'not '}a plus group. If that "
        f"is wrong, set plus_group = {str(not found).lower()}."
    )
    return found


def _nearest(array: Floats) -> Floats:
    """Gaps take the latest value before them along the first axis, or else the first after."""
    filled = array.copy()
    for view in (filled, filled[::-1]):
        for year in range(1, len(view)):
            view[year] = np.where(np.isnan(view[year]), view[year - 1], view[year])
    return filled


def _with_median(array: Floats) -> Floats:
    if array.shape[-1] == 1:
        return array
    return np.concatenate([np.median(array, axis=-1, keepdims=True), array], axis=-1)
