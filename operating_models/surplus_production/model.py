"""The `surplus_production` family. `docs/3-families/surplus-production.md` gives the equations."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from mse.modelling import (
    TINY,
    Advance,
    Array,
    History,
    Index,
    InputError,
    Model,
    ModelSettings,
    Noise,
    Parameter,
    ReferencePoints,
    StockData,
    Values,
    Year,
    maximise,
    scan,
)
from operating_models.population.future import RecruitmentFailure
from operating_models.surplus_production.equations import (
    INITIAL_DEPLETION_BOUNDS,
    K_BOUNDS,
    MAX_HARVEST,
    R_BOUNDS,
    Production,
    Shape,
    exponent,
    fish,
)


class SurplusProductionSettings(ModelSettings):
    shape: Shape = "schaefer"
    estimate_initial_biomass: bool = Field(False, description="otherwise the stock starts at K")
    max_harvest: float = Field(MAX_HARVEST, gt=0, lt=1, description="cap on catch / biomass")


class ProductionFuture(RecruitmentFailure):
    """The model has no recruits, so a change of recruitment multiplies any surplus."""

    process_sd: float = Field(0.1, ge=0, description="SD of the yearly error in ln(biomass)")
    process_autocorrelation: float = Field(0.0, gt=-1, lt=1)
    extra_mortality: float = Field(0.0, ge=0, description="further deaths, as a rate per year")


class SurplusProduction(Model):
    """One pool of biomass, which gains its production and loses the catch each year.

    The past has no process error. Indices follow the biomass at the start of the year.
    """

    settings: SurplusProductionSettings
    settings_type = SurplusProductionSettings
    future_type = ProductionFuture
    size_parameter = "K"

    def __init__(self, settings: SurplusProductionSettings, data: StockData) -> None:
        super().__init__(settings, data)
        self.series, self.exponent = list(data.indices), exponent(settings.shape)
        if not data.catch.any():
            raise InputError("catch: every catch is zero, so nothing sets the size of the stock.")

    def parameters(self) -> list[Parameter]:
        start, largest = self._starting_values(), float(self.data.catch.max())
        least, most = (largest * bound for bound in K_BOUNDS)
        return [
            Parameter("r", start["r"], *R_BOUNDS, log=True),
            Parameter("K", start["K"], least, most, log=True, dimension=(1, 0)),
            Parameter(
                "initial_depletion",
                start["initial_depletion"],
                *INITIAL_DEPLETION_BOUNDS,
                log=True,
                fixed=not self.settings.estimate_initial_biomass,
            ),
        ]

    def reconstruct(self, values: Values, noise: Noise | None) -> History:
        curve = self._curve(values)

        def step(biomass: Array, catch: Array) -> tuple[Array, Year]:
            return self._year(biomass, curve.production(biomass), catch)

        first = values["initial_depletion"] * values["K"] + 0 * values["r"]
        state, years = scan(step, first, self.data.catch[:, None])
        return History(years, state)

    def project(
        self,
        values: Values,
        history: History,
        future: ProductionFuture,
        noise: Noise,
        years: NDArray[np.int64],
    ) -> Advance:
        curve, changed = self._curve(values), future.factors("recruitment", years)
        sd, rho = future.process_sd, future.process_autocorrelation
        multipliers = noise.lognormal("process", len(years), sd, rho)
        multipliers *= np.exp(-future.extra_mortality)

        def advance(biomass: Array, step: int, catch: Array) -> tuple[Array, Year]:
            production = curve.production(biomass)
            production = np.where(production > 0, production * changed[step], production)
            after, year = self._year(biomass, production, catch)
            return after * multipliers[step], year

        return advance

    def check_future(self, future: ProductionFuture, years: NDArray[np.int64]) -> None:
        future.check(years)

    def reference_points(self, values: Values) -> ReferencePoints:
        return self._curve(values).reference_points(self.settings.max_harvest)

    def quantities(self, values: Values, history: History) -> dict[str, Array]:
        return {"initial_biomass": history.years.spawning_biomass[0]}

    def unfished_state(self, values: Values) -> Array:
        return values["K"]

    def _curve(self, values: Values) -> Production:
        return Production(values["r"], values["K"], self.exponent)

    def _year(self, biomass: Array, production: Array, asked: Array) -> tuple[Array, Year]:
        after, catch, cap_usage = fish(biomass, production, asked, self.settings.max_harvest)
        indices = dict.fromkeys(self.series, biomass)
        return after, Year(
            biomass, 0 * biomass, catch / (biomass + TINY), catch, cap_usage, indices
        )

    def _starting_values(self) -> Mapping[str, float]:
        """The best of a grid of r and initial depletion, each with the K that suits it best.

        The likelihood is a narrow valley that may have several dips, so one guess will not do.
        """
        depletions = [0.2, 0.4, 0.7, 1.0] if self.settings.estimate_initial_biomass else [1.0]
        r, depletion = map(np.ravel, np.meshgrid(np.geomspace(0.01, 1.5, 24), depletions))
        largest = self.data.catch.max()
        indices = [
            Index(source.name, source.observed, source.weight, min_sd=source.min_sd)
            for source in self.sources()
            if isinstance(source, Index)
        ]

        def values(smallness: Array) -> Values:
            return {"r": r, "K": largest * np.exp(-smallness), "initial_depletion": depletion}

        def support(smallness: Array) -> Array:
            years = self.reconstruct(values(smallness), None).years
            biomass = years.spawning_biomass
            loss = sum(i.weight * i.loss(i.observed[:, None], biomass, {}) for i in indices)
            return np.where(years.cap_usage.max(axis=0) < 1, -loss, -np.inf)

        # The search is over -ln(K), so that a tie between two crashed stocks moves to a larger K.
        high, low = (np.full(r.size, -np.log(bound)) for bound in K_BOUNDS)
        smallness = maximise(support, low, high, steps=16)
        best = np.argmax(support(smallness))
        return {name: float(value[best]) for name, value in values(smallness).items()}
