"""The past as a run of pulses of fishing: one in most seasons, and one for each part of a split."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mse.modelling import (
    TINY,
    Array,
    InputError,
    StockData,
    Table,
    Year,
    map_tree,
    namespace,
    suggestion,
)
from operating_models.size_structured.fleets import MAX_PARTS, Fleet
from operating_models.size_structured.sizes import Floats

ROUNDING = 0.005
"""The share by which the fleets' catches may differ from the reported total."""


@dataclass(frozen=True, eq=False)
class Pulses:
    """By pulse: its `row` among the years, its `part` of the season, and each fleet's `catch`."""

    row: NDArray[np.int64]
    part: NDArray[np.int64]
    catch: Floats

    @classmethod
    def read(cls, fleets: Mapping[str, Fleet], data: StockData) -> "Pulses":
        catch = _catches(fleets, data)
        parts = ((catch > 0).any(axis=2) * np.arange(1, MAX_PARTS + 1)).max(axis=1).clip(1)
        for name, fleet in fleets.items():
            for limit in fleet.limits:
                if limit.year > data.years[-1]:
                    raise InputError(
                        f"fleets.{name}.limits: {limit.year} is after the last catch. Give a "
                        "future limit as size_limit, under [future] or a procedure's measures."
                    )
                _require_catch_by_part(name, limit.year, limit.part, data)
                parts = np.maximum(parts, limit.part * (data.years == limit.year))
        row, part = np.nonzero(np.arange(MAX_PARTS) < parts[:, None])
        return cls(row, part + 1, catch[row, part])

    @property
    def opens(self) -> NDArray[np.bool_]:
        return self.part == 1

    @property
    def closes(self) -> NDArray[np.bool_]:
        return np.append(self.opens[1:], True)

    @property
    def yearly_catch(self) -> Floats:
        """(year, fleet)."""
        return np.add.reduceat(self.catch, np.flatnonzero(self.opens))

    def by_year(self, pulses: Year) -> Year:
        """Catches add up over a season's parts, and harvest rates compound. Equation A7.6."""
        xp, first = namespace(pulses.catch), np.flatnonzero(self.opens)
        later = np.arange(self.part.max())[:, None]
        exists = first + later <= np.flatnonzero(self.closes)

        def by_part(array: Array) -> Array:
            parts = array[np.minimum(first + later, self.row.size - 1)]
            return parts * exists.reshape(exists.shape + (1,) * (array.ndim - 1))

        return Year(
            pulses.spawning_biomass[first],
            pulses.recruitment[first],
            1 - xp.prod(1 - by_part(pulses.harvest_rate), axis=0),
            by_part(pulses.catch).sum(axis=0),
            by_part(pulses.cap_usage).max(axis=0),
            {name: index[first] for name, index in pulses.indices.items()},
            *map_tree(lambda a: by_part(a).sum(axis=0), (pulses.other_catch, pulses.fleet_catch)),
        )


def _catches(fleets: Mapping[str, Fleet], data: StockData) -> Floats:
    """(year, part, fleet). The reported fleets share any `unreported_catch` as they do the rest."""
    reported = np.array([fleet.reported for fleet in fleets.values()])
    catch = np.zeros((len(data.years), MAX_PARTS, len(fleets)))
    if "fleet_catch" not in data.tables:
        if len(fleets) > 1:
            raise InputError("With several fleets, [data] needs fleet_catch: a column for each.")
        catch[:, 0, 0] = data.catch
        return catch
    table = data.tables["fleet_catch"].over(data.years)
    places = [_place(column, list(fleets), table.file) for column in table.columns]
    for column, (part, position) in zip(table.columns, places, strict=True):
        catch[:, part - 1, position] += _checked(table, column, part == 1, reported[position])
    if absent := [n for i, n in enumerate(fleets) if i not in {place[1] for place in places}]:
        raise InputError(f"{table.file}: there is no column for the fleet '{absent[0]}'.")
    total = catch[..., reported].sum(axis=(1, 2))
    differs = np.abs(total - data.reported_catch) > ROUNDING * data.reported_catch
    for row in np.flatnonzero(differs):
        raise InputError(
            f"{table.file}: the reported fleets took {total[row]:g} in {data.years[row]}, but "
            f"the catch under [data] is {data.reported_catch[row]:g}."
        )
    idle = total == 0
    catch[idle, 0] += reported / reported.sum()
    catch[..., reported] *= (data.catch / np.maximum(total + idle, TINY))[:, None, None]
    return catch


def _place(column: str, fleets: list[str], file: str) -> tuple[int, int]:
    """The part and the fleet's position that a heading such as "trap part 2" names."""
    found = re.fullmatch(r"(.+?)[ _]part[ _]?(\d+)", column)
    name, part = (found[1], int(found[2])) if found else (column, 1)
    if name not in fleets:
        raise InputError(f"{file}: '{name}' is not a fleet. {suggestion(name, fleets)}")
    if not 1 <= part <= MAX_PARTS:
        raise InputError(f"{file}: '{column}' must name a part from 1 to {MAX_PARTS}.")
    return part, fleets.index(name)


def _checked(table: Table, column: str, whole: bool, reported: bool) -> Floats:
    """A fleet may be blank before it starts, and a later part in any year.

    A reported fleet may be blank after it ends too. An unreported one has no total to check that
    against, and its last catch sets its future.
    """
    catch = table.column(column)
    given = ~np.isnan(catch)
    begun, goes_on = given.cumsum() > 0, given[::-1].cumsum()[::-1] > 0
    gap = whole & ~given & begun & (goes_on | (not reported))
    for wrong, cause in ((catch < 0, "negative"), (gap, "missing; write 0 if there was none")):
        if wrong.any():
            year = table.years[wrong][0]
            raise InputError(f"{table.file}: the catch of '{column}' in {year} is {cause}.")
    return np.nan_to_num(catch)


def _require_catch_by_part(name: str, year: int, part: int, data: StockData) -> None:
    if part > 1 and "fleet_catch" not in data.tables:
        raise InputError(
            f"fleets.{name}.limits: the season of {year} is split, so [data] needs fleet_catch "
            f"with a column '{name} part {part}'."
        )
