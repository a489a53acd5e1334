"""What a rule may ask to see besides catches and indices: an assessment, samples and fleets."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse._base.errors import InputError, StudyWarning
from mse._base.workers import Workers
from mse._conditioning.fitting.stage import fit_all
from mse._simulation.ages import AgeRecord, AgeSampler, real_ages
from mse._simulation.assessed import Estimate, StockEstimate
from mse._simulation.effort import PROBE
from mse._simulation.lengths import Lengths, Sampler, real_lengths, require_same_units
from mse._simulation.observations import Floats, Observations
from mse._simulation.record import Record, real_observations
from mse._simulation.shortcut import AssessedStock, Assessor, unfished_run
from mse._study.calendar import Schedule
from mse._study.management import ASSESSMENT, BIOLOGY, FLEETS, LENGTHS, SURVEYS
from mse._study.operating_model import OperatingModel
from mse._study.procedure import Procedure
from mse._study.quotas import fleets_under_tac
from mse._study.record import StudyRecord
from mse.modelling import CATCH_AT_AGE, Advance, Ages, Model, Noise, StockData
from mse.modelling._future import has_no_error


@dataclass
class Extras:
    """One procedure's extra observations of one block of `worlds`. Nothing is made unasked.

    `years` are those after the model's own data, which `advance` runs. `fit` is the study's own.
    """

    procedure: Procedure
    schedule: Schedule
    data: StockData
    worlds: AssessedStock
    fit: AssessedStock | None
    advance: Advance
    noise: Noise
    years: NDArray[np.int64]
    record: Record
    samplers: Callable[[], dict[str, AgeSampler]]
    states: list[Any] = field(default_factory=list)
    asked: list[Floats] = field(default_factory=list)
    by_fleet: list[Floats] = field(default_factory=list)

    def __post_init__(self) -> None:
        om, procedure = self.worlds.om, self.procedure
        if ASSESSMENT in procedure.sees:
            future = om.future().model_copy(update=procedure.management.assessment_errors)
            self.is_exact = has_no_error(future)
            self.assessor = Assessor(
                self.worlds, future, procedure.measures, self.noise, self.years
            )
        if LENGTHS in procedure.sees:
            edges, self.today = lengths_today(self.worlds, self.noise.replicates)
            self.sampler = Sampler(
                self.data, edges, self.today, om.future().length_sample_size, self.noise
            )
            self.sample = cache(self._sample)
        real = samples_seen(om.model, procedure)
        samplers = self.samplers() if real else {}
        real = real or (samples_seen(self.fit.om.model, procedure) if self.fit else {})
        self.ages = AgeRecord(real, samplers, procedure.management, self.years, self.noise)
        self.at_age: list[dict[str, Floats]] = []
        self.states.append(self.worlds.history.state)
        self._reached: tuple[Any, int] = None, len(self.years)

    def note(self, asked: Floats, state: Any, reported_by_fleet: Callable[[], Floats]) -> None:
        """Keep the catch that a year was asked for, the state after it, and who caught what."""
        if self.ages.samplers:
            self.at_age.append(self._at_age(asked))
        if self.procedure.sees:
            self.asked.append(asked)
            self.states.append(state)
        stale = len(self.states) - self.procedure.management.lag(ASSESSMENT) - 1
        if stale >= 0 and LENGTHS not in self.procedure.sees:
            self.states[stale] = None
        if FLEETS in self.procedure.sees:
            self.by_fleet.append(reported_by_fleet())

    def seen(self, year: int, tacs: Floats, last_tac: Floats) -> dict[str, Any]:
        """By field of the observations' context. `tacs` are those of the `years` before `year`."""
        if not self.procedure.sees:
            return {}
        makers: dict[str, Callable[[], Any]] = {
            ASSESSMENT: lambda: StockEstimate(self._estimate(year, tacs, last_tac)),
            LENGTHS: partial(self._lengths, year),
            FLEETS: self._fleet_catch,
            BIOLOGY: self._biology,
        }
        found = {name: makers[name]() for name in self.procedure.sees if name in makers}
        return found | _by_kind(self._ages(year, last_tac), self.procedure, len(last_tac))

    def _biology(self) -> Any:
        return (self.fit and self.fit.biology(self.procedure.measures, self.years[-1] + 1),)

    def _at_age(self, asked: Floats) -> dict[str, Floats]:
        """Of the year that is under way."""
        return self.advance.at_age(self.states[-1], len(self.asked), asked)  # type: ignore[attr-defined]

    def _ages(self, year: int, last_tac: Floats) -> dict[str, Ages]:
        """A survey in the TAC's own year is taken under the last TAC."""
        for name in self.ages.samples.keys() & self.ages.samplers.keys():
            totals = self.record.catch if name == CATCH_AT_AGE else self.record.indices[name]
            for due in self.ages.due(name, year):
                step, numbers = due - int(self.years[0]), None
                if step >= 0:
                    numbers = (self._at_age(last_tac) if due == year else self.at_age[step]).get(
                        name
                    )
                self.ages.add(name, due, numbers, totals[step - len(self.years)])
        return self.ages.seen(year)

    def _estimate(self, year: int, tacs: Floats, last_tac: Floats) -> Estimate:
        """While its data are all real, the assessment is the study's own fit, as in advice."""
        step = year - self.procedure.management.lag(ASSESSMENT) + 1 - int(self.years[0])
        if step <= 0 and self.fit is not None and not self.is_exact:
            since = tacs_since(self.fit, self.schedule, year, last_tac)
            return self.fit.estimate(self.procedure.measures, since, last_tac)
        step = max(step, 0)
        return self.assessor.estimate(
            self.states[step], partial(self._unfished, step), step, tacs[step:], last_tac
        )

    def _unfished(self, step: int) -> Any:
        """The state at its start, had no one ever fished. Only the latest is kept."""
        if (stock := self.worlds.never_fished) is None:
            return None
        state, at = self._reached if self._reached[1] <= step else (stock.history.state, 0)
        self._reached = unfished_run(self.advance, state, range(at, step))[0], step
        return self._reached[0]

    def _fleet_catch(self) -> dict[str, Floats]:
        model, count = self.worlds.om.model, self.noise.replicates
        later = np.reshape(self.by_fleet, (-1, len(model.fleets()), count))
        return {
            name: np.vstack(
                [real[:, None].repeat(count, 1), later[:, model.fleets().index(name)]]
            ).T
            for name, real in real_fleet_catch(self.worlds.om, self.data).items()
        }

    def _lengths(self, year: int) -> Lengths:
        """Samples that are not yet due at the first decision are simulated."""
        lag, now = self.procedure.management.lag(LENGTHS), int(self.years[0])
        years = {*self.sampler.real, *range(now - lag + 1, year)}
        known = np.array(sorted(each for each in years if each <= year - lag), np.int64)
        return Lengths(self.sampler.classes, known, year - lag, self.sample, self.noise.replicates)

    def _sample(self, year: int) -> Floats:
        if year in self.sampler.real:
            return self.sampler.real[year]
        if (step := year - int(self.years[0])) < 0:
            return self.sampler.sample(self.today, year)
        asked = np.maximum(self.asked[step], PROBE)  # A closed fishery is still sampled.
        caught = self.advance.catch_lengths(self.states[step], step, asked)  # type: ignore[attr-defined]
        return self.sampler.sample(caught, year)


def samples_seen(model: Model, procedure: Procedure) -> dict[str, Ages]:
    """The real samples at age that it asks for."""
    if not {CATCH_AT_AGE, SURVEYS} & set(procedure.sees):
        return {}
    real = model.age_samples().items()
    return {n: own for n, own in real if (n if n == CATCH_AT_AGE else SURVEYS) in procedure.sees}


def _by_kind(samples: dict[str, Ages], procedure: Procedure, count: int) -> dict[str, Any]:
    """As fields of the context. A family with no ages has a catch with no groups."""
    empty = np.zeros(0, np.int64)
    none = Ages(empty, empty, empty, np.zeros((count, 0, 0)))
    catch = {CATCH_AT_AGE: samples.pop(CATCH_AT_AGE, none)}
    kinds = {CATCH_AT_AGE: catch, SURVEYS: samples}
    return {name: own for name, own in kinds.items() if name in procedure.sees}


def tacs_since(fit: AssessedStock, schedule: Schedule, year: int, last_tac: Floats) -> Floats:
    """(year, replicate), from the end of the fit's catches to the year before `year`."""
    years = range(fit.om.data.years[-1] + 1, year)
    return np.array([schedule.agreed.get(y, last_tac) + 0 * last_tac for y in years])


def real_fleet_catch(om: OperatingModel, data: StockData) -> dict[str, Floats]:
    """By year, from the first catch of the study's `data` to the model's last."""
    if len(om.model.fleets()) < 2 or not (real := om.model.reported_by_fleet()):
        raise InputError(f"the rule needs catches by fleet, and '{om.name}' has one fleet.")
    lacking = int(om.data.years[0] - data.years[0])
    return {n: np.pad(c[max(-lacking, 0) :], (max(lacking, 0), 0)) for n, c in real.items()}


def lengths_today(stock: AssessedStock, count: int) -> tuple[Floats, Floats]:
    """The edges of the model's classes, and its expected (class, replicate) catch at length."""
    om = stock.om
    ask = getattr(stock.expected({}, om.data.years[-1] + 1, count), "catch_lengths", None)
    if ask is None or (edges := om.model.length_classes()) is None:
        raise InputError(
            f"the rule needs the lengths of the catch, and operating model '{om.name}' (family "
            f"{om.family.name}) does not know its animals' lengths."
        )
    return edges, ask(stock.history.state, 0, np.full(count, max(om.data.catch[-1], PROBE)))


def require_lengths(stock: AssessedStock, data: StockData) -> None:
    """Refuse a model that cannot continue the real samples."""
    require_same_units(*lengths_today(stock, 1), data)


def todays_observations(
    study: StudyRecord, procedure: Procedure, indexed: StockData, fit: AssessedStock | None
) -> Observations:
    """All that the rule sees of the real data, as one replicate. `fit` is its assessment."""
    management, context = procedure.management, dict[str, Any]()
    schedule = Schedule.of(management, study.data)
    year, last_tac = schedule.first_open, np.array([schedule.tac_in_force])
    if ASSESSMENT in procedure.sees and fit is not None:
        since = tacs_since(fit, schedule, year, last_tac)
        context[ASSESSMENT] = StockEstimate(fit.estimate(procedure.measures, since, last_tac))
    if BIOLOGY in procedure.sees:
        context[BIOLOGY] = (fit and fit.biology(procedure.measures, year + 1),)
    if om := study.assessed:
        real = samples_seen(om.model, procedure).items()
        due = {n: real_ages(own, n, management, year, om.data.years[-1]) for n, own in real}
        context |= _by_kind(due, procedure, 1)
    if LENGTHS in procedure.sees:
        context[LENGTHS] = real_lengths(study.data, year - management.lag(LENGTHS))
    if FLEETS in procedure.sees and study.assessed is not None:
        by_fleet = real_fleet_catch(study.assessed, study.data).items()
        context[FLEETS] = {name: catch[None] for name, catch in by_fleet}
    context["fleets"], seed = _fleets_today(study, procedure), study.settings.seed
    return real_observations(study.data, indexed, management, seed, study.monitoring, **context)


def _fleets_today(study: StudyRecord, procedure: Procedure) -> tuple[str, ...] | None:
    """Those under the TAC. With no model at hand, only the data can say that there are several."""
    if om := study.assessed:
        return fleets_under_tac(om.model, om.future(procedure.measures))
    names = study.data.assessment.structure.fleets if study.data.assessment else ()
    return names if len(names) > 1 else None if FLEETS in study.settings.data else ()


def own_assessment(
    study: StudyRecord, workers: Workers, *, quiet: bool = True
) -> AssessedStock | None:
    """The fit of the study's main model, if any of its rules asks to see an assessment or it."""
    om = study.assessed
    if om is None or not any({ASSESSMENT, BIOLOGY} & {*each.sees} for each in study.procedures):
        return None
    with warnings.catch_warnings(action="ignore" if quiet else None, category=StudyWarning):
        return AssessedStock.at(om, fit_all([om], workers)[om.name].mode)
