"""Load a study, and rehearse its models and rules, to find every mistake before any work."""

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from mse._base.errors import StudyWarning, suggestion
from mse._base.problems import Keys, Problems
from mse._conditioning.fitting.objective import losses, real_observations
from mse._simulation import observations
from mse._simulation.decision import decide
from mse._simulation.statistics.registry import find_statistics
from mse._study.data import DataReader
from mse._study.document import Document, merge
from mse._study.models import check_future, operating_models
from mse._study.operating_model import OperatingModel
from mse._study.procedure import Procedure, build_procedure
from mse._study.record import StudyRecord
from mse._study.schema import study_settings


def load(path: Path, document: Document) -> StudyRecord:
    """Raises `InputError`, listing every problem that was found."""
    problems, folder = Problems(str(path)), path.parent
    settings = study_settings(document, problems)
    reader = DataReader(folder, problems)
    data = reader.shared(settings.data)
    models = operating_models(settings, reader, data, problems)
    built = (build_procedure(*p, settings, folder, problems) for p in settings.procedures.items())
    procedures = tuple(filter(None, built))
    statistics = find_statistics(settings.statistics, folder, problems)
    if data is None:
        raise problems.error()
    study = StudyRecord(path, document, settings, data, models, procedures, statistics)
    study = replace(study, models=tuple(_models_that_run(study, problems)))
    _check_statistics(study, problems)
    for procedure in procedures:
        _rehearse(study, procedure, problems)
        tuning = procedure.tuning  # It stands at its lower bound, so try the upper too.
        if tuning and (
            top := procedure.with_values({tuning.parameter: tuning.bounds[1]}, problems)
        ):
            _rehearse(study, top, problems)
    problems.raise_any()
    for procedure in procedures:
        if (most := procedure.management.max_increase or 0) > 1:
            message = f"{procedure.name}: max_increase = {most:g} allows a rise of {most:,.0%}."
            warnings.warn(f"{message} For 10%, give 0.1.", StudyWarning, stacklevel=3)
    return study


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
        with problems.at(*om.place):
            if om.fit_key not in tried:
                with np.errstate(all="ignore"):
                    built = om.built
                    losses(built, built.parameters.start[:, None], real_observations(built))
                tried.add(om.fit_key)
            check_future(om.model, om.future(), study.years)
            yield om


def _check_statistics(study: StudyRecord, problems: Problems) -> None:
    settings = study.settings
    wanted: dict[Keys, str | None] = {("objectives", name): name for name in settings.objectives}
    wanted["tuning", "statistic"] = settings.tuning.statistic
    for p in study.procedures:
        if p.tuning and p.tuning.statistic != settings.tuning.statistic:
            wanted["procedures", p.name, "tune", "statistic"] = p.tuning.statistic
    for place, name in wanted.items():
        if name is not None and name not in study.statistics:
            problems.add(place, f"no such statistic. {suggestion(name, study.statistics)}")


def _rehearse(study: StudyRecord, procedure: Procedure, problems: Problems) -> None:
    """Check the measures against each model, and try an installed rule on each one's indices."""
    place = ("procedures", procedure.name)
    for om in study.models if procedure.measures else []:
        model = om.model
        if unknown := [key for key in procedure.measures if key not in model.measures]:
            cause = f"the {om.family.name} family has no such measure."
            problems.add(
                (*place, "measures", unknown[0]),
                f"{cause} {suggestion(unknown[0], model.measures)}",
            )
        elif future := problems.validate(
            model.future_type, merge(om.future_settings, procedure.measures), (*place, "measures")
        ):
            with problems.at(*place, "measures"):
                check_future(model, future, study.years)
    seen = {tuple(om.data.indices): om.data for om in study.models}.values() or [study.data]
    for indexed in seen if procedure.rule.installed else []:
        with problems.at(*place):
            real = observations.real_observations(study.data, indexed, procedure.management)
            decide(procedure, real, trial=True)
