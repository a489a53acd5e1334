"""The `aspm` family, composed from its parts. `docs/3-families/aspm.md` gives the equations."""

from functools import cache, cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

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
    at_year,
    namespace,
    scan,
    weighted_sum,
)
from mse.modelling._parameters import Parameters
from operating_models.aspm.age_data import age_groups
from operating_models.aspm.lengths import LengthsAtAge
from operating_models.aspm.saturation import SaturatingIndex
from operating_models.aspm.selectivity import Axes
from operating_models.aspm.settings import AspmSettings
from operating_models.parts import ages
from operating_models.parts.future import AgeFuture
from operating_models.parts.recruitment import Deviations


class Aspm(Model):
    """One sex and one fleet, unfished before the first catch.

    The harvest rate is F times the year's highest selectivity, so that the cap holds at every age.
    """

    settings: AspmSettings
    settings_type = AspmSettings
    future_type = AgeFuture
    recruitment_units = "catch units / individual mass units"

    def __init__(self, settings: AspmSettings, data: StockData) -> None:
        super().__init__(settings, data)
        age = np.arange(settings.max_age + 1.0)[:, None]
        self.midyear_length = settings.growth.length(age + 0.5)
        self.midyear_mass = settings.mass.mass(self.midyear_length)
        self.mass = settings.mass.mass(settings.growth.length(age))
        self.spawning_mass = settings.maturity.at(age) * self.mass
        self.relative_mortality = np.reshape(settings.relative_mortality or 1 + 0 * age, (-1, 1))
        self.age_data, aged_years = None, data.years[:0]
        if "catch_at_age" in data.tables:
            table = data.tables["catch_at_age"].over(data.years)
            self.age_data, self.gather = age_groups(table, settings.catch_at_age, settings.max_age)
            aged_years = data.years[~np.isnan(self.age_data.observed[:, 0])]
        self.axes = Axes(age, data.years, aged_years)
        self.series = list(data.indices)
        for name in settings.index_biomass:
            data.tables["indices"].column(name)  # Or it raises, naming the nearest.
        self.follows = dict.fromkeys(self.series, "exploitable") | settings.index_biomass
        self.saturating = getattr(settings.effort_saturation, "series", None) or self.series[0]
        data.tables["indices"].column(self.saturating)  # Or it raises.
        self.effort = data.catch / data.indices[self.saturating]

    @classmethod
    def tables(cls, settings: Any) -> dict[str, TableKind]:
        return {"catch_at_age": "composition"}

    def parameters(self) -> list[Parameter]:
        settings, largest = self.settings, float(self.data.catch.max())
        saturation = settings.effort_saturation
        return [
            Parameter("K", 10 * largest, largest / 10, 1000 * largest, log=True, dimension=(1, 0)),
            Parameter("h", 0.75, 0.21, 1.0),
            Parameter("M", 0.15, 0.01, 2.0),
            self._a50(),
            Parameter("selectivity_width", settings.max_age / 10, 0.05, settings.max_age),
            *self._deviations(entry_age=0).parameters(),
            *settings.selectivity.parameters(self.axes),
            *(saturation.parameters(self.effort) if saturation else []),
        ]

    def sources(self) -> list[Source]:
        sources = super().sources()
        if saturation := self.settings.effort_saturation:
            most = saturation.max_effort * float(np.nanmax(self.effort))
            position = self.series.index(self.saturating)
            plain = vars(sources[position])
            sources[position] = SaturatingIndex(
                **plain, catch=self.data.catch, effort=self.effort, most_effort=most
            )
        return [*sources, *([self.age_data] if self.age_data else [])]

    def reconstruct(self, values: Values, noise: Noise | None) -> History:
        stock, unfished = self._spawning(values), self.unfished_state(values)
        selectivity = self.settings.selectivity.curves(values, self.axes)
        peak = selectivity.max(axis=1)
        fishery = self._fishery(values, selectivity / peak[:, None])
        deviations = self.deviations.past(values, noise)
        xp = namespace(*values.values())
        fishery = ages.Fishery(*map(xp.asarray, fishery))
        rows = np.minimum(np.arange(len(self.data.years)), len(selectivity) - 1)

        def step(survivors: Array, inputs: tuple[Array, ...]) -> tuple[Array, tuple[Any, ...]]:
            row, scale, deviation, catch = inputs
            numbers, *spawned = ages.start_year(survivors, stock, deviation)
            gear = at_year(fishery, row if len(selectivity) > 1 else 0)
            harvest = ages.fish(numbers, gear, catch, self.settings.max_harvest)
            year = self._year(numbers, spawned, harvest, scale)
            return harvest.survivors, (year, harvest.exploitable, numbers)

        inputs = (rows, peak[rows], deviations, self.data.catch[:, None])
        state, (years, exploitable, numbers) = scan(step, unfished, inputs, like=fishery.killed)
        memory = {"deviation": deviations[-1]}
        detail = {"exploitable": exploitable}
        if noise is None:
            detail["caught"] = numbers * _landed(fishery)[rows]
        return History(years, state, memory, detail)

    def predict(self, values: Values, history: History) -> dict[str, Array]:
        if self.age_data is None:
            return history.years.indices
        caught = self.gather @ history.detail["caught"]
        proportions = caught / (caught.sum(axis=1, keepdims=True) + TINY)
        return {**history.years.indices, self.age_data.name: proportions}

    def penalties(self, values: Values, history: History) -> dict[str, Array]:
        penalties = self.deviations.penalties(values) | self.settings.selectivity.penalties(values)
        if saturation := self.settings.effort_saturation:
            penalties |= saturation.penalties(values, self.effort, self.data.years)
        return penalties

    def project(
        self,
        values: Values,
        history: History,
        future: AgeFuture,
        noise: Noise,
        years: NDArray[np.int64],
    ) -> Dynamics:
        stock = self._spawning(values)
        fishery, peak = self._future_fishery(values, 1 + future.mortality_increase)
        deviations = self.deviations.future(history.memory["deviation"], future, noise, years)

        landed, cap = cache(lambda: _landed(fishery)), self.settings.max_harvest

        def start(survivors: Array, step: int) -> tuple[Array, list[Array]]:
            numbers, *spawned = ages.start_year(survivors, stock, deviations[step])
            return future.after_die_off(numbers, years[step]), spawned

        def advance(survivors: Array, step: int, catch: Array) -> tuple[Array, Year]:
            numbers, spawned = start(survivors, step)
            harvest = ages.fish(numbers, fishery, catch, cap)
            return harvest.survivors, self._year(numbers, spawned, harvest, peak)

        def catch_at(survivors: Array, step: int, rate: Array) -> Array:
            return rate * weighted_sum(fishery.catchable, start(survivors, step)[0])

        def catch_lengths(survivors: Array, step: int, catch: Array) -> Array:
            numbers = start(survivors, step)[0]
            rate = ages.fish(numbers, fishery, catch, cap).rate
            return self.lengths.shares @ (numbers * landed() * rate)

        return Dynamics(advance, catch_at, catch_lengths)

    def length_classes(self) -> NDArray[np.float64]:
        return self.lengths.edges

    def check_future(self, future: AgeFuture, years: NDArray[np.int64]) -> None:
        future.check(years, self.settings.max_age)

    def reference_points(self, values: Values) -> ReferencePoints:
        fishery, stock = self._future_fishery(values)[0], self._spawning(values)
        return ReferencePoints.from_curve(
            lambda rate: ages.equilibrium(fishery, stock, rate)[:2], self.settings.max_harvest
        )

    def quantities(self, values: Values, history: History) -> dict[str, Array]:
        fishery, stock = self._future_fishery(values)[0], self._spawning(values)
        unfished, at_msy = (
            ages.equilibrium(fishery, stock, rate)[2]
            for rate in (np.zeros(1), self.reference_points(values).harvest_at_msy)
        )
        found = {
            "a95": values["a50"] + values["selectivity_width"],
            "msyl_exploitable": at_msy / unfished,
            "depletion_exploitable": history.detail["exploitable"][-1] / unfished,
        }
        if self.settings.effort_saturation:
            found["saturation_effort"] = values["effort_threshold"] + values["saturation_width"]
        return found

    def unfished_state(self, values: Values) -> Array:
        recruits = self._spawning(values).curve.unfished_recruits
        return ages.as_survivors(recruits * ages.per_recruit(self._survival(values)))

    def numbers(self, state: Array) -> Array:
        return state.sum(axis=0)

    @cached_property
    def deviations(self) -> Deviations:
        changes = {name: c for name, c in self.settings.parameters.items() if name == "a50"}
        a50 = Parameters([self._a50()], changes).by_name["a50"]
        return self._deviations(float(np.asarray(a50.start).mean()))

    @cached_property
    def lengths(self) -> LengthsAtAge:
        """At mid-year, when the catch is taken."""
        return LengthsAtAge.normal(self.midyear_length[:, 0], self.settings.length_cv)

    def _a50(self) -> Parameter:
        return Parameter("a50", self.settings.maturity.age, 0.0, self.settings.max_age)

    def _deviations(self, entry_age: float) -> Deviations:
        """With no residuals, the data have seen the cohorts that reached a50 by the last index."""
        indexed = ~np.isnan(list(self.data.indices.values())).all(axis=0)
        last_seen = self.data.years[indexed][-1] - int(np.ceil(entry_age))
        return Deviations(self.settings.recruitment, self.data.years, last_seen)

    def _survival(self, values: Values, mortality_scale: float = 1.0) -> Array:
        mortality = mortality_scale * self.relative_mortality * values["M"]
        return namespace(mortality).exp(-mortality)

    def _spawning(self, values: Values) -> ages.Spawning:
        survival, shape = self._survival(values), self.settings.recruitment.shape
        return ages.spawning(self.spawning_mass, survival, values["K"], values["h"], shape)

    def _fishery(
        self, values: Values, selectivity: Array, mortality_scale: float = 1.0
    ) -> ages.Fishery:
        """Equations 2, 9 and 10 of the paper's appendix, as coefficients."""
        survival = self._survival(values, mortality_scale)
        xp = namespace(survival, selectivity)
        catchable = self.midyear_mass * xp.sqrt(survival) * selectivity
        killed = survival * selectivity
        return ages.Fishery(
            xp.broadcast_to(survival, killed.shape), killed, catchable, catchable * selectivity / 2
        )

    def _future_fishery(
        self, values: Values, mortality_scale: float = 1.0
    ) -> tuple[ages.Fishery, Array]:
        """The coefficients under future selectivity, and that selectivity's peak."""
        selectivity = self.settings.selectivity.curves(values, self.axes)[-1]
        peak = selectivity.max(axis=0)
        return self._fishery(values, selectivity / peak, mortality_scale), peak

    def _year(
        self, numbers: Array, spawned: list[Array], harvest: ages.Harvest, peak: Array
    ) -> Year:
        spawning_biomass, recruits = spawned
        biomass = {"exploitable": harvest.exploitable * peak, "spawning": spawning_biomass}
        if "total" in self.follows.values():
            biomass["total"] = weighted_sum(self.mass, numbers)
        indices = {name: biomass[kind] for name, kind in self.follows.items()}
        return Year(
            spawning_biomass, recruits, harvest.rate, harvest.catch, harvest.cap_usage, indices
        )


def _landed(fishery: ages.Fishery) -> Array:
    """S exp(-M / 2): the share of each age that is landed, for each unit of F."""
    return fishery.killed / namespace(fishery.survival).sqrt(fishery.survival)
