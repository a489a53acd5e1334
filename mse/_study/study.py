"""A study, loaded and checked."""

import json
import os
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from mse._errors import InputError, StudyWarning, suggestion
from mse._plugins import Plugin
from mse._projection.decision import decide
from mse._projection.observations import real_observations
from mse._statistics.registry import find_statistics
from mse._study.document import Document, merge, plain, read_document
from mse._study.models import ModelBuilder, check_future
from mse._study.operating_model import OperatingModel
from mse._study.problems import Keys, Problems
from mse._study.procedure import Procedure, build_procedure
from mse._study.schema import StudySettings
from mse.modelling import StockData

Names: TypeAlias = str | Sequence[str] | None
Named = TypeVar("Named", OperatingModel, Procedure)


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """A checked study. Make one with `load_study`. It never changes: methods return new ones."""

    _path: Path
    _document: Document
    _settings: StudySettings
    _data: StockData
    _models: tuple[OperatingModel, ...]
    _procedures: tuple[Procedure, ...]
    _statistics: dict[str, Plugin]

    @property
    def name(self) -> str:
        return self._settings.name

    @property
    def operating_models(self) -> dict[str, float]:
        """Each operating model's weight, by name. Trials have weight zero."""
        return {model.name: model.weight for model in self._models}

    @property
    def procedures(self) -> tuple[str, ...]:
        return tuple(procedure.name for procedure in self._procedures)

    def with_changes(self, **keys: Any) -> "Study":
        """The study with these top-level keys merged over it, as if its file had said so."""
        return _build(self._path, merge(self._document, plain(keys)))

    def with_procedure(self, name: str, rule: str | Callable[..., Any], **keys: Any) -> "Study":
        """The study with one procedure added or replaced. `rule` may be a function."""
        procedures = {**self._document.get("procedures", {}), name: {"rule": rule, **plain(keys)}}
        return _build(self._path, {**self._document, "procedures": procedures})

    def __repr__(self) -> str:
        counts = f"{len(self._models)} operating models, {len(self._procedures)} procedures"
        return f"<Study {self.name!r}: {counts}>"

    @property
    def _title(self) -> str:
        unlabelled = self._settings.simulated and "simulated" not in self.name.lower()
        return f"{self.name} (simulated data)" if unlabelled else self.name

    @property
    def _years(self) -> NDArray[np.int64]:
        """The projected years."""
        return self._data.years[-1] + 1 + np.arange(self._settings.years)

    def _select(
        self,
        om: Names = None,
        procedure: Names = None,
        replicates: int | None = None,
        seed: int | None = None,
    ) -> "Study":
        """The study under a command's options. The chosen weights are scaled to sum to one."""
        given = plain({"replicates": replicates, "seed": seed})
        document = self._document | {k: v for k, v in given.items() if v is not None}
        problems = Problems("options")
        settings = problems.validate(StudySettings, document, ())
        problems.raise_any()
        assert settings is not None
        models = _chosen(self._models, om, "operating model")
        total = sum(model.weight for model in models) or 1.0
        return replace(
            self,
            _document=document,
            _settings=settings,
            _models=tuple(replace(model, weight=model.weight / total) for model in models),
            _procedures=_chosen(self._procedures, procedure, "procedure"),
        )

    def _varied(self, procedure: Procedure, values: Mapping[str, float]) -> Procedure:
        """A procedure with other control values, checked as if the study had given them."""
        problems, varied = Problems(str(self._path)), None
        with problems.at("procedures", procedure.name):
            varied = procedure.with_values(values, problems)
        if varied is not None:
            _check_procedure(varied, self._data, list(self._models), self._years, problems)
        problems.raise_any()
        assert varied is not None
        return varied

    def _require(self, *, models: bool = False, procedures: bool = False) -> None:
        if models and not self._models:
            raise InputError(f"{self._path}: model: this command needs a [model] table.")
        if procedures and not self._procedures:
            raise InputError(f"{self._path}: procedures: this command needs at least one.")

    def _resolved(self) -> str:
        """As JSON: the study as written, and each chosen model and procedure in full.

        A procedure that still awaits its tuning has no full form.
        """
        models = {
            om.name: {
                "weight": om.weight,
                "base": om.base,
                "description": om.description,
                "family": om.family.name,
                "uncertainty": om.uncertainty,
                "settings": om.model.settings.model_dump(mode="json"),
                "future": om.future().model_dump(mode="json"),
            }
            for om in self._models
        }
        procedures = {
            p.name: {
                "rule": p.rule.name,
                "description": p.description,
                "parameters": p.parameters,
                "management": p.management.model_dump(),
                "measures": p.measures,
            }
            for p in self._procedures
            if p.tuning is None
        }
        resolved = {"operating_models": models, "procedures": procedures}
        return json.dumps({**self._settings.model_dump(), "resolved": resolved}, default=_as_text)


StudyLike: TypeAlias = Study | str | os.PathLike[str]


def load_study(path: str | os.PathLike[str]) -> Study:
    """Read a study file and its data. Raises `InputError`, listing every problem that was found.

    A study that names a Python file runs that code.
    """
    return _build(Path(path), read_document(Path(path)))


def as_study(study: StudyLike) -> Study:
    return study if isinstance(study, Study) else load_study(study)


def _build(path: Path, document: Document) -> Study:
    problems, folder = Problems(str(path)), path.parent
    settings = problems.validate(StudySettings, document, ()) or _sound_part(document, problems)
    builder = ModelBuilder(settings, folder, problems)
    data = builder.data()
    years = None if data is None else data.years[-1] + 1 + np.arange(settings.years)
    models = builder.operating_models(years)
    built = [
        build_procedure(name, table, settings, folder, problems)
        for name, table in settings.procedures.items()
    ]
    procedures = [procedure for procedure in built if procedure is not None]
    statistics = find_statistics(settings.statistics, folder, problems)
    wanted: dict[Keys, str | None] = {("objectives", name): name for name in settings.objectives}
    wanted["tuning", "statistic"] = settings.tuning.statistic
    for p in procedures:
        if p.tuning and p.tuning.statistic != settings.tuning.statistic:
            wanted["procedures", p.name, "tune", "statistic"] = p.tuning.statistic
    for place, name in wanted.items():
        if name is not None and name not in statistics:
            problems.add(place, f"no such statistic. {suggestion(name, statistics)}")
    if data is not None and years is not None:
        for procedure in procedures:
            _check_procedure(procedure, data, models, years, problems)
            tuning = procedure.tuning  # It stands at its lower bound, so check the upper too.
            if upper := tuning and procedure.with_values(
                {tuning.parameter: tuning.bounds[1]}, problems
            ):
                _check_procedure(upper, data, models, years, problems)
    problems.raise_any()
    assert data is not None
    for procedure in procedures:
        if (most := procedure.management.max_increase or 0) > 1:
            message = f"{procedure.name}: max_increase = {most:g} allows a rise of {most:,.0%}."
            warnings.warn(f"{message} For 10%, give 0.1.", StudyWarning, stacklevel=3)
    return Study(path, document, settings, data, tuple(models), tuple(procedures), statistics)


def _sound_part(document: Document, problems: Problems) -> StudySettings:
    """The study without its faulty top-level keys, so that the rest can still be checked."""
    sound = {
        key: value
        for key, value in document.items()
        if Problems("").validate(StudySettings, {"data": {}, key: value}, ())
    }
    structural = {"data", "model", "operating_models", "grid", "trials", "statistics"}
    if "data" not in sound or structural & (document.keys() - sound.keys()):
        problems.raise_any()
    return StudySettings.model_validate(sound)


def _check_procedure(
    procedure: Procedure,
    data: StockData,
    models: list[OperatingModel],
    years: NDArray[np.int64],
    problems: Problems,
) -> None:
    """Check the measures against each model, and try an installed rule on each one's indices."""
    place = ("procedures", procedure.name)
    for om in models if procedure.measures else []:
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
                check_future(model, future, years)
    seen = {tuple(om.data.indices): om.data for om in models}.values() or [data]
    for indexed in seen if procedure.rule.installed else []:
        with problems.at(*place):
            decide(procedure, real_observations(data, indexed, procedure.management), trial=True)


def chosen_names(known: Sequence[str], names: Names, noun: str) -> list[str]:
    """Those that a caller names, in a list or with commas between them; by default, all."""
    if names is None:
        return list(known)
    if isinstance(names, str):
        names = [names] if names in known else [name.strip() for name in names.split(",")]
    if not len(names):
        raise InputError(f"Name at least one {noun}.")
    if unknown := [name for name in names if name not in known]:
        raise InputError(*(f"There is no {noun} '{n}'. {suggestion(n, known)}" for n in unknown))
    return list(dict.fromkeys(names))


def _chosen(items: Iterable[Named], names: Names, noun: str) -> tuple[Named, ...]:
    by_name = {item.name: item for item in items}
    return tuple(by_name[name] for name in chosen_names(list(by_name), names, noun))


def _as_text(value: Any) -> Any:
    """What stands in JSON for a function or an array given from Python."""
    return value.tolist() if hasattr(value, "tolist") else getattr(value, "__name__", repr(value))
