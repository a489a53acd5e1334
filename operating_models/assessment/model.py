"""The `assessment` family. `docs/3-families/assessment.md` gives the equations."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from mse.modelling import (
    CATCH_AT_AGE,
    AcceptedAssessment,
    Ages,
    Array,
    History,
    Index,
    InputError,
    MajorRemark,
    Noise,
    Parameter,
    ReferencePoints,
    Source,
    StockData,
    Values,
    map_tree,
    ratio,
    scan,
    silence,
    suggestion,
)
from operating_models.assessment.checks import Checks
from operating_models.assessment.curves import CurveAndSpread, FittedCurves, Stated, require_viable
from operating_models.assessment.future import Ahead
from operating_models.assessment.lengths import LengthClasses, lengths_of
from operating_models.assessment.outlook import FIRST, Outlook
from operating_models.assessment.past import Memory, Past, draw_of
from operating_models.assessment.settings import AssessmentFuture, AssessmentSettings
from operating_models.population.by_age import (
    AgedPopulation,
    RealYear,
    Traits,
    in_groups,
    labelled_ages,
    replayed,
)
from operating_models.population.equilibrium import YieldTable
from operating_models.population.family import Outline
from operating_models.population.future import Years
from operating_models.population.projection import Projection, run_year
from operating_models.population.step import Animals, Waiting, taking_each, with_numbers
from operating_models.population.transition import Ageing
from operating_models.population.unfished import luck, without_fishing

F_LABELS = {
    "mean": "Mean F over ages {} to {}",
    "biomass": "Dead catch over the biomass at the start of the year",
    "numbers": "Animals killed over those alive at the start of the year",
    "apical": "Sum of the fleets' fully selected F",
    "z_less_m": "Z less M, of ages {} to {} together",
    "z_less_m_by_age": "Z less M, averaged over ages {} to {}",
}
NOT_REFITTED = (
    "Natural mortality changes only in the projection. The assessment's past was not refitted, so "
    "today's stock, K and MSY are those of the file's own M. To test another M in the past too, "
    "rerun the assessment and give each run as an operating model."
)


class Assessment(AgedPopulation):
    """Nothing is fitted: the past is the assessment's, and worlds differ by its uncertainty."""

    settings: AssessmentSettings
    settings_type = AssessmentSettings
    future_type = AssessmentFuture
    recruitment_units = "the assessment's numbers"

    def __init__(self, settings: AssessmentSettings, data: StockData) -> None:
        super().__init__(settings, data)
        if data.assessment is None:
            raise InputError(
                "the assessment family needs [data] assessment, the file to start from."
            )
        self.assessment: AcceptedAssessment = data.assessment
        self._refuse_idle_keys()
        self.outlook = outlook = Outlook(self.assessment, settings)
        draws = np.arange(self.assessment.draws + 1)
        self.unfished = outlook.unfished(draws).spawners.sum(axis=0) + 0 * draws
        """Spawning biomass for each recruit, by draw."""
        self.curves: Stated | FittedCurves
        if self.assessment.curve is None or settings.recruitment:
            self.curves = FittedCurves(self.assessment, settings, self.unfished)
        else:
            self.curves = Stated(self.assessment.curve, settings, float(self.unfished[0]))
        self.past = Past(outlook, list(data.indices))
        self.curve = self._recruitment(self._estimate(changed=False)).curve
        outlook.split_as_stated(self.curve)
        self.table = outlook.table(self.curve)
        require_viable(float(self.reference_points(self._estimate()).unfished_biomass[0]))

    def parameters(self) -> list[Parameter]:
        scale = Parameter("recruitment_scale", 1.0, 0.001, 100.0, fixed=True)
        return [scale, *self.curves.parameters()]

    def sources(self) -> list[Source]:
        """An index's spread is that of its residuals, whatever CVs came with it."""
        floor = self.settings.min_index_sd
        return [Index(name, index, min_sd=floor) for name, index in self.data.indices.items()]

    def vary(self, values: Values, noise: Noise) -> Values:
        if noise.silent:
            return values
        return {**values, **self.past.vary(noise), **self.curves.vary(values, noise)}

    def reconstruct(self, values: Values, noise: Noise | None) -> History:
        """The assessment's years, and then any catches since."""
        noise = noise or silence(draw_of(values).size)
        history = self.past.history(values, self._recruitment(values), noise)
        since = self.data.years > self.assessment.years[-1]
        if not since.any():
            return history
        years = self.data.years[since]
        projection = self.projection(
            values, history, AssessmentFuture(), noise.branch("since"), years
        )
        advance, steps = projection.advance, np.arange(years.size)
        inputs = steps, self.data.catch[since, None]
        state, more = scan(lambda state, year: advance(state, *year), history.state, inputs)
        curve, multiplier, *_ = projection.conditions(steps[-1]).recruiting
        memory = Memory(history.memory.deviation if curve is None else multiplier)
        return History(map_tree(_one_after_the_other, history.years, more), state, memory)

    def projection(
        self, values: Values, history: History, future: AssessmentFuture, noise: Noise, years: Years
    ) -> Projection:
        ahead = self._ahead(values, history, future, noise, years)
        return ahead.projection(self.outlook.shares(self.table, ahead.usual))

    def real_years(self, values: Values) -> Iterator[RealYear]:
        yield from (self.past.year(row, FIRST) for row in range(len(self.assessment.years)))
        if (since := self.data.years > self.assessment.years[-1]).any():
            history = self.past.history(values, self._recruitment(values), silence())
            given = values, history, AssessmentFuture(), silence(), self.data.years[since]
            years = map(self.projection(*given).conditions, range(since.sum()))
            yield from replayed(history.state, years, self.data.catch[since])

    def traits(self, values: Values) -> Traits:
        weight = self.outlook.at_age.stock_weight[..., 0].mean(axis=(0, 1))
        sd, lag = np.asarray(self._recruitment(values).sd).item(), self.assessment.structure.lag
        return Traits(weight, sd, lag, self.outlook.seasons.f_ages)

    def age_samples(self) -> dict[str, Ages]:
        """The file's, unless the study gives a catch at age, or describes the survey anew."""
        found, own = super().age_samples(), self.assessment.catch_at_age
        if own is not None and CATCH_AT_AGE not in self.data.tables:
            found[CATCH_AT_AGE] = in_groups(own, self.assessment.ages)
        for name in self.past.aged:
            ages = labelled_ages(table := self.assessment.surveys_at_age[name])
            found[name] = Ages(table.years, ages, ages, table.values)
        return found

    def never_fished(self, values: Values, history: History) -> History:
        """From the file's first numbers if they are unfished, and otherwise from K."""
        curve, lag = self._recruitment(values).curve, self.assessment.structure.lag
        start, multipliers = self.unfished_state(values), luck(history, curve, lag)
        if self.assessment.starts_unfished:
            start = with_numbers(start, lambda _: self.past.first_numbers(values))
            if isinstance(start, Waiting):
                first = history.years.spawning_biomass[0]
                start = start._replace(spawned=np.tile(first, (len(start.spawned), 1)))
        years = self.past.unfished_years(draw_of(values), curve, multipliers)
        unfished = without_fishing(history, start, years)
        if (known := history.memory.next_recruits) is None:
            return unfished
        was, now = (h.years.spawning_biomass[-max(lag, 1)] for h in (history, unfished))
        known = known * ratio(curve.recruits(now), curve.recruits(was), 1.0)
        return unfished._replace(memory=history.memory._replace(next_recruits=known))

    @cached_property
    def outline(self) -> Outline:
        structure, series = self.assessment.structure, self.past.series
        by_fleet, unknown = self.assessment.fleet_lengths, np.full(structure.fixed.size, np.nan)
        return Outline(
            structure.ages,
            self.assessment.years[structure.lag :],
            cpue=tuple(name for name, each in series.items() if each.is_cpue),
            counts=tuple(name for name, each in series.items() if each.is_count),
            longest=self.lengths and self.lengths.hauls.edges[-2],
            fleets=structure.fleets,
            areas=structure.areas,
            fishes=self.outlook.at_age.fishing.any(axis=(3, 4, 5)),
            under_tac=~structure.fixed,
            release_mortality=by_fleet.release_mortality if by_fleet else unknown,
        )

    def reported_by_fleet(self) -> dict[str, NDArray[np.float64]]:
        """Any catch since the assessment is shared out as its last one was."""
        by_year, since = self.assessment.fleet_catch, self.data.years > self.assessment.years[-1]
        totals, fixed = self.assessment.catch, self.assessment.structure.fixed
        last = np.flatnonzero(totals)[-1]
        later = np.outer(self.data.reported_catch[since], by_year[last] / totals[last])
        columns = zip(self.fleets(), np.vstack([by_year, later]).T, fixed, strict=True)
        return {name: catch for name, catch, is_fixed in columns if not is_fixed}

    def fleets(self) -> tuple[str, ...]:
        return self.assessment.structure.fleets

    def areas(self) -> tuple[str, ...]:
        return self.assessment.structure.areas

    def labels(self) -> dict[str, str]:
        structure, rate = self.assessment.structure, F_LABELS[self.settings.f_units]
        rate = rate.replace("F", "share killed") if structure.pope else rate
        labels = {"harvest_rate": rate.format(*self.outlook.seasons.f_ages)}
        if (
            structure.spawning_season
            or self.outlook.at_age.m_before.any()
            or self.outlook.at_age.f_before.any()
        ):
            labels["spawning_biomass"] = "Spawning biomass at spawning"
        labels["harvest_at_msy"] = f"{labels['harvest_rate']}, at MSY"
        return labels

    def check_future(self, future: Any, years: Years) -> list[str]:
        remarks = super().check_future(future, years)
        if any(change.of == "mortality" for change in future.all_changes(years)):
            remarks.append(NOT_REFITTED)
        return remarks

    def reference_points(self, values: Values) -> ReferencePoints:
        return self._points(self.table, values)

    def harvest_at_spr(self, values: Values, spr: Array) -> Array:
        return self.table.harvest_at(spr * self.unfished[draw := draw_of(values)], draw)

    def quantities(self, values: Values, history: History) -> dict[str, Array]:
        (curve, sd, rho, _), unfished = self._recruitment(values), self.reference_points(values)[0]
        recruits = curve.recruits(unfished)
        found = {"R0": recruits, "h": curve.recruits(0.2 * unfished) / recruits}
        found |= {"recruitment_sd": sd, "recruitment_autocorrelation": rho}
        return found | self.curves.quantities() | self.checks.quantities()

    def remarks(self) -> list[str]:
        cautions = (
            self.assessment.surveys[n].caution
            for n in self.data.indices
            if n in self.assessment.surveys
        )
        remarks = [*self._of_a_scaled_curve(), *self.checks.remarks(), *filter(None, cautions)]
        if self.checks.points.harvest_at_msy[0] > 0.99 * self.table.rates[self.table.steps]:
            remarks.append("Yield still rises at max_f, which so sets F_MSY. Give rules an F.")
        return remarks

    def length_classes(self) -> NDArray[np.float64] | None:
        return self.lengths.edges if self.lengths else None

    def reference_future(self, point: Literal["K", "MSY"]) -> dict[str, Any]:
        return {"as_at": point}

    def unfished_state(self, values: Values) -> Animals:
        structure, year = self.assessment.structure, self.outlook.unfished(draw_of(values))
        unfished = self.reference_points(values).unfished_biomass
        numbers = (
            Ageing(structure.plus_group)(year.survivors) * unfished / year.spawners.sum(axis=0)
        )
        remembered = max(structure.lag, self.past.entangled)
        return Waiting(numbers, np.tile(unfished, (remembered, 1))) if remembered else numbers

    def numbers(self, state: Animals) -> Array | None:
        """None without a plus group, for the oldest then leave the count."""
        return super().numbers(state) if self.assessment.structure.plus_group else None

    @cached_property
    def lengths(self) -> LengthClasses | None:
        return lengths_of(self.assessment, self.settings)

    @cached_property
    def checks(self) -> Checks:
        values, outlook, table = self._estimate(), self.outlook, self.table
        if self.assessment.tac_counts != "dead_catch":
            table = outlook.table(self.curve, dead=True)
        return Checks(
            self.past,
            table,
            self._recruitment(values).curve,
            self._points(table, values),
            self._under_forecast_catches(values),
            self.labels()["harvest_rate"],
        )

    def _under_forecast_catches(self, values: Values) -> Array | None:
        """By year, the spawning biomass of our own future under the catches of the file's."""
        if (forecast := self.assessment.forecast) is None:
            return None
        history = self.past.history(values, self._recruitment(values), silence())
        catches = forecast.dead_catch[:, :, ~self.outlook.fixed, None]
        ahead = self._ahead(values, history, AssessmentFuture(), silence(), forecast.years)
        conditions = ahead.projection(catches[0], dead=True).conditions
        animals, found = history.state, []
        for step, asked in enumerate(catches):
            animals, year, _ = run_year(animals, conditions(step), taking_each(asked))
            found.append(year.spawning_biomass[0])
        return np.array(found)

    def _points(self, table: YieldTable, values: Values) -> ReferencePoints:
        """K is with no bycatch either."""
        curve, draw = self._recruitment(values).curve, draw_of(values)
        unfished = curve.equilibrium_recruits(self.unfished[draw]) * self.unfished[draw]
        return table.reference_points(curve, draw)._replace(unfished_biomass=unfished)

    def _estimate(self, changed: bool = True) -> Values:
        """One world with no errors, and with the values that the study has `changed`."""
        parameters = [p.changed_by(self.settings) if changed else p for p in self.parameters()]
        for name in (parameter.name for parameter in parameters if not parameter.fixed):
            raise InputError(f"parameters.{name}: this family fits nothing. Give it a number.")
        return {p.name: np.full(1, p.start, np.float64) for p in parameters}

    def _of_a_scaled_curve(self) -> Iterator[str]:
        values = self._estimate()
        if (scale := values["recruitment_scale"].item()) != 1:
            unscaled = {**values, "recruitment_scale": np.ones(1)}
            was, now = (
                self.reference_points(v).unfished_biomass.item() for v in (unscaled, values)
            )
            remedy = (
                f" To cut future recruits and leave those alone, set recruitment_failure = "
                f"{1 - scale:.3g} under future, with recruitment_failure_years."
            )
            yield MajorRemark(
                f"recruitment_scale = {scale:g} moves K from {was:,.0f} to {now:,.0f}, and with it "
                "today's depletion and any limit that is a share of K, so risks cannot be set "
                f"beside those of other models.{remedy * (scale < 1)}"
            )

    def _recruitment(self, values: Values) -> CurveAndSpread:
        return self.curves.of(values, self.past.size(values))

    def _ahead(
        self, values: Values, history: History, future: AssessmentFuture, noise: Noise, years: Years
    ) -> Ahead:
        recruitment, draw, like = self._recruitment(values), draw_of(values), None
        if future.recruitment_like:
            lag = self.assessment.structure.lag
            like = self.mean_luck(future, lambda: luck(history, recruitment.curve, lag))
        usual = self.outlook.usual(self.table, recruitment.curve, draw)
        stock = self.past, self.outline, self.lengths, recruitment, draw, usual
        return Ahead(*stock, history.memory, like, future, noise, years)

    def _refuse_idle_keys(self) -> None:
        settings, indices = self.settings, self.data.indices
        for name in set(settings.surveys) - set(indices):
            raise InputError(f"surveys.{name}: there is no such index. {suggestion(name, indices)}")
        if "M" in settings.parameters:
            raise InputError(
                "parameters.M: the past is the assessment's own. For another M from today on, give "
                'future = { changes = { m = { of = "mortality", factor = 1.2 } } }.'
            )
        if settings.index_weights:
            raise InputError("index_weights: this family fits nothing, so they would do nothing.")
        if settings.recruitment_years and self.assessment.curve and not settings.recruitment:
            raise InputError("recruitment_years: give also the curves to fit, as `recruitment`.")
        if "unreported_catch" in self.data.tables:
            assessed = self.data.years <= self.assessment.years[-1]
            if (self.data.catch != self.data.reported_catch)[assessed].any():
                raise InputError(
                    "data.unreported_catch: the past is the assessment's own, so only years "
                    f"after {self.assessment.years[-1]} can have more catch."
                )


def _one_after_the_other(earlier: Array, later: Array) -> Array:
    width = max(earlier.shape[-1], later.shape[-1])
    return np.concatenate([np.broadcast_to(a, (*a.shape[:-1], width)) for a in (earlier, later)])
