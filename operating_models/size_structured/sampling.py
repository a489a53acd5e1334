"""From the stock to what is observed of it: indices, catch at size and percent females."""

from typing import NamedTuple

import numpy as np

from mse.modelling import Array, InputError, StockData, Table, suggestion
from operating_models.size_structured.females import PercentFemales, checked_percentages
from operating_models.size_structured.gears import UNSELECTED, ByGear, IndexRule
from operating_models.size_structured.series import SeriesSettings
from operating_models.size_structured.settings import SizeSettings
from operating_models.size_structured.size_data import SizeComposition, size_composition
from operating_models.size_structured.sizes import Floats


class SizeSample(NamedTuple):
    """A term of the likelihood, with its gear and the (year, cell) mask of what it can hold."""

    source: SizeComposition | PercentFemales
    gear: str
    seen: Floats


class Sampling:
    """The study's series. Wherever it is taken, `legal` is (..., fleet, cell)."""

    def __init__(self, settings: SizeSettings, data: StockData, legal: Floats) -> None:
        self.settings = settings
        self.indices = {name: self._series(name, data.tables["indices"]) for name in data.indices}
        self.samples = [*self._sizes(data, legal), *self._females(data, legal)]

    def counts(self) -> dict[str, IndexRule]:
        series = enumerate(self.indices.items())
        return {name: IndexRule(self._gear(each), row) for row, (name, each) in series}

    def index_weights(self, legal: Floats, mass: Floats) -> ByGear:
        """By gear, the (..., index, cell) weights on the animals that it meets. A13.6 and A13.8."""
        rows = [
            self._seen(series, series.index_min_size, legal)
            * (mass if series.index_by == "mass" else 1.0)
            for series in self.indices.values()
        ]
        gears = [self._gear(series) for series in self.indices.values()]
        weights = np.stack(rows, axis=-2)
        return {gear: weights * (np.array(gears) == gear)[:, None] for gear in dict.fromkeys(gears)}

    def predict(self, met: ByGear) -> dict[str, Array]:
        """From the (year, cell, replicate) numbers that each gear meets."""
        return {
            source.name: source.predict(met[gear] * seen[..., None])
            for source, gear, seen in self.samples
        }

    def _sizes(self, data: StockData, legal: Floats) -> list[SizeSample]:
        samples, settings = [], self.settings
        for name, series in settings.all_series.items():
            if (key := f"sizes_{name}") in data.tables:
                seen = self._seen(series, series.min_size, legal)
                table = data.tables[key].over(data.years)
                source = size_composition(key, table, seen, settings.sizes, settings.size_data)
                samples.append(SizeSample(source, self._gear(series), seen))
        return samples

    def _females(self, data: StockData, legal: Floats) -> list[SizeSample]:
        if "percent_females" not in data.tables:
            return []
        samples, table = [], data.tables["percent_females"].over(data.years)
        for name in table.columns:
            series = self._series(name, table)
            seen = self._seen(series, series.min_size, legal)
            source = PercentFemales(
                f"percent_females_{name}",
                checked_percentages(table, name, seen),
                self.settings.percent_females_weight,
                series.female_sample_size,
            )
            samples.append(SizeSample(source, self._gear(series), seen))
        return samples

    def _series(self, name: str, table: Table) -> SeriesSettings:
        known = self.settings.all_series
        if name not in known:
            raise InputError(
                f"{table.file}: '{name}' is neither a fleet nor defined under [model.series]. "
                f"{suggestion(name, known)}"
            )
        return known[name]

    def _gear(self, series: SeriesSettings) -> str:
        if series.fleet is None:
            return series.gear or UNSELECTED
        return self.settings.fleets[series.fleet].gear

    def _seen(self, series: SeriesSettings, min_size: float, legal: Floats) -> Floats:
        """(..., cell): one where the series sees a cell."""
        large = self.settings.sizes.cells(min_size)
        if series.fleet is None:
            return large * np.ones_like(legal[..., 0, :])
        return large * legal[..., list(self.settings.fleets).index(series.fleet), :]
