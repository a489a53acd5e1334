"""The fleets as a few gears, each with its selectivity: sections A.6 and A.10.

What a fleet does with an animal is the same in every replicate, so only the gears' selectivities
are held for each. Arrays by cell are (cell, replicate) here, and packed.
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

    def meet(self, numbers: Array) -> Array:
        return numbers.reshape(-1, numbers.shape[-1])

    def available(self, met: Array) -> Array:
        """The legal, selected biomass."""
        return sum(self.totals(gear, weights, met) for gear, weights in self.rules.landed.items())

    def totals(self, gear: str, weights: Array, met: Array) -> Array:
        """(row, replicate), over the animals that a gear selects."""
        if gear == UNSELECTED:
            return weights @ met
        if namespace(weights, self.selectivity[gear], met) is not np:
            return weights @ (self.selectivity[gear] * met)
        from operating_models.size_structured import kernels

        return kernels.totals(weights, self.selectivity[gear], met)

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
        each = [(weights, effort, self.selectivity[gear]) for gear, weights in by_fleet.items()]
        if namespace(effort, *by_fleet.values(), *self.selectivity.values()) is not np:
            return by_sex(sum((effort.T @ w).T * selected for w, _, selected in each), self.areas)
        from operating_models.size_structured import kernels

        replicates = max(effort.shape[1], *(selected.shape[1] for *_, selected in each))
        total = np.zeros((replicates, len(each[0][2]))).T
        for terms in each:
            kernels.add_selected(total, *terms)
        return by_sex(total, self.areas)


class IndexRule(NamedTuple):
    """What the index in one row of `Rules.counted` follows: equations A13.6 and A13.8."""

    gear: str
    row: int

    def __call__(self, passed: Passed) -> Array:
        (fished,) = passed.fished
        gears = fished.fishery.fleets
        weights = gears.rules.counted[self.gear][self.row : self.row + 1]
        return gears.totals(self.gear, weights, fished.met)[0]


def by_sex(array: Array, areas: int = 1) -> Array:
    """From (cell, replicate) to the population's four axes."""
    return array.reshape(areas, len(SEXES), -1, array.shape[-1])
