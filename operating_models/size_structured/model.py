"""The `size_structured` family, made of parts. See `docs/3-families/size-structured.md`."""

from functools import cache, cached_property, partial
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from mse.modelling import (
    TINY,
    Array,
    Dynamics,
    History,
    InputError,
    Noise,
    Parameter,
    ReferencePoints,
    Source,
    StockData,
    TableKind,
    Values,
    map_tree,
    maximise,
    namespace,
    ratio,
    scan,
)
from operating_models.parts.recruitment import Deviations, RecruitmentSettings
from operating_models.population.catch import Fleets, Pulse, Quotas
from operating_models.population.cells import by_tiles, packed, pick, total
from operating_models.population.equilibrium import equilibrium, harvest_at_spr
from operating_models.population.family import Outline, Population
from operating_models.population.future import Years
from operating_models.population.lengths import at_length, catch_by_cell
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
from operating_models.size_structured.future import SizeFuture
from operating_models.size_structured.gears import UNSELECTED, Gears, Rules, by_sex, fates
from operating_models.size_structured.growth_levels import GrowthLevels
from operating_models.size_structured.sampling import Sampling
from operating_models.size_structured.seasons import Pulses
from operating_models.size_structured.selectivity import Selectivity
from operating_models.size_structured.settings import SizeSettings
from operating_models.size_structured.sizes import SEXES, Floats


class SizeStructured(Population):
    """Two sexes in size classes, pristine before the first catch: N' = N H S A + R.

    Its spawning biomass is the mass of the sizes that `biomass` counts, with the year's recruits.
    """

    settings: SizeSettings
    settings_type = SizeSettings
    future_type = SizeFuture
    mass_tables = (*Population.mass_tables, "fleet_catch")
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
        self.counted_mass = by_sex((self.mass * sizes.cells(**dict(settings.biomass)))[:, None])
        self.entered = len(SEXES) * int((sizes.classes <= recruitment.max_size).sum())
        """The number of cells that recruits enter. The paper's R is the number in each."""
        self.settling = by_sex(np.full((self.entered, 1), 1 / self.entered))
        reported = np.array([fleet.reported for fleet in settings.fleets.values()])
        self.quotas = Quotas(np.eye(reported.size), reported)
        self.growth = GrowthLevels.read(data.tables["growth"], settings.growth, sizes, years)
        self.seasons = Pulses.read(settings.fleets, data)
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
        if (biomass := total(self.counted_mass, per_recruit).item()) <= 0:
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
        deviations = self.deviations.past(values, noise)
        recruits = self.settings.recruitment.past(values, self.data.years) * deviations
        history = self._run(values, recruits, self.seasons.catch, in_detail=not noise)
        return history._replace(memory=deviations[-1])

    def never_fished(self, values: Values, history: History) -> History:
        """With no stock-recruit curve, it has the very same recruits."""
        recruits = history.years.recruitment / self.entered
        unfished = self._run(values, recruits, 0 * self.seasons.catch, in_detail=False)
        return unfished._replace(memory=history.memory)

    def _run(self, values: Values, recruits: Array, catch: Floats, *, in_detail: bool) -> History:
        """From the pristine stock, with (year, replicate) recruits and (pulse, fleet) catches."""
        seasons, (matrices, levels) = self.seasons, self.growth.matrices(self.growth.past)
        past = (
            self._drift_left(self.data.years[seasons.row]),
            self._rules(self.legal, self.legal[seasons.closes][seasons.row]),
            catch[..., None],
            levels[seasons.row],
            seasons.closes,
        )

        def run(start: Array, gears: Any, survival: Array, entering: Array) -> tuple[Any, Any]:
            def step(animals: Animals, inputs: tuple[Any, ...]) -> tuple[Animals, Any]:
                new, (drift, rules, catch, level, closes) = inputs

                def grow(survivors: Array) -> Array:
                    return _choose(closes, matrices.grow(survivors, level), survivors)

                fleets = Gears({n: gear.at(drift[n]) for n, gear in gears.items()}, Rules(*rules))
                pulse = self._pulse(fleets, _choose(closes, survival, 1.0))
                conditions = self._conditions(pulse, new, grow, shares=0.0, besides=catch)
                after, year, passed = run_year(animals, conditions, taking(0.0))
                numbers = passed.fished[0].numbers
                return after, (year, numbers.reshape(-1, numbers.shape[-1]) if in_detail else None)

            return scan(step, start, (entering, past), like=survival)

        stock = map_tree(packed, (self._gears(values), self._survival(values)))
        entering = recruits[seasons.row] * seasons.opens[:, None]
        state, (pulses, numbers) = by_tiles(run, self.unfished_state(values), *stock, entering)
        detail = numbers[np.flatnonzero(seasons.opens)] if in_detail else None
        return History(seasons.by_year(pulses), state, detail=detail)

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

    def check_future(self, future: Any, years: Years) -> list[str]:
        self.growth.expected(future, len(years))
        self.settings.recruitment.check_level_years(future.recruitment_level_years)
        if future.die_off and future.die_off.from_size > self.settings.sizes.last:
            raise InputError("die_off.from_size: it is above the last class.")
        return super().check_future(future, years)

    def project(
        self, values: Values, history: History, future: SizeFuture, noise: Noise, years: Years
    ) -> Dynamics:
        named = future.recruitment_level, future.recruitment_level_years
        level = self.settings.recruitment.level(values, *named)
        like = self.mean_luck(future, lambda: history.years.recruitment / self.entered / level)
        recruits = self.deviations.future(history.memory * like, future, noise, len(years), like)
        recruits = recruits * level
        poached = future.poaching * self.seasons.yearly_catch[-1] * ~self.quotas.under_tac
        poaching = noise.lognormal("poaching", len(years), future.poaching_sd)
        gears, survival = map_tree(packed, (self._gears(values), self._survival(values)))
        matrices, levels = self.growth.future(future, noise, len(years))
        drift, rules = self._drift_left(years), cache(partial(self._rules_under, future))
        usual = self._conditions(self._pulse(None, survival, poachers_first=True), 0.0, None)

        def lucky(conditions: Conditions, step: int) -> Conditions:
            selectivity = {name: gear.at(drift[name][step]) for name, gear in gears.items()}
            fleets = Gears(selectivity, rules(future.in_force(years[step])))
            return self._conditions(
                conditions.seasons[0].fishery._replace(fleets=fleets),
                recruits[step],
                partial(matrices.grow, matrices=levels[step]),
                shares=self._shares[:, None],
                besides=poached[:, None] * poaching[step],
            )

        def lengths(passed: Passed, step: int) -> Array:
            return at_length(catch_by_cell(passed), None)

        def after_die_off(numbers: Array, step: int) -> Array:
            if (die_off := future.die_off) is None or die_off.year != years[step]:
                return numbers
            struck = self.settings.sizes.classes[:, None] >= die_off.from_size
            return numbers * (1 - die_off.share * struck)

        parts = Scenario(self.outline, future, years), lambda _: usual, lucky
        return Projection(*parts, lengths, after_die_off, tiled=True).dynamics()

    @cached_property
    def outline(self) -> Outline:
        series, fleets = self.sampling.indices, self.settings.fleets
        return Outline(
            None,
            np.arange(self.data.years[0], self.settings.recruitment.knots[-1] + 1),
            cpue=tuple(name for name, each in series.items() if each.fleet),
            counts=tuple(name for name, each in series.items() if each.index_by != "mass"),
            longest=self.settings.sizes.last,
            fleets=tuple(fleets),
            fishes=np.ones((1, len(fleets), 1), bool),
            under_tac=self.quotas.under_tac,
            release_mortality=np.array([fleet.discard_mortality for fleet in fleets.values()]),
        )

    def reported_by_fleet(self) -> dict[str, Floats]:
        catch = self.seasons.yearly_catch.T * ratio(self.data.reported_catch, self.data.catch)
        by_name = dict(zip(self.settings.fleets, catch, strict=True))
        return {name: by_name[name] for name in self.settings.reported_fleets}

    def fleets(self) -> tuple[str, ...]:
        return tuple(self.settings.fleets)

    def length_classes(self) -> Floats:
        return self.settings.sizes.edges

    def reference_points(self, values: Values) -> ReferencePoints:
        """K is the pristine biomass. MSY is under the growth and recruitment of `msy`."""
        conditions = self._for_msy(values)
        rate = self._best_rate(conditions)
        msy, biomass, _ = equilibrium(conditions, rate[None, None])
        return ReferencePoints(total(self.counted_mass, self._pristine(values)), msy, biomass, rate)

    def harvest_at_spr(self, values: Values, spr: Array) -> Array:
        return harvest_at_spr(self._for_msy(values), spr, self.settings.max_harvest)

    def quantities(self, values: Values, history: History) -> dict[str, Array]:
        conditions, sizes = self._for_msy(values), self.settings.sizes
        (at_msy,) = equilibrium(conditions, self._best_rate(conditions)[None, None])[2].fished
        legal_mass = by_sex((self._legal_for_msy() * self.mass)[:, None])
        found = {
            "legal_biomass_at_msy": total(legal_mass, at_msy.numbers)
            * conditions.recruiting.multiplier,
            "settled_recruitment": self.settings.recruitment.settled(values),
        }
        for sex in SEXES:
            mass = self.mass * sizes.cells(self.settings.biomass.from_size, (sex,))
            found[f"K_{sex}"], found[f"biomass_{sex}"] = mass @ history.detail[[0, -1]]
        return found

    def unfished_state(self, values: Values) -> Animals:
        growth = self.growth.matrix(self.growth.past[0])
        return growth(self._pristine(values) * self._survival(values))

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

    def _pulse(self, fleets: Any, survival: Array, **more: Any) -> Pulse:
        """Fishing opens the season, and natural deaths follow."""
        return Pulse(fleets, None, survival, self.settings.max_harvest, self.quotas, **more)

    def _conditions(
        self, pulse: Pulse, recruits: Array, growth: Any, **catches: Array
    ) -> Conditions:
        season = Season(pulse, Spawning(self.counted_mass), self.settling, **catches)
        recruiting = Recruiting(None, self.entered * recruits)
        return Conditions((season,), recruiting, growth, greatest_share, self.sampling.counts())

    def _rules(self, legal: Floats, legal_for_indices: Floats) -> tuple[Any, ...]:
        counted = self.sampling.index_weights(legal_for_indices, self.mass)
        return *fates(self.settings.fleets, legal, self.mass), counted

    def _rules_under(self, future: SizeFuture, in_force: bool) -> Rules:
        """The last limits, with any new sizes and release mortality."""
        sizes, dying = self.outline.limits(future if in_force else SizeFuture())
        fleets, legal = {}, []
        for (name, fleet), size, share in zip(
            self.settings.fleets.items(), sizes, dying, strict=True
        ):
            fleets[name] = fleet.model_copy(update={"discard_mortality": share})
            limit = fleet.limit(self.data.years[-1]).resized(None if np.isnan(size) else size)
            legal.append(limit.legal(self.settings.sizes))
        counted = self.sampling.index_weights(np.array(legal), self.mass)
        return Rules(*fates(fleets, np.array(legal), self.mass), counted)

    def _pristine(self, values: Values) -> Array:
        """Equation A3.2."""
        growth = self.growth.matrix(self.growth.past[0])
        return self.entered * values["R0"] * growth.steady(self._survival(values), self.settling)

    def _survival(self, values: Values) -> Array:
        return by_sex(self.settings.survival.by_cell(values, self.settings.sizes))

    def _gears(self, values: Values) -> dict[str, Selectivity]:
        gears, sizes = self.settings.gears, self.settings.sizes
        return {name: gear.selectivity(name, values, sizes) for name, gear in gears.items()}

    def _drift_left(self, years: NDArray[np.int64]) -> dict[str, Floats]:
        return {name: gear.drift_left(years) for name, gear in self.settings.gears.items()}

    @cached_property
    def _shares(self) -> Floats:
        """Of the TAC, by fleet: those of the latest catch under it."""
        reported = self.seasons.yearly_catch * self.quotas.under_tac
        latest = reported[reported.any(axis=1)][-1]
        return latest / latest.sum()

    @property
    def _msy_fleet(self) -> str:
        largest = list(self.settings.fleets)[self._shares.argmax()]
        return self.settings.msy.fleet or largest

    def _legal_for_msy(self) -> Floats:
        limit = self.settings.fleets[self._msy_fleet].limit(self.data.years[-1])
        return limit.resized(self.settings.msy.size_limit).legal(self.settings.sizes)

    def _for_msy(self, values: Values) -> Conditions:
        """One fleet, under constant growth and recruitment: section A.12."""
        settings, msy, legal = self.settings, self.settings.msy, self._legal_for_msy()
        fleet = settings.fleets[self._msy_fleet]
        drift = self._drift_left(self.data.years[-1:])[fleet.gear][0]
        deaths = self._gears(values)[fleet.gear].at(drift) * fleet.dying(legal)[:, None]
        deaths = deaths / np.maximum(deaths.max(axis=0), TINY)
        fleets = Fleets(by_sex(deaths)[None], by_sex(deaths * (legal * self.mass)[:, None])[None])
        return self._conditions(
            Pulse(fleets, None, self._survival(values), settings.max_harvest, peak=1.0),
            settings.recruitment.level(values, msy.recruitment),
            self.growth.matrix(self.growth.with_male(msy.increment or self.growth.recent[0])),
        )

    def _best_rate(self, conditions: Conditions) -> Floats:
        """F_MSY. With recruitment constant, yield often rises up to the cap and needs no search."""

        def catch(conditions: Conditions, rate: Floats) -> Array:
            return equilibrium(conditions, rate[None, None])[0]

        best = np.full(conditions.recruiting.multiplier.shape, self.settings.max_harvest)
        peaked = np.flatnonzero(catch(conditions, best) <= catch(conditions, best * (1 - 1e-6)))
        if peaked.size:
            few = partial(catch, pick(conditions, peaked))
            best[peaked] = maximise(few, 0 * best[peaked], best[peaked])
        return best


def _choose(condition: Array, if_true: Array, if_false: Array) -> Array:
    """`where` for a single condition, at no cost under NumPy."""
    if (xp := namespace(condition)) is np:
        return if_true if condition else if_false
    return xp.where(condition, if_true, if_false)
