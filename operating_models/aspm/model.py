"""The `aspm` family, composed from its parts. `docs/3-families/aspm.md` gives the equations."""

from collections.abc import Iterator
from functools import cache, cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse.modelling import (
    CATCH_AT_AGE,
    TINY,
    Ages,
    Array,
    History,
    Noise,
    Parameter,
    ReferencePoints,
    Source,
    StockData,
    Values,
    Year,
    namespace,
    scan,
)
from operating_models.aspm.age_data import age_groups
from operating_models.aspm.saturation import SaturatingIndex
from operating_models.aspm.selectivity import AgesAndYears
from operating_models.aspm.settings import AspmSettings
from operating_models.parts.recruitment import Deviations
from operating_models.population import equilibrium
from operating_models.population.by_age import AgedPopulation, RealYear, Traits, replayed
from operating_models.population.catch import Fleets, Pulse
from operating_models.population.family import Outline
from operating_models.population.future import AgeFuture
from operating_models.population.lengths import (
    Hauls,
    LengthKey,
    Released,
    landed_at_length,
    round_edges,
)
from operating_models.population.observation import Alive, Halfway, Spawners, greatest_share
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
from operating_models.population.unfished import (
    curve_through,
    from_age_one,
    luck,
    per_recruit,
    unfished,
    without_fishing,
)

SETTLING = np.ones((1, 1))


class Aspm(AgedPopulation):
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
        self.spawning_mass = from_age_one(settings.maturity.at(age) * self.mass)
        self.relative_mortality = np.reshape(settings.relative_mortality or 1 + 0 * age, (-1, 1))
        self.age_data, aged_years = None, data.years[:0]
        if "catch_at_age" in data.tables:
            table = data.tables["catch_at_age"].over(data.years)
            self.age_data, self.aged = age_groups(table, settings.catch_at_age, settings.max_age)
            aged_years = data.years[~np.isnan(self.age_data.observed[:, 0])]
        self.axes = AgesAndYears(age, data.years, aged_years)
        self.series = list(data.indices)
        for name in settings.index_biomass:
            data.tables["indices"].column(name)  # Or it raises, naming the nearest.
        self.follows = dict.fromkeys(self.series, "exploitable") | settings.index_biomass
        self.saturating = getattr(settings.effort_saturation, "series", None) or self.series[0]
        data.tables["indices"].column(self.saturating)  # Or it raises.
        self.effort = data.catch / data.indices[self.saturating]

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
        curves = namespace(*values.values()).asarray(self._selectivities(values))
        deviations, first = self.deviations.past(values, noise), self._conditions(values, curves[0])
        rows = np.minimum(np.arange(len(self.data.years)), len(curves) - 1)

        def step(animals: Animals, inputs: tuple[Array, ...]) -> tuple[Animals, tuple[Year, Any]]:
            row, deviation, catch = inputs
            conditions = first if len(curves) == 1 else self._fished(first, curves[row])
            after, year, passed = run_year(
                animals, conditions.with_multiplier(deviation), taking(catch)
            )
            (fished,) = passed.fished
            caught = fished.exposed * fished.fishery.fleets.killed[0] if noise is None else None
            return after, (year, caught)

        inputs = (rows, deviations, self.data.catch[:, None])
        state, (years, caught) = scan(step, unfished(first), inputs, like=curves)
        return History(years, state, {"deviation": deviations[-1]}, caught)

    def predict(self, values: Values, history: History) -> dict[str, Array]:
        if self.age_data is None:
            return history.years.indices
        caught = self.aged.gathering(self.outline.ages) @ history.detail[:, 0, 0]
        proportions = caught / (caught.sum(axis=1, keepdims=True) + TINY)
        return {**history.years.indices, self.age_data.name: proportions}

    def penalties(self, values: Values, history: History) -> dict[str, Array]:
        penalties = self.deviations.penalties(values) | self.settings.selectivity.penalties(values)
        if saturation := self.settings.effort_saturation:
            penalties |= saturation.penalties(values, self.effort, self.data.years)
        return penalties

    def projection(
        self,
        values: Values,
        history: History,
        future: AgeFuture,
        noise: Noise,
        years: NDArray[np.int64],
    ) -> Projection:
        today, (limit, dying) = self._today(values), self.outline.limits(future)
        level = self.mean_luck(future, lambda: luck(history, today.recruiting.curve))
        last = history.memory["deviation"]
        deviations = self.deviations.future(last, future, noise, len(years), level)

        @cache
        def released(in_force: bool) -> Released | None:
            if not (in_force and limit > 0):
                return None
            hauls = Hauls.of(self.length_classes(), self.key, self.settings.mass.b)
            return hauls.under(limit, dying)

        @cache
        def usual(in_force: bool) -> Conditions:
            own = released(in_force)
            return self._fished(today, self._selectivities(values)[-1], own) if own else today

        def lengths(passed: Passed, step: int) -> Array:
            own = released(future.in_force(years[step]))
            return landed_at_length(passed, self.length_classes(), self.key, own)

        return Projection(
            Scenario(self.outline, future, years),
            lambda step: usual(future.in_force(years[step])),
            lambda conditions, step: conditions.with_multiplier(deviations[step]),
            lengths,
        )

    def real_years(self, values: Values) -> Iterator[RealYear]:
        curves = self._selectivities(values)
        first = self._conditions(values, curves[0])
        years = (
            self._fished(first, curves[min(row, len(curves) - 1)]).with_multiplier(deviation)
            for row, deviation in enumerate(self.deviations.past(values, None))
        )
        return replayed(unfished(first), years, self.data.catch)

    def traits(self, values: Values) -> Traits:
        return Traits(self.mass[:, 0], self.settings.recruitment.sd)

    def age_samples(self) -> dict[str, Ages]:
        return {CATCH_AT_AGE: self.aged} if self.age_data else super().age_samples()

    def never_fished(self, values: Values, history: History) -> History:
        today = self._today(values)
        years = map(today.with_multiplier, luck(history, today.recruiting.curve))
        return without_fishing(history, unfished(today), years)

    @cached_property
    def outline(self) -> Outline:
        cpue = tuple(name for name, kind in self.follows.items() if kind == "exploitable")
        longest = self.length_classes()[-2]
        return Outline(self.axes.ages[:, 0], self.deviations.estimated, cpue, longest=longest)

    def length_classes(self) -> NDArray[np.float64]:
        return round_edges(self.midyear_length, self.settings.length_cv)

    def reference_points(self, values: Values) -> ReferencePoints:
        return equilibrium.reference_points(self._today(values), self.settings.max_harvest)

    def harvest_at_spr(self, values: Values, spr: Array) -> Array:
        return equilibrium.harvest_at_spr(self._today(values), spr, self.settings.max_harvest)

    def quantities(self, values: Values, history: History) -> dict[str, Array]:
        today = self._today(values)

        def exploitable(rate: Array) -> Array:
            _, spawners, passed = equilibrium.equilibrium(today, rate[None, None])
            return self._exploitable(passed.fished[0].fishery.fleets)(passed) * (
                spawners / passed.spawners[0]
            )

        at_k, at_msy = map(exploitable, (np.zeros(1), self.reference_points(values).harvest_at_msy))
        last = self._selectivities(values)[: len(self.data.years)][-1]
        caught, rate = history.detail[-1, 0, 0], history.years.harvest_rate[-1]
        halfway = (caught * self.midyear_mass * (1 - last / last.max(axis=0) * rate / 2)).sum(
            axis=0
        )
        found = {
            "a95": values["a50"] + values["selectivity_width"],
            "msyl_exploitable": at_msy / at_k,
            "depletion_exploitable": halfway / at_k,
        }
        if self.settings.effort_saturation:
            found["saturation_effort"] = values["effort_threshold"] + values["saturation_width"]
        return found

    def unfished_state(self, values: Values) -> Animals:
        return unfished(self._today(values))

    @cached_property
    def deviations(self) -> Deviations:
        a50 = self._a50().changed_by(self.settings)
        return self._deviations(float(np.asarray(a50.start).mean()))

    @cached_property
    def key(self) -> LengthKey:
        """At mid-year, when the catch is taken."""
        mean = self.midyear_length.T
        return LengthKey.normal(
            mean, self.settings.length_cv * mean[..., None], self.length_classes()
        )

    def _a50(self) -> Parameter:
        return Parameter("a50", self.settings.maturity.age, 0.0, self.settings.max_age)

    def _deviations(self, entry_age: float) -> Deviations:
        """With no residuals, the data have seen the cohorts that reached a50 by the last index."""
        indexed = ~np.isnan(list(self.data.indices.values())).all(axis=0)
        last_seen = self.data.years[indexed][-1] - int(np.ceil(entry_age))
        return Deviations(self.settings.recruitment, self.data.years, last_seen)

    def _selectivities(self, values: Values) -> Array:
        """(row, age, replicate): one for all years, or one for each and then the future's."""
        return self.settings.selectivity.curves(values, self.axes)

    def _today(self, values: Values) -> Conditions:
        return self._conditions(values, self._selectivities(values)[-1])

    def _conditions(self, values: Values, selectivity: Array) -> Conditions:
        """The catch is taken at mid-year: equation 2 of the paper's appendix."""
        mortality, settings = self.relative_mortality * values["M"], self.settings
        half = namespace(mortality).exp(-mortality / 2)
        numbers, mass = per_recruit(half**2, SETTLING), self.spawning_mass
        curve = curve_through(values["K"], values["h"], settings.recruitment.shape, mass, numbers)
        pulse = Pulse(None, half, half**2, settings.max_harvest, peak=1.0)
        season = Season(pulse, Spawning(mass), SETTLING)
        unfished = Conditions((season,), Recruiting(curve, 1.0), Ageing(), greatest_share)
        return self._fished(unfished, selectivity)

    def _fished(
        self, conditions: Conditions, selectivity: Array, released: Released | None = None
    ) -> Conditions:
        """With the fleet and the indices of that (age, replicate) selectivity."""
        (season,), peak = conditions.seasons, selectivity.max(axis=0)
        killed = (selectivity / peak)[None, None, None]
        fleets = Fleets(killed, killed * (self.midyear_mass * season.fishery.early))
        if released:
            fleets = Fleets(killed * released.dying[0], fleets.weighed * released.landed_mass[0])
        followed = {
            "exploitable": self._exploitable(fleets, peak),
            "spawning": Spawners(),
            "total": Alive(self.mass[None]),
        }
        return conditions._replace(
            seasons=(season._replace(fishery=season.fishery._replace(fleets=fleets)),),
            indices={name: followed[kind] for name, kind in self.follows.items()},
        )

    def _exploitable(self, fleets: Fleets, scale: Array = 1.0) -> Halfway:
        """Half-way through the catch: equation 10."""
        return Halfway(fleets.weighed[0] * fleets.killed[0] / 2, scale)
