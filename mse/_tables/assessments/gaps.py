"""From the rows of an FLR stock to whole arrays, with the gaps filled that can be."""

from typing import TYPE_CHECKING

import numpy as np

from mse._base.limits import MAX_AGE, MAX_YEARS
from mse._tables.assessments.record import Floats, Labels, ratio, size_problem
from mse._tables.assessments.report_text import MAX_ARRAY_CELLS
from mse._tables.assessments.slots import ALL_AGES, DIMENSIONS, SLOTS, TOTALS
from mse._tables.log import Log, listed, quoted

if TYPE_CHECKING:
    import pandas as pd

REQUIRED = ("stock.n", "harvest", "stock.wt", "m", "mat")
SHARES = ("mat", "harvest.spwn", "m.spwn")
CATCHES = ("catch", "catch.n", "landings", "landings.n")
Slots = dict[str, Floats]
"""Each is (year, season, area, unit, age, draw)."""


def arrays(frame: "pd.DataFrame", log: Log) -> tuple[dict[str, Labels], Slots]:
    """The labels of each dimension, and each slot that has any value.

    The years are those that have numbers, F and a catch, and then one more.
    """
    frame = frame[frame.data.notna()]
    rows = {list(SLOTS)[slot]: part for slot, part in frame.groupby("slot")}
    if lacking := [name for name in REQUIRED if name not in rows]:
        names = " or ".join(map(quoted, SLOTS[lacking[0]][:: len(SLOTS[lacking[0]]) - 1]))
        log.stop(f"lacks {listed(lacking)}. (A table of {lacking[0]} may also be named {names}.)")
    first, last = (
        pick(getattr(rows[n].year, end)() for n in REQUIRED[:2])
        for pick, end in ((max, "min"), (min, "max"))
    )
    caught = max((rows[name].year.max() for name in CATCHES if name in rows), default=last)
    last = caught if first < caught < last else last
    if not 2 <= last - first < MAX_YEARS:
        log.stop(f"must have numbers and F for between 3 and {MAX_YEARS:,} years.")
    if others := sorted(set(rows["stock.n"].year) - set(range(first, last + 2))):
        log.note(f"Left out for want of F or a catch: {listed(others)}.")
    levels = {name: np.unique(frame[name]) for name in DIMENSIONS}
    levels["year"], levels["age"] = np.arange(first, last + 2), np.unique(rows["stock.n"].age)
    ages = levels["age"]
    if ages[-1] > MAX_AGE:
        log.stop(f"has ages up to {ages[-1]}, and the limit is {MAX_AGE}.")
    if ages[0] == ALL_AGES or np.ptp(ages) != ages.size - 1:
        log.stop(f"stock.n must have a run of ages, but has {listed(ages)}.")
    seasons, areas, units = (levels[key].size for key in ("season", "area", "unit"))
    if problem := size_problem(seasons, areas, units, ages.size, 1):
        log.stop(problem)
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
        part = part[part.year.between(first, last + 1)]
        array = np.full([own[key].size for key in DIMENSIONS], np.nan)
        array[tuple(np.searchsorted(own[key], part[key]) for key in DIMENSIONS)] = part.data
        same = np.array_equal(array, np.broadcast_to(array[..., :1], array.shape), equal_nan=True)
        if not np.isnan(array[:-1]).all():
            slots[name] = np.moveaxis(array[..., :1] if same else array, 1, 3)
    return levels, slots


def complete(slots: Slots, years: Labels, ages: Labels, log: Log) -> None:
    """Fill the gaps that can be filled, and refuse the rest."""
    for name in ("harvest.spwn", "m.spwn"):
        if name not in slots:
            log.note(f"There is no {name}, so it is taken as zero: spawning starts the year.")
        slots[name] = np.nan_to_num(slots.get(name, np.zeros_like(slots["stock.n"][..., :1])))
    for name in REQUIRED:
        array = slots.get(name, np.full_like(slots["m.spwn"], np.nan))
        if array.shape[1] * array.shape[2] > 1 and name in ("stock.n", "harvest", "mat"):
            held = ~np.isnan(array).all(axis=(1, 2), keepdims=True)
            array = np.where(held, np.nan_to_num(array), np.nan)
        if name in ("harvest", "mat"):
            array = _none_when_young(array, name, ages, log)
        if name == "stock.wt":  # No animal weighs nothing, unless its age is never weighed.
            is_weighed = (array > 0).any(axis=0) & (slots["stock.n"][..., :1] > 0)
            array = np.where((array == 0) & is_weighed, np.nan, array)
        if name not in REQUIRED[:2] and (gaps := np.isnan(array).any(axis=(1, 2, 3, 4, 5))).any():
            what = "Gaps and zeros" if name == "stock.wt" else "Gaps"
            log.note(f"{what} in {name} take the nearest year's values: {listed(years[gaps])}.")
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


def _none_when_young(array: Floats, name: str, ages: Labels, log: Log) -> Floats:
    """Gaps are zeros at the youngest ages, up to the first that is ever above zero."""
    young = ~np.logical_or.accumulate((array > 0).any(axis=(0, 1, 2, 3, 5)))
    gaps = np.isnan(array) & young[:, None] & ~young.all()
    if gaps.any():
        log.note(f"Gaps in {name} are zeros at age {listed(ages[gaps.any(axis=(0, 1, 2, 3, 5))])}.")
    return np.where(gaps, 0.0, array)


def _nearest(array: Floats) -> Floats:
    """Gaps take the latest value before them along the first axis, or else the first after."""
    filled = array.copy()
    for view in (filled, filled[::-1]):
        for year in range(1, len(view)):
            view[year] = np.where(np.isnan(view[year]), view[year - 1], view[year])
    return filled
