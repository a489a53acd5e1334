"""The `age_length` family, composed from its parts. See `docs/3-families/age-length.md`."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache, cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from mse.modelling import (
    Array,
    History,
    Index,
    InputError,
    Noise,
    Parameter,
    ReferencePoints,
    Source,
    StockData,
    TableKind,
    Values,
    Year,
    at_year,
    namespace,
    scan,
)
from operating_models.age_length.discards import Discards
from operating_models.age_length.gear import Gear
from operating_models.age_length.length_data import LengthData, length_data
from operating_models.age_length.samples import Samples
from operating_models.age_length.settings import AgeLengthSettings
from operating_models.age_length.stock import SETTLING, Stock
from operating_models.parts.recruitment import Deviations
from operating_models.population import equilibrium
from operating_models.population.by_age import AgedPopulation, RealYear, Traits, replayed
from operating_models.population.catch import Pulse
from operating_models.population.family import Outline
from operating_models.population.future import AgeFuture, PopulationFuture, Years
from operating_models.population.lengths import at_length, shared
from operating_models.population.observation import greatest_share
from operating_models.population.projection import Projection, run_year
from operating_models.population.scenario import Scenario
from operating_models.population.step import (
    Animals,
    Conditions,
    Passed,
    Recruiting,
    Season,
    Spawning,
    taking,
)
from operating_models.population.transition import Ageing
from operating_models.population.unfished import from_age_one, luck, unfished, without_fishing

LENGTH_CV = Parameter("length_cv", 0.2, 0.02, 0.33, fixed=True)
"""Beyond a third, three standard deviations below the mean would be a negative length."""


class AgeLength(AgedPopulation):
    """Two sexes, each with a spread of length at age, fished by length under a size limit.

    K and spawning biomass count females only. A regime is a run of years with one selectivity and
    one size limit, and so with one `Gear`.
    """

    settings: AgeLengthSettings
    settings_type = AgeLengthSettings
    future_type = AgeFuture
    recruitment_units = "catch units / individual mass units"

    def __init__(self, settings: AgeLengthSettings, data: StockData) -> None:
        super().__init__(settings, data)
        years, pin = data.years, settings.harvest_pin
        if outside := [year for year in settings.selectivity.changes if year not in years[1:]]:
            raise InputError(f"selectivity.changes: {outside[0]} is not a later year of catch.")
        if pin and pin.year not in years[data.catch > 0]:
            raise InputError(f"harvest_pin.year: there is no catch in {pin.year}.")
        self.limits = settings.limits_in(years)
        starts = np.isin(years, settings.selectivity.changes)
        starts |= np.diff(self.limits, prepend=-1) != 0
        self.regime, self.regime_starts = starts.cumsum() - 1, starts
        self.timing = dict.fromkeys(data.indices, "fishery")
        for leg in ("leg1", "leg2"):
            if (name := getattr(settings.surveys, leg, None)) is not None:
                data.tables["indices"].column(name)  # Or it raises, naming the nearest.
                self.timing[name] = leg

    @classmethod
    def tables(cls, settings: Any) -> dict[str, TableKind]:
        lengths: dict[str, TableKind] = dict.fromkeys(settings.lengths, "composition")
        return {"discards": "series", **super().tables(settings), **lengths}

    def parameters(self) -> list[Parameter]:
        settings, largest = self.settings, float(self.data.catch.max())
        axes = (int(self.data.years[0]), settings.max_length)
        found = [
            Parameter("K", 8 * largest, largest / 100, 1000 * largest, log=True, dimension=(1, 0)),
            Parameter("h", 0.9, 0.21, 1.0),
            Parameter("M", 0.1, 0.01, 3.0, fixed=True),
            LENGTH_CV,
            *settings.selectivity.parameters("selectivity", *axes),
            *self.deviations.parameters(),
        ]
        if settings.old_age is not None:
            found.append(Parameter("M_old", 1.5, 0.01, 3.0, fixed=True))
        if settings.depleted_start:
            found.append(Parameter("initial_depletion", 0.5, 0.001, 1.0))
        if settings.surveys:
            found += settings.surveys.selectivity.parameters("survey", *axes)
        return found

    def sources(self) -> list[Source]:
        """Each survey leg has its own q, a plain mean, and the two share their added variance."""
        found: list[Source] = [
            replace(index, weighted_q=False, added_sd_group="surveys")
            if isinstance(index, Index) and self.timing[index.name] != "fishery"
            else index
            for index in super().sources()
        ]
        found += [lengths.term for lengths in self.length_data]
        if "discards" in self.data.tables:
            table = self.data.tables["discards"].over(self.data.years)
            undersized = self.limits > max(self.settings.selectivity.smallest, 1)
            found.append(Discards.from_table(table, self.settings.discards.cv, undersized))
        names = [source.name for source in found]
        if twice := [name for name in names if names.count(name) > 1]:
            raise InputError(f"'{twice[0]}' names both an index and another table; rename one.")
        return found

    def reconstruct(self, values: Values, noise: Noise | None) -> History:
        stock, xp = Stock(self.settings, values), namespace(*values.values())
        spawning_mass = stock.spawning_mass()
        gears = stock.gear(self.data.years[self.regime_starts], self.limits[self.regime_starts])
        gears = Gear(*(part if part is None else xp.asarray(part) for part in gears))
        first = self._conditions(stock, spawning_mass, at_year(gears, 0))
        start, deviations = self._start(stock, first, noise)

        def step(animals: Animals, inputs: tuple[Array, ...]) -> tuple[Animals, tuple[Year, Array]]:
            regime, deviation, catch = inputs
            conditions = self._fished(first, at_year(gears, regime)).with_multiplier(deviation)
            after, year, passed = run_year(animals, conditions, taking(catch))
            return after, (year, passed.fished[0].numbers[0] if noise is None else None)

        inputs = (self.regime, deviations, self.data.catch[:, None])
        state, (years, numbers) = scan(step, start, inputs, like=gears.killed)
        memory = {
            "deviation": deviations[-1],
            "gear": at_year(gears, -1),
            "spawning_mass": spawning_mass,
        }
        return History(years, state, memory, (stock, numbers))

    def predict(self, values: Values, history: History) -> dict[str, Array]:
        """Lengths are predicted only in the years of their samples, and are zero in the rest."""
        stock, numbers = history.detail
        selectivity = stock.selectivity(self.data.years[self.regime_starts])
        rate = history.years.harvest_rate / stock.peak()

        def samples(rows: NDArray[np.intp]) -> Samples:
            gear, fates = selectivity[self.regime[rows]], stock.fates(self.limits[rows])
            return Samples(stock, numbers[rows], rate[rows], gear, fates)

        predicted, every_row = dict(history.years.indices), np.arange(len(numbers))
        for lengths in self.length_data:
            rows = np.flatnonzero(~np.isnan(lengths.term.observed).all(axis=1))
            shares = lengths.proportions(samples(rows).at_length(lengths.sample))
            placement = 1.0 * (every_row[:, None] == rows)
            predicted[lengths.term.name] = namespace(shares).tensordot(placement, shares, axes=1)
        if "discards" in self.data.tables:
            dead_only = self.settings.discards.counts == "dead"
            predicted["discards"] = samples(every_row).discard_percentage(dead_only)
        return predicted

    def penalties(self, values: Values, history: History) -> dict[str, Array]:
        penalties, recruitment = self.deviations.penalties(values), self.settings.recruitment
        if penalties:
            total = values["recruitment_residual"].sum(axis=0) / recruitment.sd
            penalties["recruitment_sum"] = recruitment.sum_weight * total**2
        if pin := self.settings.harvest_pin:
            peak = Stock(self.settings, values).peak()
            rate = history.years.harvest_rate[pin.year - self.data.years[0]] / peak
            penalties["harvest_pin"] = pin.penalty(rate)
        return penalties

    def projection(
        self, values: Values, history: History, future: AgeFuture, noise: Noise, years: Years
    ) -> Projection:
        stock, memory = Stock(self.settings, values), history.memory
        today = self._conditions(stock, shared(memory["spawning_mass"]), memory["gear"])
        level = self.mean_luck(future, lambda: luck(history, today.recruiting.curve))
        deviations = self.deviations.future(memory["deviation"], future, noise, len(years), level)
        limits, dying = self._limits(future, years)

        @cache
        def usual(limit: float, dying: float) -> Conditions:
            if (limit, dying) == (self.limits[-1], self.settings.discard_mortality):
                return today
            return self._fished(today, self._gear_today(stock, limit, dying))

        @cache
        def kept(limit: float) -> Array:
            return (
                stock.selectivity(self.data.years[-1:]) * stock.fates(np.array([limit])).landed
            )[0]

        def lengths(passed: Passed, step: int) -> Array:
            (fished,) = passed.fished
            return at_length(fished.exposed * fished.effort[0], stock.key, kept(limits[step]))

        return Projection(
            Scenario(self.outline, future, years),
            lambda step: usual(limits[step], dying[step]),
            lambda conditions, step: conditions.with_multiplier(deviations[step]),
            lengths,
        )

    def real_years(self, values: Values) -> Iterator[RealYear]:
        stock = Stock(self.settings, values)
        gears = stock.gear(self.data.years[self.regime_starts], self.limits[self.regime_starts])
        first = self._conditions(stock, stock.spawning_mass(), at_year(gears, 0))
        start, deviations = self._start(stock, first, None)
        years = (
            self._fished(first, at_year(gears, regime)).with_multiplier(deviation)
            for regime, deviation in zip(self.regime, deviations, strict=True)
        )
        return replayed(start, years, self.data.catch)

    def traits(self, values: Values) -> Traits:
        stock = Stock(self.settings, values)
        mass = stock.key.by_age(stock.mass[:, None], np.ones((2, len(stock.lengths), 1)))
        return Traits(mass.mean(axis=0)[:, 0], self.settings.recruitment.sd)

    def never_fished(self, values: Values, history: History) -> History:
        """From K, even if the model starts depleted."""
        today = self._today(values)
        multipliers = luck(history, today.recruiting.curve)
        multipliers[0] = 1.0 if self.settings.depleted_start else multipliers[0]
        return without_fishing(history, unfished(today), map(today.with_multiplier, multipliers))

    @cached_property
    def outline(self) -> Outline:
        return Outline(
            np.arange(self.settings.max_age + 1),
            self.deviations.estimated,
            cpue=tuple(name for name, when in self.timing.items() if when == "fishery"),
            longest=self.settings.max_length,
            release_mortality=np.full(1, self.settings.discard_mortality),
        )

    def length_classes(self) -> NDArray[np.float64]:
        return np.arange(0.5, self.settings.max_length + 1, dtype=np.float64)

    def check_future(self, future: PopulationFuture, years: Years) -> list[str]:
        self._widest_stock().require_viable(np.append(self.limits, self._limits(future, years)[0]))
        return super().check_future(future, years)

    def reference_points(self, values: Values) -> ReferencePoints:
        """Under the selectivity and the size limit of the last catch year."""
        today = self._today(values)
        peak = today.seasons[0].fishery.peak
        return equilibrium.reference_points(today, self.settings.max_harvest, peak)

    def harvest_at_spr(self, values: Values, spr: Array) -> Array:
        today = self._today(values)
        peak = today.seasons[0].fishery.peak
        return equilibrium.harvest_at_spr(today, spr, self.settings.max_harvest, peak)

    def reference_future(self, point: Literal["K", "MSY"]) -> dict[str, Any]:
        return {"size_limit": float(self.limits[-1])}

    def unfished_state(self, values: Values) -> Animals:
        return unfished(self._today(values))

    @cached_property
    def deviations(self) -> Deviations:
        """With no residuals, the data have seen the cohorts that were caught by the last index."""
        settings, years = self.settings, self.data.years
        entry = max(self.limits[-1], settings.selectivity.smallest)
        too_small = settings.growth.at(np.arange(settings.max_age + 1.0)).max(axis=0) < entry
        indexed = ~np.isnan(list(self.data.indices.values())).all(axis=0)
        last_seen = years[indexed][-1] - too_small.sum()
        recruitment = settings.recruitment
        return Deviations(recruitment, years, last_seen, recruitment.bias_correction)

    @cached_property
    def length_data(self) -> list[LengthData]:
        stock, found = self._widest_stock(), []
        for name, settings in self.settings.lengths.items():
            if name not in self.data.tables:
                raise InputError(f"lengths.{name}: there is no such file under [data].")
            table = self.data.tables[name].over(self.data.years)
            lengths = length_data(name, table, settings, stock.lengths)
            lengths.require_possible(stock.can_sample(settings.sample, self.limits), table.years)
            found.append(lengths)
        return found

    def _widest_stock(self) -> Stock:
        """Enough of a stock to say which lengths can occur, whatever the fit finds."""
        cv = LENGTH_CV.changed_by(self.settings)
        widest = float(np.max(cv.start)) if cv.fixed else cv.upper
        return Stock(self.settings, {"length_cv": np.array([widest])})

    def _start(self, stock: Stock, first: Conditions, noise: Noise | None) -> tuple[Animals, Array]:
        """The first year's animals, and each year's multiplier on the stock-recruit curve.

        The first recruits are those of the starting age structure. Later years before the first
        estimated residual have a residual of zero, and so the bias correction too.
        """
        start, values, years = self.settings.depleted_start, stock.values, self.data.years
        depletion = values["initial_depletion"] if start else 1.0
        mass = first.seasons[0].spawning.fecundity  # type: ignore[union-attr]
        numbers = stock.steady_numbers(mass, depletion, start.earlier_fishing if start else 0.0)
        off_curve = numbers[0, :, 0].sum(axis=0) / first.recruiting.of(depletion * values["K"])
        recruitment, is_first = self.settings.recruitment, (years == years[0])[:, None]
        early = (years < (recruitment.first_residual or years[0]))[:, None]
        correction = np.exp(-(recruitment.sd**2) / 2 * (recruitment.bias_correction & early))
        multipliers = namespace(off_curve).where(is_first, off_curve, correction)
        return from_age_one(numbers), multipliers * self.deviations.past(values, noise)

    def _conditions(self, stock: Stock, spawning_mass: Array, gear: Gear) -> Conditions:
        """The catch and the discards are taken from the numbers at mid-year."""
        half = stock.survival(0.5)
        pulse = Pulse(None, half, half**2, self.settings.max_harvest, peak=stock.peak())
        season = Season(pulse, Spawning(spawning_mass), SETTLING)
        recruiting = Recruiting(stock.curve(spawning_mass), 1.0)
        return self._fished(Conditions((season,), recruiting, Ageing(), greatest_share), gear)

    def _fished(self, conditions: Conditions, gear: Gear) -> Conditions:
        (season,) = conditions.seasons
        half = season.fishery.early
        return conditions._replace(
            seasons=(season._replace(fishery=season.fishery._replace(fleets=gear.fleets(half))),),
            indices={name: gear.seen_by(when, half) for name, when in self.timing.items()},
        )

    def _today(self, values: Values) -> Conditions:
        stock = Stock(self.settings, values)
        gear = self._gear_today(stock, self.limits[-1])
        return self._conditions(stock, stock.spawning_mass(), gear)

    def _gear_today(self, stock: Stock, limit: float, dying: float | None = None) -> Gear:
        return at_year(stock.gear(self.data.years[-1:], np.array([limit]), dying), 0)

    def _limits(self, future: PopulationFuture, years: Years) -> tuple[Array, Array]:
        """By year: the size limit, and the share that dies of those below it."""
        limit, dying = self.outline.limits(future)
        in_force = np.array([future.in_force(year) for year in years])
        return (
            np.where(in_force & ~np.isnan(limit), limit, self.settings.limits_in(years)),
            np.where(in_force, dying, self.settings.discard_mortality),
        )
