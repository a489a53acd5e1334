"""Load a study, and rehearse its models and rules, to find every mistake before any work."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from mse._analyses.common.slips import slips
from mse._base.errors import InputError, suggestion, warn
from mse._base.failures import no_exit
from mse._base.problems import Keys, Problems
from mse._conditioning.fitting.objective import losses, real_observations
from mse._simulation.answers import SHARE_OF_F_MSY, SPR
from mse._simulation.decision import decide
from mse._simulation.extras import real_fleet_catch, require_lengths, todays_observations
from mse._simulation.outputs import parts_of
from mse._simulation.shortcut import AssessedStock
from mse._simulation.statistics.defined import PARTS
from mse._simulation.statistics.registry import find_statistics
from mse._study.building import build_procedure, with_levels
from mse._study.calendar import Schedule, years_with_values
from mse._study.data import DataReader, with_shared_assessment
from mse._study.document import Document, merge_futures
from mse._study.management import ASSESSMENT, FLEETS, LENGTHS, NEED_A_MODEL, OTHERS, Management
from mse._study.models import check_future, operating_models
from mse._study.operating_model import OperatingModel
from mse._study.procedure import Procedure
from mse._study.quotas import fleets_under_tac, require_fleets, settled
from mse._study.record import StudyRecord
from mse._study.schema import study_settings
from mse.modelling import CATCH_AT_AGE, Model


def describe(path: Path, document: Document, problems: Problems) -> StudyRecord:
    """The parts of a study that are sound as written. Nothing is run."""
    settings = study_settings(with_shared_assessment(document), problems)
    reader = DataReader(path.parent, problems, document)
    later = Problems(str(path))
    procedures: tuple[Procedure, ...] = ()
    with later.at("procedures"):
        levels = with_levels(settings.procedures, settings.tuning.model_dump()).items()
        procedures = tuple(
            replace(built, name=name, level_of=source)
            for name, (table, source) in levels
            if (built := build_procedure(source or name, table, settings, path.parent, later))
        )
    # A family may have a table of that name and of another kind, so it is read only if asked for.
    unasked = settings.model is not None and not any(LENGTHS in p.sees for p in procedures)
    data = reader.shared({k: v for k, v in settings.data.items() if not (unasked and k == LENGTHS)})
    models = operating_models(settings, reader, data, problems)
    problems.messages |= later.messages
    statistics = find_statistics(settings.statistics, path.parent, problems)
    if data is None:
        raise problems.error()
    return StudyRecord(path, document, settings, data, models, procedures, statistics)


@no_exit()
def load(path: Path, document: Document, *, for_advice: bool = False) -> StudyRecord:
    """Raises `InputError`, listing every problem that was found.

    A study that is loaded `for_advice` projects nothing, so its periods may by now be past.
    """
    problems = Problems(str(path))
    study = describe(path, document, problems)
    models = tuple(_models_that_run(study, problems))
    study = replace(
        study, models=models, assessed=max(models, key=lambda m: m.weight, default=None)
    )
    _check_statistics(study, problems, dated=not for_advice)
    study = replace(study, procedures=tuple(_with_quotas_settled(study, problems)))
    for procedure in study.procedures:
        _rehearse(study, procedure, problems)
        tuning = procedure.tuning  # It stands at its lower bound, so try the upper too.
        if tuning and (
            top := procedure.with_values({tuning.parameter: tuning.bounds[1]}, problems)
        ):
            _rehearse(study, top, problems)
    problems.raise_any()
    cautions = dict.fromkeys([*problems.cautions, *slips(study, projected=not for_advice)])
    warn(cautions)
    return replace(study, cautions=tuple(cautions))


def varied(study: StudyRecord, procedure: Procedure, values: Mapping[str, float]) -> Procedure:
    """A procedure with other control values, checked as if the study had given them."""
    problems, changed = Problems(str(study.path)), None
    with problems.at("procedures", procedure.name):
        changed = procedure.with_values(values, problems)
    if changed is not None:
        _rehearse(study, changed, problems)
    if changed is None or problems.messages:
        raise problems.error()
    return changed


def _models_that_run(study: StudyRecord, problems: Problems) -> Iterator[OperatingModel]:
    """Run each distinct model once at its starting values, so that its own checks are met now."""
    tried = set()
    for om in study.models:
        with problems.at(*om.place), no_exit():
            if om.fit_key not in tried:
                with np.errstate(all="ignore"):
                    built = om.built
                    losses(built, built.parameters.start[:, None], real_observations(built))
                tried.add(om.fit_key)
            for caution in check_future(om.model, om.future(), study.years):
                problems.caution(caution)
            yield om


def _with_quotas_settled(study: StudyRecord, problems: Problems) -> Iterator[Procedure]:
    for procedure in study.procedures:
        if not procedure.quotas:
            yield procedure
        elif _check_measures(study, procedure, problems) and (
            study.models or not study.settings.model
        ):
            with problems.at("procedures", procedure.name, "quotas"):
                yield settled(procedure, study.assessed)


def _check_statistics(study: StudyRecord, problems: Problems, dated: bool) -> None:
    settings = study.settings
    wanted: dict[Keys, str | None] = {("objectives", name): name for name in settings.objectives}
    wanted["tuning", "statistic"] = settings.tuning.statistic
    for p in study.procedures:
        if p.tuning and p.tuning.statistic != settings.tuning.statistic:
            wanted["procedures", p.name, "tune", "statistic"] = p.tuning.statistic
    for place, name in wanted.items():
        if name is not None and name not in (*study.scored, *settings.statistics.define):
            problems.add(place, f"no such statistic. {suggestion(name, study.scored)}")
    limit = settings.statistics.f_limit
    for om in {om.family.name: om for om in study.models}.values():
        family, lacks = type(om.model), f"the {om.family.name} family has no"
        if settings.statistics.is_dynamic and family.never_fished is Model.never_fished:
            problems.add(("statistics",), f"{lacks} dynamic unfished biomass.")
        if limit and limit.spr and family.harvest_at_spr is Model.harvest_at_spr:
            problems.add(("statistics", "f_limit"), f"{lacks} F at an SPR.")
    start, end = study.years[[0, -1]]
    for name, own in settings.statistics.define.items():
        place, (first, last) = ("statistics", "define", name), own.years or (start, end)
        if first > last or (dated and not start <= first <= last <= end):
            problems.add((*place, "years"), f"must be a first and a last within {start} to {end}.")
        for by in (by for by in PARTS if study.models and getattr(own, by) is not None):
            known = [part for om in study.models for part in parts_of(om)[by]]
            if (part := getattr(own, by)) not in known:
                problems.add(
                    (*place, by), f"there is no {by} '{part}'. {suggestion(part, {*known})}"
                )
    for name, (first, last) in settings.statistics.periods.items():
        place = ("statistics", "periods", name)
        if first > last or (dated and not start <= first <= last <= end):
            problems.add(place, f"must be a first and a last year within {start} to {end}.")
        if not (name.isascii() and f"_{name}".isidentifier()):
            problems.add(place, "its name ends those of statistics: use letters, digits and _.")
        if taken := [
            s
            for s in study.statistics
            if s.removesuffix(f"_{name}") in study.statistics.keys() - {s}
        ]:
            problems.add(place, f"it would make a second statistic named {taken[0]}.")


def _rehearse(study: StudyRecord, procedure: Procedure, problems: Problems) -> None:
    """Check the measures against each model, and try an installed rule on each one's indices."""
    if not _check_measures(study, procedure, problems):
        return
    with problems.at("procedures", procedure.name):
        _check_calendar(study, procedure.management)
        for om in study.models if procedure.quotas else ():
            under_tac = fleets_under_tac(om.model, om.future(procedure.measures))
            require_fleets(
                [n for quota in procedure.quotas for n in quota.fleets], under_tac, om.name
            )
        for need in (NEED_A_MODEL[name] for name in procedure.sees if name in NEED_A_MODEL):
            if study.settings.model is None:
                raise InputError(f"its rule {need}, so it needs a [model].")
            if study.assessed is None:
                return
        seen = {(om.family.name, *om.data.indices): om for om in study.models}.values()
        for each in seen or [None]:
            _try(study, procedure, each)


def _check_measures(study: StudyRecord, procedure: Procedure, problems: Problems) -> bool:
    """Whether every model can apply them."""
    place, sound = ("procedures", procedure.name, "measures"), 0
    for om in study.models if procedure.measures else []:
        model, table = om.model, merge_futures(om.future_settings, procedure.measures)
        if unknown := [key for key in procedure.measures if key not in model.measures]:
            cause = f"the {om.family.name} family has no such measure."
            problems.add((*place, unknown[0]), f"{cause} {suggestion(unknown[0], model.measures)}")
        elif future := problems.validate(model.future_type, table, place):
            with problems.at(*place):
                if list(future.area_shares()) != list(om.future().area_shares()):
                    raise InputError("areas: name the same areas under [future.areas].")
                for caution in check_future(model, future, study.years):
                    problems.caution(caution)
                sound += 1
    return not procedure.measures or sound == len(study.models)


def _try(study: StudyRecord, procedure: Procedure, om: OperatingModel | None) -> None:
    """Before any fit, a model at its starting values stands for it."""
    with np.errstate(all="ignore"):
        start = AssessedStock.at(om, om.built.parameters.start) if om and procedure.sees else None
        if start and LENGTHS in procedure.sees:
            require_lengths(start, study.data)
        if om and FLEETS in procedure.sees:
            real_fleet_catch(om, study.data)
        estimator, own = procedure.estimator, study.assessed
        fit = AssessedStock.at(own, own.built.parameters.start) if own and estimator else start
        if estimator and not estimator.code.installed:
            return
        for each in (each for each in procedure.deciders if each.rule.installed):
            each = replace(each, estimator=estimator, sees=procedure.sees)
            real = todays_observations(study, each, om.data if om else study.data, fit)
            kind = decide(each, real, trial=True).kind[0]
            if om and kind in (SHARE_OF_F_MSY, SPR):
                stock = start or AssessedStock.at(om, om.built.parameters.start)
                rate = stock.harvest_at_spr(0.5) if kind == SPR else stock.reference.msy
                if np.isnan(rate).all():
                    point = "F at an SPR" if kind == SPR else "F_MSY"
                    raise InputError(
                        f"the {om.family.name} family has no {point}; give f as a number."
                    )


def _check_calendar(study: StudyRecord, management: Management) -> None:
    schedule, shared = Schedule.of(management, study.data), study.settings.management
    known = [OTHERS, LENGTHS, CATCH_AT_AGE, ASSESSMENT]
    for data in (study.data, *(om.data for om in study.models)):
        known = [*years_with_values(data), *known]
    for name in set(management.data_lag) - set(known):
        raise InputError(f"data_lag: there is no index '{name}'. {suggestion(name, known)}")
    if study.models and schedule.first_open > study.years[-1]:
        raise InputError("agreed_tacs: they leave no projected year to decide. Raise years.")
    for year in range(
        study.years[0], max((om.data.years[-1] + 1 for om in study.models), default=0)
    ):
        if schedule.agreed.get(year) != shared.agreed_tacs[year]:
            raise InputError(
                f"agreed_tacs: the fit uses [management]'s TAC for {year}, so it must stay."
            )
