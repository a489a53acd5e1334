"""The `assessment` family. `docs/3-families/assessment.md` gives the equations."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse import InputError
from mse._base.errors import suggestion
from mse._tables.assessments.record import AcceptedAssessment
from mse.modelling import (
    TINY,
    Array,
    Dynamics,
    History,
    Index,
    MajorRemark,
    Model,
    Noise,
    Parameter,
    ReferencePoints,
    Source,
    StockData,
    Values,
    scan,
)
from mse.modelling._arrays import map_tree
from mse.modelling._noise import silence
from mse.modelling._parameters import Parameters
from operating_models.assessment.checks import Checks, Replay
from operating_models.assessment.curves import Fitted, Recruitment, Stated, require_viable
from operating_models.assessment.dynamics import Projection, State
from operating_models.assessment.equilibrium import PerRecruit
from operating_models.assessment.fleets import Outlook, pick
from operating_models.assessment.indices import in_use, series_of
from operating_models.assessment.lengths import lengths_at_age
from operating_models.assessment.past import Past, draw_of
from operating_models.assessment.settings import AssessmentSettings
from operating_models.parts.future import AgeFuture


class Assessment(Model):
    """Nothing is fitted: the past is the assessment's, and worlds differ by its uncertainty.

    The harvest rate is F averaged over `f_ages`, or under Pope's equation the share killed.
    """

    settings: AssessmentSettings
    settings_type = AssessmentSettings
    future_type = AgeFuture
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
        recruits = self.assessment.numbers[:, :, 0, :1].sum(axis=0)
        self.sex_ratio = recruits / max(recruits.sum(), TINY)
        self.per_recruit = PerRecruit(outlook, self.sex_ratio, outlook.shares)
        unfished = self.per_recruit.unfished(np.arange(self.assessment.draws + 1))
        self.curves: Stated | Fitted
        if self.assessment.curve is None or settings.recruitment:
            self.curves = Fitted(self.assessment, settings, unfished)
        else:
            self.curves = Stated(self.assessment.curve, settings, float(unfished[0]))
        shares = self.assessment.benchmark_shares
        if shares is not None and outlook.is_benchmark and outlook.shares is None:
            curve = self.curves.of(self._estimate({}), 1.0).curve
            outlook.with_split(
                PerRecruit(outlook, self.sex_ratio, shares, dead=True).split_at_msy(curve)
            )
            self.per_recruit = PerRecruit(outlook, self.sex_ratio)
        self.series = {name: series_of(name, outlook) for name in data.indices}
        self.past = Past(outlook, self.series)
        require_viable(
            float(self.reference_points(self._estimate(settings.parameters)).unfished_biomass[0])
        )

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
        later = self._projection(values, history, AgeFuture(), noise.branch("since"), years)
        steps = np.arange(years.size), self.data.catch[since, None]
        state, more = scan(lambda state, year: later.advance(state, *year), history.state, steps)
        joined = map_tree(_one_after_the_other, history.years, more)
        return History(joined, state, later.multipliers[-1] + 0 * history.memory)

    def project(
        self,
        values: Values,
        history: History,
        future: AgeFuture,
        noise: Noise,
        years: NDArray[np.int64],
    ) -> Dynamics:
        projection, lengths = self._projection(values, history, future, noise, years), self.lengths

        def catch_lengths(state: State, step: int, catch: Array) -> Array:
            assert lengths is not None
            caught = projection.caught(state, step, catch)
            return lengths.shares @ caught.reshape(-1, caught.shape[-1])

        return Dynamics(projection.advance, projection.catch_at, lengths and catch_lengths)

    def check_future(self, future: AgeFuture, years: NDArray[np.int64]) -> None:
        future.check(years, self.assessment.ages[-1])
        if future.die_off and future.die_off.ages[1] < self.assessment.ages[0]:
            raise InputError(f"die_off.ages: the first age is {self.assessment.ages[0]}.")

    def reference_points(self, values: Values) -> ReferencePoints:
        return self.per_recruit.reference_points(self._recruitment(values).curve, draw_of(values))

    def quantities(self, values: Values, history: History) -> dict[str, Array]:
        (curve, sd, rho), unfished = self._recruitment(values), self.reference_points(values)[0]
        recruits = curve.recruits(unfished)
        found = {"R0": recruits, "h": curve.recruits(0.2 * unfished) / recruits}
        found |= {"recruitment_sd": sd, "recruitment_autocorrelation": rho}
        return found | self.curves.quantities() | self.checks.quantities()

    def remarks(self) -> list[str]:
        remarks = [*self._of_a_scaled_curve(), *self.checks.remarks(list(self.series))]
        highest = self.per_recruit.rates[self.per_recruit.steps]
        if self.checks.points.harvest_at_msy[0] > 0.99 * highest:
            remarks.append("Yield still rises at max_f, which so sets F_MSY. Give rules an F.")
        return remarks

    def length_classes(self) -> NDArray[np.float64] | None:
        return self.lengths.edges if self.lengths else None

    def unfished_state(self, values: Values) -> State:
        draw, outlook = draw_of(values), self.outlook
        fishery = outlook.fleets(pick(outlook.conditions, outlook.mean_of(draw))).together()
        unfished, zero = self.reference_points(values).unfished_biomass, np.zeros(draw.size)
        numbers = (
            self.per_recruit.numbers(fishery, zero) * unfished / self.per_recruit.unfished(draw)
        )
        lag = self.assessment.ages[0]
        return State(numbers * fishery.survival(zero), np.tile(unfished, (lag, 1)) if lag else None)

    def numbers(self, state: State) -> Array | None:
        """None without a plus group, for the oldest then leave the count."""
        return state.survivors.sum(axis=(0, 1)) if self.assessment.plus_group else None

    @cached_property
    def lengths(self) -> Any:
        return lengths_at_age(self.assessment, self.settings)

    @cached_property
    def checks(self) -> Checks:
        values, outlook = self._estimate(self.settings.parameters), self.outlook
        recruitment, forecast, ours = self._recruitment(values), self.assessment.forecast, None
        dead = PerRecruit(outlook, self.sex_ratio, outlook.shares, dead=True)
        if forecast is not None:
            history = self.past.history(values, recruitment, silence())
            steps = np.arange(len(forecast.dead_catch))
            years = self.assessment.years[-1] + 1 + steps
            ahead = self._projection(values, history, AgeFuture(), silence(), years, dead=True)
            inputs = steps, forecast.dead_catch[:, None]
            ours = scan(lambda s, year: ahead.advance(s, *year), history.state, inputs)[1][0][:, 0]
        points = dead.reference_points(recruitment.curve, draw_of(values))
        return Checks(outlook, Replay.of(outlook), points, ours, dead)

    def _estimate(self, changes: Any) -> Values:
        """One world with no errors."""
        parameters = Parameters(self.parameters(), changes)
        if parameters.names:
            raise InputError(
                f"parameters.{parameters.names[0]}: this family fits nothing. Give it a number."
            )
        return parameters.values(np.zeros((0, 1)))

    def _of_a_scaled_curve(self) -> Iterator[str]:
        values = self._estimate(self.settings.parameters)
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

    def _recruitment(self, values: Values) -> Recruitment:
        return self.curves.of(values, self.past.size(values))

    def _projection(
        self,
        values: Values,
        history: History,
        future: AgeFuture,
        noise: Noise,
        years: NDArray[np.int64],
        dead: bool = False,
    ) -> Projection:
        given = {"sd": future.recruitment_sd, "rho": future.recruitment_autocorrelation}
        changes = {key: value for key, value in given.items() if value is not None}
        recruitment = self._recruitment(values)._replace(**changes)
        deviations = recruitment.deviations(history.memory, noise, len(years))
        recruits = recruitment.curve, deviations * future.surviving_recruits(years)
        series = in_use(self.series, future)
        stock = self.outlook, series, self.sex_ratio, recruits, draw_of(values)
        return Projection(*stock, future, noise, years, dead)

    def _refuse_idle_keys(self) -> None:
        settings, indices = self.settings, self.data.indices
        for name in set(settings.surveys) - set(indices):
            raise InputError(f"surveys.{name}: there is no such index. {suggestion(name, indices)}")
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
    return np.concatenate([earlier, np.broadcast_to(later, (len(later), earlier.shape[1]))])
