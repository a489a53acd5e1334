"""The `size_structured` family, made of parts. See `docs/3-families/size-structured.md`."""

from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from mse import InputError
from mse.modelling import (
    TINY,
    Array,
    Dynamics,
    History,
    Model,
    Noise,
    Parameter,
    ReferencePoints,
    Source,
    StockData,
    TableKind,
    Values,
    Year,
    scan,
)
from operating_models.parts.future import require_projected
from operating_models.parts.recruitment import Deviations, RecruitmentSettings
from operating_models.size_structured.equilibrium import equilibrium
from operating_models.size_structured.fishing import Rules
from operating_models.size_structured.future import SizeFuture
from operating_models.size_structured.growth_levels import GrowthLevels
from operating_models.size_structured.management import legal_cells, shares_of_tac
from operating_models.size_structured.projection import Projection
from operating_models.size_structured.pulse import Pulse, Regime
from operating_models.size_structured.sampling import UNSELECTED, Sampling
from operating_models.size_structured.seasons import Seasons
from operating_models.size_structured.selectivity import Selectivity
from operating_models.size_structured.settings import SizeSettings
from operating_models.size_structured.sizes import SEXES, Floats
from operating_models.size_structured.tiles import by_tiles, choose, packed
from operating_models.size_structured.yields import YieldCurve

Gears = dict[str, Selectivity]


class SizeStructured(Model):
    """Two sexes in size classes, pristine before the first catch: N' = N H S A + R.

    The state is the (cell, replicate) numbers after growth and before the recruits.
    """

    settings: SizeSettings
    settings_type = SizeSettings
    future_type = SizeFuture
    measures = ("size_limit", "fleet_shares")
    mass_tables = (*Model.mass_tables, "fleet_catch")
    recruitment_units = "animals"

    def __init__(self, settings: SizeSettings, data: StockData) -> None:
        super().__init__(settings, data)
        sizes, recruitment, years = settings.sizes, settings.recruitment, data.years
        if "growth" not in data.tables:
            raise InputError("[data] needs growth: the yearly increments of males and females.")
        if recruitment.knots[0] < years[0] or recruitment.knots[-1] > years[-1]:
            raise InputError(
                f"recruitment.knots: must lie within the years of the catches, {years[0]} to "
                f"{years[-1]}."
            )
        self.mass = settings.mass.by_cell(sizes)
        self.counted_mass = self.mass * sizes.cells(**dict(settings.biomass))
        self.recruiting = np.tile(1.0 * (sizes.classes <= recruitment.max_size), 2)
        reported = np.array([1.0 * fleet.reported for fleet in settings.fleets.values()])
        self.pulse = Pulse(
            self.recruiting, self.counted_mass, reported, tuple(data.indices), settings.max_harvest
        )
        self.growth = GrowthLevels.read(data.tables["growth"], settings.growth, sizes, years)
        self.seasons = Seasons.read(settings.fleets, data)
        self.legal = np.array(
            [
                [fleet.limit(year, part).legal(sizes) for fleet in settings.fleets.values()]
                for year, part in zip(years[self.seasons.row], self.seasons.part, strict=True)
            ]
        )
        self.sampling = Sampling(settings, data, self.legal[self.seasons.closes])
        variation = RecruitmentSettings(
            sd=recruitment.sd, autocorrelation=recruitment.autocorrelation
        )
        self.deviations = Deviations(variation, years, last_seen=recruitment.knots[-1])

    @classmethod
    def tables(cls, settings: Any) -> dict[str, TableKind]:
        sizes: dict[str, TableKind] = {f"sizes_{n}": "composition" for n in settings.all_series}
        return {"growth": "series", "fleet_catch": "series", "percent_females": "series", **sizes}

    def parameters(self) -> list[Parameter]:
        """R0 starts where the pristine biomass is thirty times the largest catch."""
        survival = self.settings.survival.parameters()
        per_recruit = self._pristine({"R0": 1.0} | {p.name: np.full(1, p.start) for p in survival})
        if (biomass := float(self.counted_mass @ per_recruit[:, 0])) <= 0:
            raise InputError("biomass.from_size: with this growth, no animal reaches that size.")
        return [
            *self.settings.recruitment.parameters(30 * self.data.catch.max() / biomass),
            *self.deviations.parameters(),
            *survival,
            *(p for name, gear in self.settings.gears.items() for p in gear.parameters(name)),
        ]

    def sources(self) -> list[Source]:
        return [*super().sources(), *(sample.source for sample in self.sampling.samples)]

    def reconstruct(self, values: Values, noise: Noise | None) -> History:
        seasons, deviations = self.seasons, self.deviations.past(values, noise)
        recruits = self.settings.recruitment.past(values, self.data.years) * deviations
        matrices, levels = self.growth.matrices(self.growth.past)
        conditions = (
            self._drift_left(self.data.years[seasons.row]),
            self._regime(self.legal, self.legal[seasons.closes][seasons.row]),
            seasons.catch[..., None],
            matrices.at(levels[seasons.row]),
            seasons.closes,
        )

        def run(start: Array, gears: Gears, survival: Array, entering: Array) -> tuple[Any, Any]:
            def step(state: Array, inputs: tuple[Any, ...]) -> tuple[Array, tuple[Year, Array]]:
                new, (drift, regime, catch, blocks, closes) = inputs
                selectivity = {name: gear.at(drift[name]) for name, gear in gears.items()}
                numbers, survivors, pulse = self.pulse.run(state, new, selectivity, regime, catch)
                grown = matrices.grow(survivors * survival, blocks)
                return choose(closes, grown, survivors), (pulse, None if noise else numbers)

            return scan(step, start, (entering, conditions), like=survival)

        stock = packed((self.unfished_state(values), self._gears(values), self._survival(values)))
        entering = recruits[seasons.row] * seasons.opens[:, None]
        state, (pulses, numbers) = by_tiles(run, *stock, entering)
        detail = None if noise else numbers[np.flatnonzero(seasons.opens)]
        return History(seasons.by_year(pulses), state, deviations[-1], detail)

    def predict(self, values: Values, history: History) -> dict[str, Array]:
        drift = self._drift_left(self.data.years)
        met = {
            name: history.detail * gear.at(drift[name][:, None, None])
            for name, gear in self._gears(values).items()
        }
        samples = self.sampling.predict({**met, UNSELECTED: history.detail})
        return {**history.years.indices, **samples}

    def penalties(self, values: Values, history: History) -> dict[str, Array]:
        recruitment = self.settings.recruitment
        if recruitment.stock_recruit is None:
            return {}
        mature = self.settings.sizes.cells(recruitment.stock_recruit.mature_size, ("female",))
        return recruitment.penalties(values, (self.mass * mature) @ history.detail, self.data.years)

    def check_future(self, future: SizeFuture, years: NDArray[np.int64]) -> None:
        self._shares(future)
        legal_cells(self.settings, self.data.years[-1], future.size_limit)
        self.growth.expected(future, len(years))
        self.settings.recruitment.check_level_years(future.recruitment_level_years)
        future.surviving_recruits(years)
        if die_off := future.die_off:
            require_projected("die_off.year", die_off.year, years)
            if die_off.from_size > self.settings.sizes.last:
                raise InputError("die_off.from_size: it is above the last class.")

    def project(
        self,
        values: Values,
        history: History,
        future: SizeFuture,
        noise: Noise,
        years: NDArray[np.int64],
    ) -> Dynamics:
        legal = legal_cells(self.settings, self.data.years[-1], future.size_limit)
        recruits = self.deviations.future(history.memory, future, noise, years)
        level = future.recruitment_level, future.recruitment_level_years
        poached = future.poaching * self.seasons.yearly_catch[-1] * (1 - self.pulse.reported)
        poaching = noise.lognormal("poaching", len(years), future.poaching_sd)
        spared = {}
        if die_off := future.die_off:
            struck = self.settings.sizes.cells(die_off.from_size)[:, None]
            spared[die_off.year - int(years[0])] = 1 - die_off.share * struck
        projection = Projection(
            self.pulse,
            self._regime(legal, legal),
            packed(self._gears(values)),
            self._drift_left(years),
            packed(self._survival(values) ** (1 + future.mortality_increase)),
            recruits * self.settings.recruitment.level(values, *level),
            *self.growth.future(future, noise, len(years)),
            self._shares(future)[:, None],
            poached[:, None] * poaching[:, None],
            spared,
        )
        return Dynamics(projection.advance, projection.catch_at, projection.catch_lengths)

    def length_classes(self) -> Floats:
        return self.settings.sizes.edges

    def reference_points(self, values: Values) -> ReferencePoints:
        """K is the pristine biomass. MSY is under the growth and recruitment of `msy`."""
        curve = self._yield_curve(values)
        rate = curve.best_rate(self.settings.max_harvest)
        msy, numbers = curve.at(rate)
        unfished = self.counted_mass @ self._pristine(values)
        return ReferencePoints(unfished, msy, self.counted_mass @ numbers, rate)

    def quantities(self, values: Values, history: History) -> dict[str, Array]:
        curve, sizes = self._yield_curve(values), self.settings.sizes
        at_msy = curve.at(curve.best_rate(self.settings.max_harvest))[1]
        found = {
            "legal_biomass_at_msy": curve.legal_mass @ at_msy,
            "settled_recruitment": self.settings.recruitment.settled(values),
        }
        for sex in SEXES:
            mass = self.mass * sizes.cells(self.settings.biomass.from_size, (sex,))
            found[f"K_{sex}"], found[f"biomass_{sex}"] = mass @ history.detail[[0, -1]]
        return found

    def unfished_state(self, values: Values) -> Array:
        return self._pristine(values) - self.recruiting[:, None] * values["R0"]

    def reference_future(self, point: Literal["K", "MSY"]) -> dict[str, Any]:
        msy, first_year = self.settings.msy, int(self.data.years[0])
        steady = {"poaching": 0, "growth_change_years": 1, "die_off": None}
        if point == "K":
            return steady | {"growth_target": (first_year,) * 2, "recruitment_level": "pristine"}
        fleet = self._msy_fleet
        return steady | {
            "growth_target": msy.increment,
            "recruitment_level": msy.recruitment,
            "fleet_shares": {name: 1.0 * (name == fleet) for name in self.settings.reported_fleets},
            "size_limit": msy.size_limit,
        }

    def numbers(self, state: Array) -> Array:
        return state.sum(axis=0)

    def _regime(self, legal: Floats, legal_for_indices: Floats) -> Regime:
        rules = Rules.under(self.settings.fleets, legal, self.mass)
        return rules, self.sampling.index_weights(legal_for_indices, self.mass)

    def _pristine(self, values: Values) -> Array:
        growth = self.growth.matrix(self.growth.past[0])
        return values["R0"] * equilibrium(growth, self._survival(values), self.recruiting)

    def _survival(self, values: Values) -> Array:
        return self.settings.survival.by_cell(values, self.settings.sizes)

    def _gears(self, values: Values) -> Gears:
        gears, sizes = self.settings.gears, self.settings.sizes
        return {name: gear.selectivity(name, values, sizes) for name, gear in gears.items()}

    def _drift_left(self, years: NDArray[np.int64]) -> dict[str, Floats]:
        return {name: gear.drift_left(years) for name, gear in self.settings.gears.items()}

    def _shares(self, future: SizeFuture) -> Floats:
        return shares_of_tac(self.settings, future.fleet_shares, self.seasons.yearly_catch)

    @property
    def _msy_fleet(self) -> str:
        largest = list(self.settings.fleets)[self._shares(SizeFuture()).argmax()]
        return self.settings.msy.fleet or largest

    def _yield_curve(self, values: Values) -> YieldCurve:
        settings, msy, last_year = self.settings, self.settings.msy, self.data.years[-1:]
        fleet = settings.fleets[self._msy_fleet]
        legal = fleet.limit(last_year[0]).resized(msy.size_limit).legal(settings.sizes)
        drift = self._drift_left(last_year)[fleet.gear][0]
        selectivity = self._gears(values)[fleet.gear].at(drift)
        deaths = selectivity * fleet.dying(legal)[:, None]
        return YieldCurve(
            self.growth.matrix(self.growth.with_male(msy.increment or self.growth.recent[0])),
            self._survival(values),
            self.recruiting,
            settings.recruitment.level(values, msy.recruitment),
            deaths / np.maximum(deaths.max(axis=0), TINY),
            legal * self.mass,
        )
