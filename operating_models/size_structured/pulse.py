"""One pulse of a season, in the past or the future: recruit, observe and fish."""

from typing import NamedTuple

from mse.modelling import Array, Year
from operating_models.size_structured.fishing import ByGear, Rules, fish, totals
from operating_models.size_structured.sampling import UNSELECTED
from operating_models.size_structured.sizes import Floats
from operating_models.size_structured.tiles import add_to_cells

Regime = tuple[Rules, ByGear]
"""The rules of one pulse of fishing, and the weights of its indices."""


class Pulse(NamedTuple):
    """What every pulse shares.

    recruiting    one for each cell that recruits enter
    counted_mass  by cell, the mass that counts as biomass
    reported      one for each fleet under the TAC
    """

    recruiting: Floats
    counted_mass: Floats
    reported: Floats
    series: tuple[str, ...]
    max_harvest: float

    def run(
        self,
        state: Array,
        recruits: Array,
        selectivity: ByGear,
        regime: Regime,
        asked: Array,
        poachers: Floats | None = None,
    ) -> tuple[Array, Array, Year]:
        """The numbers before and after fishing, and the truth about the pulse."""
        rules, index_weights = regime
        numbers = add_to_cells(state, self.recruiting, recruits)
        met = {
            gear: numbers if gear == UNSELECTED else selectivity[gear] * numbers
            for gear in {**rules.landed, **index_weights}
        }
        harvest = fish(numbers, met, rules, asked, selectivity, self.max_harvest, poachers)
        year = Year(
            self.counted_mass @ numbers,
            self.recruiting.sum() * recruits,
            harvest.rate,
            self.reported @ harvest.catch,
            harvest.cap_usage,
            dict(zip(self.series, totals(index_weights, met), strict=True)),
            (1 - self.reported) @ harvest.catch,
        )
        return numbers, harvest.survivors, year
