"""The fleets as a few gears, each with its selectivity: sections A.6 and A.10.

What a fleet does with an animal is the same in every replicate, so each sum over fleets is one
product of matrices. Arrays by cell are (cell, replicate) here, and packed.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mse.modelling import Array, namespace
from operating_models.population.step import Passed
from operating_models.size_structured.fleets import Fleet
from operating_models.size_structured.sizes import SEXES, Floats

ByGear = dict[str, Array]

UNSELECTED = ""
"""Stands for the gear of a series that sees every animal alike."""


@dataclass(frozen=True, eq=False)
class Rules:
    """What becomes of an animal that a gear meets. Each array is zero for those of other gears.

    landed   (fleet, cell): its mass, if it is legal
    dying    (fleet, cell): the paper's d, one if it is legal, and otherwise the discard mortality
    counted  (index, cell): its weight in each index
    """

    landed: ByGear
    dying: ByGear
    counted: ByGear


def fates(fleets: Mapping[str, Fleet], legal: Floats, mass: Floats) -> tuple[ByGear, ByGear]:
    """The `landed` and `dying` of `Rules`, from `legal`, which is (..., fleet, cell)."""
    gears = np.array([[fleet.gear] for fleet in fleets.values()])
    rows = [fleet.dying(legal[..., row, :]) for row, fleet in enumerate(fleets.values())]
    dying = np.stack(rows, axis=-2)
    uses = {gear: gears == gear for gear in dict.fromkeys(gears[:, 0].tolist())}
    return (
        {gear: used * legal * mass for gear, used in uses.items()},
        {gear: used * dying for gear, used in uses.items()},
    )


class Gears(NamedTuple):
    """It has the methods of the population's `Fleets`."""

    selectivity: ByGear
    rules: Rules
    areas: int = 1

    def meet(self, numbers: Array) -> ByGear:
        flat = numbers.reshape(-1, numbers.shape[-1])
        gears = {**self.rules.landed, **self.rules.counted}
        return {g: flat if g == UNSELECTED else self.selectivity[g] * flat for g in gears}

    def available(self, met: ByGear) -> Array:
        """The legal, selected biomass."""
        return sum(_gather(weights, met[gear]) for gear, weights in self.rules.landed.items())

    def deaths(self, effort: Array) -> Array:
        """Equation A6.1: p = b d F, summed over the fleets."""
        return self._selected(self.rules.dying, effort)

    def caught(self, exposed: Array, effort: Array) -> Array:
        legal = {gear: 1.0 * (mass > 0) for gear, mass in self.rules.landed.items()}
        return exposed * self._selected(legal, effort)

    def within(self, is_open: Array) -> "Gears":
        """In several areas, whose cells follow each other. `is_open` is (fleet, area)."""
        areas, rules = is_open.shape[1], self.rules

        def spread(by_gear: ByGear, present: Array) -> ByGear:
            return {g: (w[:, None] * present).reshape(len(w), -1) for g, w in by_gear.items()}

        confined = (spread(each, is_open[..., None]) for each in (rules.landed, rules.dying))
        rules = Rules(*confined, spread(rules.counted, np.ones((areas, 1))))  # type: ignore[call-arg]
        selectivity = {g: np.tile(own.T, areas).T for g, own in self.selectivity.items()}
        return Gears(selectivity, rules, areas)

    def _selected(self, by_fleet: ByGear, effort: Array) -> Array:
        """NumPy updates its own temporaries in place, and JAX makes new arrays."""
        total = None
        for gear, weights in by_fleet.items():
            part = (effort.T @ weights).T
            if part.shape[1] < self.selectivity[gear].shape[1]:  # One effort for all replicates.
                part = part + 0 * self.selectivity[gear]
            part *= self.selectivity[gear]
            if total is not None:
                part += total
            total = part
        return by_sex(total, self.areas)


class Counted(NamedTuple):
    """What the index in one row of `Rules.counted` follows: equations A13.6 and A13.8."""

    gear: str
    row: int

    def __call__(self, passed: Passed) -> Array:
        (fished,) = passed.fished
        return fished.fishery.fleets.rules.counted[self.gear][self.row] @ fished.met[self.gear]


def by_sex(array: Array, areas: int = 1) -> Array:
    """From (cell, replicate) to the population's four axes."""
    return array.reshape(areas, len(SEXES), -1, array.shape[-1])


def _gather(by_cell: Array, numbers: Array) -> Array:
    """(row, cell) `by_cell` times (cell, replicate) `numbers`. Rows of zeros cost NumPy nothing."""
    if namespace(by_cell, numbers) is not np:
        return by_cell @ numbers
    sums = np.zeros((len(by_cell), numbers.shape[1]), numbers.dtype)
    for row in np.flatnonzero(by_cell.any(axis=1)):
        sums[row] = by_cell[row] @ numbers
    return sums
