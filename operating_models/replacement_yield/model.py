"""The `replacement_yield` family. `docs/3-families/replacement-yield.md` gives the equations."""

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from mse.modelling import (
    Advance,
    Array,
    Future,
    History,
    InputError,
    Model,
    ModelSettings,
    Noise,
    Parameter,
    StockData,
    Values,
    Year,
    at_year,
    namespace,
    scan,
    take_catch,
)
from operating_models.replacement_yield.equations import (
    IndexAdjustment,
    initial_biomass,
    later_biomass,
)


class SeriesAdjustment(IndexAdjustment):
    series: str | None = Field(None, description="default: the first index")


class ReplacementYieldSettings(ModelSettings):
    initial_harvest: float = Field(
        gt=0, lt=1, description="catch / biomass in the first index year"
    )
    index_adjustments: list[SeriesAdjustment] = Field([], description="for changes of size limit")


class ReplacementYield(Model):
    """Biomass gains the same production P every year, whatever its size, and loses the catch.

    The model starts in the first year that has an index. It has nothing to say of earlier catches,
    and shows those years at its starting biomass. It has no K and no MSY.
    """

    settings: ReplacementYieldSettings
    settings_type = ReplacementYieldSettings

    def __init__(self, settings: ReplacementYieldSettings, data: StockData) -> None:
        super().__init__(settings, data)
        self.series = list(data.indices)
        indexed = data.years[~np.isnan(list(data.indices.values())).all(axis=0)]
        if indexed.size < 2:
            raise InputError("indices: a replacement yield needs an index in two years or more.")
        self.started = data.years >= indexed[0]
        self.first_catch = data.catch[self.started][:1]
        if self.first_catch == 0:
            raise InputError(
                f"initial_harvest: there is no catch in {indexed[0]}, the first year with an "
                "index, so it gives no biomass. Set a later first_year for indices under [data]."
            )
        for adjustment in settings.index_adjustments:
            data.tables["indices"].column(adjustment.series or self.series[0])  # Or it raises.

    def parameters(self) -> list[Parameter]:
        largest = float(self.data.catch[self.started].max())
        return [Parameter("P", largest, largest / 1000, largest * 1000, log=True, dimension=(1, 0))]

    def reconstruct(self, values: Values, noise: Noise | None) -> History:
        production = values["P"]
        xp = namespace(production)
        start = initial_biomass(self.first_catch, self.settings.initial_harvest)

        def step(biomass: Array, inputs: tuple[Array, ...]) -> tuple[Array, Year]:
            started, catch, scales = inputs
            after, year = _fish(biomass, production, catch * started, scales)
            return xp.where(started, after, biomass), year._replace(
                catch=xp.where(started, year.catch, catch)
            )

        inputs = (self.started, self.data.catch[:, None], self._index_scales(self.data.years))
        state, years = scan(step, start + xp.zeros_like(production), inputs)
        return History(years, state)

    def project(
        self,
        values: Values,
        history: History,
        future: Future,
        noise: Noise,
        years: NDArray[np.int64],
    ) -> Advance:
        scales = self._index_scales(years)
        return lambda biomass, step, catch: _fish(
            biomass, values["P"], catch, at_year(scales, step)
        )

    def replacement_yield(self, values: Values, history: History) -> Array:
        """P itself: the catch that leaves biomass as it is."""
        return values["P"]

    def _index_scales(self, years: NDArray[np.int64]) -> dict[str, NDArray[np.float64]]:
        """What each index shows of a unit of biomass, relative to the first years: (year, 1)."""
        scales = {name: np.ones((len(years), 1)) for name in self.series}
        for change in self.settings.index_adjustments:
            scales[change.series or self.series[0]] /= change.factors(years)
        return scales


def _fish(
    biomass: Array, production: Array, asked: Array, scales: dict[str, Array]
) -> tuple[Array, Year]:
    """One year. The catch is at most the biomass at its start, to which the indices refer."""
    rate, catch, cap_usage = take_catch(asked, biomass, 1.0)
    indices = {name: biomass * scale for name, scale in scales.items()}
    year = Year(biomass, 0 * biomass, rate, catch, cap_usage, indices)
    return later_biomass(biomass, production, catch), year
