"""What the length and discard data sample. Only these need a length axis."""

from typing import NamedTuple

from mse.modelling import TINY, Array, namespace
from operating_models.age_length.gear import Fates
from operating_models.age_length.length_data import Sample
from operating_models.age_length.stock import Stock


class Samples(NamedTuple):
    """The past, by year: `numbers` at age at its start, F, the selectivity and the size limit."""

    stock: Stock
    numbers: Array
    rate: Array
    selectivity: Array
    fates: Fates

    def at_length(self, sample: Sample) -> Array:
        """Numbers in proportion to those in a sample: (year, sex, length, replicate)."""
        if sample == "leg1":
            return self._alive(0.0) * self.stock.survey_selectivity()
        if sample == "leg2":
            spared = 1 - self.rate[:, None, None] * self.selectivity * self.fates.dies
            return self._alive(1.0) * spared * self.stock.survey_selectivity()
        haul = self._alive(0.5) * self.selectivity
        return haul if sample == "haul" else haul * self.fates.landed

    def discard_percentage(self, dead_only: bool) -> Array:
        """100 discards / (discards + landings), by mass: (year, replicate)."""
        haul = self.at_length("haul") * self.stock.mass[..., None]
        counted = (self.fates.dies if dead_only else 1.0) - self.fates.landed
        discards, landings = ((haul * s).sum(axis=(1, 2)) for s in (counted, self.fates.landed))
        return 100 * discards / namespace(haul).maximum(discards + landings, TINY)

    def _alive(self, share_of_year: float) -> Array:
        """Numbers at length after so much of the year's natural mortality."""
        return self.stock.key.by_length(self.numbers * self.stock.survival(share_of_year))
