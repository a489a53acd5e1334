"""Build and check a study's operating models, and read their data."""

import inspect
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import ConfigDict

from mse._errors import InputError, suggestion
from mse._fitting.objective import losses, real_observations
from mse._plugins import find
from mse._posterior.settings import SamplerSettings
from mse._study.document import Document
from mse._study.layers import Stack, data_entries, stacks
from mse._study.operating_model import OperatingModel, Uncertainty
from mse._study.problems import Locate, Problems
from mse._study.schema import StudySettings
from mse._tables import Table, TableFile, TableKind, read_table
from mse.modelling import Future, Model, Settings, StockData
from mse.modelling._data import COMMON_TABLES


class _EngineKeys(Settings):
    """The keys of [model] that the engine reads. The rest go to the family."""

    model_config = ConfigDict(extra="allow")

    family: Any
    uncertainty: Uncertainty = "hessian"
    sampler: SamplerSettings = SamplerSettings()


class ModelBuilder:
    """Reads each data file once and checks each distinct model once, noting every problem."""

    def __init__(self, study: StudySettings, folder: Path, problems: Problems) -> None:
        self.study, self.folder, self.problems = study, folder, problems
        self._tables: dict[tuple[str, TableKind], Table | None] = {}
        self._usable = set(COMMON_TABLES)
        self._checked: set[str] = set()

    def data(self) -> StockData | None:
        """The data that rules see: the top level's catches and indices."""
        return self._read(data_entries(self.study.data), COMMON_TABLES, lambda k: ("data", *k))

    def operating_models(self, years: NDArray[np.int64] | None) -> list[OperatingModel]:
        """`years` are the projected ones, or None if the catches could not be read."""
        study = self.study
        described = study.model is not None or study.operating_models or study.grid or study.trials
        found = stacks(study, self.problems) if described else []
        built = [self._build(stack, years) for stack in found]
        if described and found and all(built):
            for stack in found:
                for key in set(stack.merged(study)[2]) - self._usable:
                    hint = suggestion(key, sorted(self._usable))
                    self.problems.add(stack.locate("data", (key,)), f"unknown key. {hint}")
        elif not described:
            for key in set(study.data) - self._usable:
                if (hint := suggestion(key, COMMON_TABLES)).startswith("Did") and "_at_" not in key:
                    self.problems.add(("data", key), f"unknown key. {hint}")
        return [model for model in built if model is not None]

    def _build(self, stack: Stack, years: NDArray[np.int64] | None) -> OperatingModel | None:
        problems, in_model = self.problems, partial(stack.locate, "model")
        table, _, entries = stack.merged(self.study)
        if (engine := problems.validate(_EngineKeys, table, in_model)) is None:
            return None
        family, given = None, engine.model_extra or {}
        with problems.at(*in_model(("family",))):
            plugin = find(engine.family, "mse.families", self.folder)
            family = _require_family(plugin.load())
        if family is None:
            return None
        future = stack.merged(self.study, family.future_type.model_fields)[1]
        settings = problems.validate(family.settings_type, given, in_model)
        typed_future = problems.validate(
            family.future_type, future, partial(stack.locate, "future")
        )
        if settings is None:
            return None
        kinds = COMMON_TABLES | family.tables(settings)
        self._usable |= set(kinds)
        data = self._read(entries, kinds, partial(stack.locate, "data"))
        if data is None or typed_future is None or years is None:
            return None
        model = OperatingModel(
            *(stack.name, stack.weight, plugin, given, future, data, engine.uncertainty),
            base=stack.base,
            description=stack.description,
            sampler=engine.sampler,
        )
        with problems.at(*(stack.layers[-1][0] if stack.layers else ("model",))):
            self._check(model, typed_future, years)
            return model
        return None

    def _check(self, om: OperatingModel, future: Future, years: NDArray[np.int64]) -> None:
        """Run the model once at its starting values, so that its own checks are all met now."""
        if "indices" not in om.data.tables:
            raise InputError("an operating model needs data.indices to be fitted to.")
        if om.data.years[-1] + 1 != years[0]:
            raise InputError(f"its catches must end in {years[0] - 1}, as the study's do.")
        if not om.data.catch.any():
            raise InputError("every catch is zero, so nothing sets the stock's size.")
        for name, index in om.data.indices.items():
            if np.isfinite(index).sum() < 2:
                raise InputError(f"index '{name}' needs at least two years of data.")
        model = om.model
        if om.fit_key not in self._checked:
            with np.errstate(all="ignore"):
                losses(model, model._parameters.start[:, None], real_observations(model))
            self._checked.add(om.fit_key)
        check_future(model, future, years)

    def _read(
        self, entries: Document, kinds: dict[str, TableKind], locate: Locate
    ) -> StockData | None:
        if "catch" not in entries:
            self.problems.add(("data", "catch"), "is required.")
            return None
        tables = {}
        for key in (key for key in entries if key in kinds and entries[key] is not False):
            entry = self.problems.validate(TableFile, entries[key], partial(_within, locate, key))
            tables[key] = self._table(entry, kinds[key], locate((key,))) if entry else None
        read = {key: table for key, table in tables.items() if table is not None}
        return StockData(read) if len(read) == len(tables) and "catch" in read else None

    def _table(self, entry: TableFile, kind: TableKind, keys: tuple[Any, ...]) -> Table | None:
        key = (entry.model_dump_json(), kind)
        if key not in self._tables:
            self._tables[key] = None
            with self.problems.at(*keys):
                self._tables[key] = read_table(entry, kind, self.folder)
        return self._tables[key]


def check_future(model: Model, future: Future, years: NDArray[np.int64]) -> None:
    """Refuse a future whose settings would silently do nothing."""
    for key in ("series", "discontinued"):
        for name in set(getattr(future, key) or ()) - set(model.data.indices):
            hint = suggestion(name, model.data.indices)
            raise InputError(f"future.{key}: there is no index '{name}'. {hint}")
    if outside := sorted(set(future.missing_years) - set(years.tolist())):
        raise InputError(f"future.missing_years: {outside[0]} is not a projected year.")
    model.check_future(future, years)


def _within(locate: Locate, key: str, keys: tuple[Any, ...]) -> tuple[Any, ...]:
    return locate((key, *keys))


def _require_family(family: Any) -> type[Model]:
    if not (isinstance(family, type) and issubclass(family, Model)):
        raise InputError("a family must be a subclass of mse.modelling.Model.")
    if inspect.isabstract(family):
        raise InputError(f"the family lacks {', '.join(sorted(family.__abstractmethods__))}.")
    return family
