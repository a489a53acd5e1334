"""Build and check a study's operating models."""

import inspect
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import ConfigDict

from mse._base.errors import InputError, suggestion
from mse._base.plugins import find, installed
from mse._base.problems import Problems
from mse._study.calendar import up_to_the_newest_index
from mse._study.data import DataReader
from mse._study.layers import Stack, stacks
from mse._study.operating_model import DEFAULT_UNCERTAINTY, OperatingModel, Uncertainty
from mse._study.sampler import SamplerSettings
from mse._study.schema import StudySettings
from mse.modelling import Change, Future, Model, Settings, StockData
from mse.modelling._data import COMMON_TABLES
from mse.modelling._future import FleetFuture

GROUP = "mse.families"


class _EngineKeys(Settings):
    """The keys of [model] that the engine reads. The rest go to the family."""

    model_config = ConfigDict(extra="allow")

    family: Any
    uncertainty: Uncertainty = DEFAULT_UNCERTAINTY
    sampler: SamplerSettings = SamplerSettings()


def operating_models(
    study: StudySettings, reader: DataReader, shared: StockData | None, problems: Problems
) -> tuple[OperatingModel, ...]:
    """Those that have no problem. `shared` is None if the study's own data could not be read."""
    if study.model is None and not (study.operating_models or study.grid or study.trials):
        for key in set(study.data) - reader.known_keys:
            if (hint := suggestion(key, COMMON_TABLES)).startswith("Did") and "_at_" not in key:
                problems.add(("data", key), f"unknown key. {hint}")
        return ()
    found = stacks(study, problems)
    for place, key in dict.fromkeys(moved for stack in found for moved in stack.redirected(study)):
        problems.caution(
            f"{'.'.join(map(str, place))}: its future.series also moves the inherited {key} to "
            "those indices. To give each index its own future, use [future.indices.NAME]."
        )
    built = [_build(study, stack, reader, shared, problems) for stack in found]
    for stack in found if all(built) else ():
        for key in set(stack.merged(study)[2]) - reader.known_keys:
            hint = suggestion(key, sorted(reader.known_keys))
            problems.add(stack.locate("data", (key,)), f"unknown key. {hint}")
    return tuple(filter(None, built))


def _build(
    study: StudySettings,
    stack: Stack,
    reader: DataReader,
    shared: StockData | None,
    problems: Problems,
) -> OperatingModel | None:
    in_model = partial(stack.locate, "model")
    table, _, entries = stack.merged(study)
    if (engine := problems.validate(_EngineKeys, table, in_model)) is None:
        return None
    family, given = None, engine.model_extra or {}
    with problems.at(*in_model(("family",))):
        plugin = find(engine.family, GROUP, reader.folder)
        family = _require_family(plugin.load())
    if family is None:
        return None
    future = stack.merged(study, family.future_type.model_fields)[1]
    settings, in_future = (
        problems.validate(family.settings_type, given, in_model),
        partial(stack.locate, "future"),
    )
    for key in [key for key in future if key not in family.future_type.model_fields]:
        if able := _families_with(key):
            problems.add(
                in_future((key,)), f"the {plugin.name} family cannot apply it; {able} can."
            )
            future = {other: value for other, value in future.items() if other != key}
    typed_future = problems.validate(family.future_type, future, in_future)
    future = future if typed_future is None else reader.with_factors(future, in_future)
    if settings is None:
        return None
    kinds = COMMON_TABLES | family.tables(settings)
    data = reader.read(entries, kinds, partial(stack.locate, "data"))
    if data is None or typed_future is None or shared is None:
        return None
    place = stack.layers[-1][0] if stack.layers else ("model",)
    with problems.at(*place):
        if data.years[-1] != shared.years[-1]:
            raise InputError(f"its catches must end in {shared.years[-1]}, as the study's do.")
        data = up_to_the_newest_index(data, study)
        _require_usable(data)
        return OperatingModel(
            *(stack.name, stack.weight, plugin, given, future, data, engine.uncertainty),
            base=stack.base,
            description=stack.description,
            sampler=engine.sampler,
            place=place,
            in_set=stack.in_set,
        )
    return None


def _families_with(key: str) -> str:
    """The installed families whose [future] has that key."""
    kinds = {
        name: find(name, GROUP, Path()).load().future_type for name in sorted(installed(GROUP))
    }
    return ", ".join(name for name, kind in kinds.items() if key in kind.model_fields)


def _require_usable(data: StockData) -> None:
    if "indices" not in data.tables:
        raise InputError("an operating model needs data.indices to be fitted to.")
    if not data.catch.any():
        raise InputError("every catch is zero, so nothing sets the stock's size.")
    for name, index in data.indices.items():
        if np.isfinite(index).sum() < 2:
            raise InputError(f"index '{name}' needs at least two years of data.")


def check_future(model: Model, future: Future, years: NDArray[np.int64]) -> list[str]:
    """Refuse a future whose settings would silently do nothing. Returns any warnings."""
    for key in ("series", "discontinued", "indices"):
        for name in set(getattr(future, key) or ()) - set(model.data.indices):
            hint = suggestion(name, model.data.indices)
            raise InputError(f"future.{key}: there is no index '{name}'. {hint}")
    years = years[years > model.data.years[-1]]
    tables: dict[str, Any] = {"": future} | {f"indices.{n}.": t for n, t in future.indices.items()}
    for place, table in tables.items():
        if outside := sorted(set(table.missing_years or ()) - set(years.tolist())):
            raise InputError(f"future.{place}missing_years: {outside[0]} is not a projected year.")
    for name, change in future.changes.items():
        try:
            _check_change(change, model, years)
        except InputError as error:
            raise InputError(f"future.changes.{name}: {error}") from error
    for name, own in future.fleets.items():
        _check_fleet(name, own, model)
    return model.check_future(future, years) or []


def _check_change(change: Change, model: Model, years: NDArray[np.int64]) -> None:
    if change.of not in (able := model.future_type.changeable):
        raise InputError(f"this family has no {change.of} to change, only {' and '.join(able)}.")
    for name in set(change.series or ()) - set(model.data.indices):
        raise InputError(f"there is no index '{name}'. {suggestion(name, model.data.indices)}")
    change.check(years)


def _check_fleet(name: str, own: FleetFuture, model: Model) -> None:
    if len(fleets := model.fleets()) < 2 or not (reported := model.reported_by_fleet()):
        raise InputError(f"future.fleets.{name}: this model has one fleet, so use [future] itself.")
    if name not in fleets:
        raise InputError(f"future.fleets: there is no fleet '{name}'. {suggestion(name, fleets)}")
    if name not in reported and own.implementation and own.catch is None:
        key = next(iter(own.implementation))
        raise InputError(f"future.fleets.{name}.{key}: it is outside the TAC, so give its catch.")


def _require_family(family: Any) -> type[Model]:
    if not (isinstance(family, type) and issubclass(family, Model)):
        raise InputError("a family must be a subclass of mse.modelling.Model.")
    if inspect.isabstract(family):
        raise InputError(f"the family lacks {', '.join(sorted(family.__abstractmethods__))}.")
    return family
