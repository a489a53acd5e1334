"""The projected years of one block of replicates, a tile of them at a time."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse.modelling import TINY, Year
from operating_models.size_structured.fishing import ByGear, fish, tac_at, totals
from operating_models.size_structured.pulse import Pulse, Regime
from operating_models.size_structured.selectivity import Selectivity
from operating_models.size_structured.sizes import Floats
from operating_models.size_structured.tiles import add_to_cells, by_tiles, spread
from operating_models.size_structured.transition import Transitions


@dataclass(frozen=True, eq=False)
class Projection:
    """Its methods are those of `Dynamics`.

    drift     by gear and year, how much of the females' drift is left
    survival  (cell, replicate)
    recruits  (year, replicate)
    levels    (year, replicate or one): which of the `growth` matrices applies
    shares    (fleet, 1), of the TAC
    poached   (year, fleet, replicate)
    spared    by step, the (cell, 1) share that lives through a die-off
    """

    pulse: Pulse
    regime: Regime
    gears: dict[str, Selectivity]
    drift: dict[str, Floats]
    survival: Floats
    recruits: Floats
    growth: Transitions
    levels: NDArray[np.int64]
    shares: Floats
    poached: Floats
    spared: dict[int, Floats]

    def advance(self, state: Floats, step: int, catch: Floats) -> tuple[Floats, Year]:
        def survive(
            state: Floats, recruits: Floats, selectivity: ByGear, asked: Floats, *ends: Floats
        ) -> Year:
            _, survivors, year = self.pulse.run(
                state, recruits, selectivity, self.regime, asked, 1 - self.pulse.reported
            )
            np.multiply(survivors, ends[0], out=ends[1])
            return year

        survivors = np.empty(self.survival.shape, order="F")
        year = self._each(survive, state, step, self._asked(step, catch), self.survival, survivors)
        taken = np.where(year.cap_usage <= 1, catch, np.minimum(year.catch, catch))  # Exactly.
        return self.growth.grow_each(survivors, self.levels[step]), year._replace(catch=taken)

    def catch_at(self, state: Floats, step: int, rate: Floats) -> Floats:
        def tac(
            state: Floats, recruits: Floats, selectivity: ByGear, rate: Floats, poached: Floats
        ) -> Floats:
            met = self._met(state, recruits, selectivity)[1]
            return tac_at(rate, met, self.regime[0], self.shares, poached, selectivity)

        return self._each(tac, state, step, np.atleast_1d(rate), self.poached[step])

    def catch_lengths(self, state: Floats, step: int, catch: Floats) -> Floats:
        """Of the fleets under the TAC, with the sexes together."""
        rules, pulse = self.regime[0], self.pulse

        def landed(state: Floats, recruits: Floats, selectivity: ByGear, asked: Floats) -> Floats:
            numbers, met = self._met(state, recruits, selectivity)
            poachers = 1 - pulse.reported
            taken = fish(numbers, met, rules, asked, selectivity, pulse.max_harvest, poachers).catch
            effort = taken * pulse.reported[:, None] / np.maximum(totals(rules.landed, met), TINY)
            by_cell = sum(
                spread(1.0 * (mass > 0), effort) * met[gear] for gear, mass in rules.landed.items()
            )
            return np.add(*np.split(by_cell, 2))

        return self._each(landed, state, step, self._asked(step, catch))

    def _asked(self, step: int, catch: Floats) -> Floats:
        return self.shares * catch + self.poached[step]

    def _met(self, state: Floats, recruits: Floats, selectivity: ByGear) -> tuple[Floats, ByGear]:
        numbers = add_to_cells(state, self.pulse.recruiting, recruits)
        return numbers, {gear: selectivity[gear] * numbers for gear in self.regime[0].landed}

    def _each(self, function: Callable[..., Any], state: Floats, step: int, *more: Floats) -> Any:
        if step in self.spared:
            state = state * self.spared[step]
        selectivity = {name: gear.at(self.drift[name][step]) for name, gear in self.gears.items()}
        return by_tiles(function, state, self.recruits[step], selectivity, *more)
