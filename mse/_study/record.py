"""A study as the engine is handed it."""

import json
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from mse._base.errors import InputError
from mse._base.names import Names, chosen_names
from mse._base.plugins import Plugin
from mse._base.problems import Problems
from mse._study.document import Document, names_in, plain
from mse._study.management import ASSESSMENT
from mse._study.operating_model import OperatingModel
from mse._study.procedure import Procedure
from mse._study.schema import StudySettings
from mse._study.statistics import Period
from mse.modelling import Future, StockData
from mse.modelling._future import has_no_error

Named = TypeVar("Named", OperatingModel, Procedure)


class Scored(NamedTuple):
    """A statistic, over the whole projection or over one period."""

    plugin: Plugin
    period: Period | None = None

    def load(self) -> Any:
        return replace(self.plugin.load(), period=self.period)


@dataclass(frozen=True, eq=False, repr=False)
class StudyRecord:
    """`document` is the study as written, and the other fields are what it means.

    `data` are the catches and indices that rules see. Each of `models` has data of its own.
    `assessed` is the study's own assessment: its first heaviest model, whichever are chosen.
    `cautions` are the warnings that loading it gave.
    """

    path: Path
    document: Document
    settings: StudySettings
    data: StockData
    models: tuple[OperatingModel, ...]
    procedures: tuple[Procedure, ...]
    statistics: Mapping[str, Plugin]
    assessed: OperatingModel | None = None
    cautions: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return self.settings.name

    @property
    def weights(self) -> dict[str, float]:
        """By operating model. Trials have weight zero."""
        return {model.name: model.weight for model in self.models}

    @property
    def trial_sets(self) -> dict[str, dict[str, float]]:
        """The trials of the whole reference set, each with the weights of its chosen members."""
        sets: dict[str, dict[str, float]] = {}
        for om in self.models:
            if om.in_set:
                sets.setdefault(om.in_set[0], {})[om.name] = om.in_set[1]
        return {
            name: {member: weight / sum(own.values()) for member, weight in own.items()}
            for name, own in sets.items()
            if len(own) > 1
        }

    @property
    def is_dynamic(self) -> bool:
        """Whether anything is measured against the stock that was never fished."""
        rules = [each.parameters for procedure in self.procedures for each in procedure.deciders]
        return self.settings.statistics.is_dynamic or "dynamic_K" in names_in(rules)

    @property
    def procedure_names(self) -> tuple[str, ...]:
        return tuple(procedure.name for procedure in self.procedures)

    @property
    def title(self) -> str:
        unlabelled = self.settings.simulated and "simulated" not in self.name.lower()
        return f"{self.name} (simulated data)" if unlabelled else self.name

    @property
    def years(self) -> NDArray[np.int64]:
        """The projected years."""
        return self.data.years[-1] + 1 + np.arange(self.settings.years)

    def select(
        self,
        om: Names = None,
        procedure: Names = None,
        replicates: int | None = None,
        seed: int | None = None,
    ) -> "StudyRecord":
        """The study under a command's options. The chosen weights are scaled to sum to one."""
        given = plain({"replicates": replicates, "seed": seed})
        given = {key: value for key, value in given.items() if value is not None}
        document = self.document | given
        settings = Problems("options").require(
            StudySettings, document | {"data": self.settings.data}
        )
        models = _chosen(self.models, om, "operating model", lambda m: m.in_set and m.in_set[0])
        total = sum(model.weight for model in models) or 1.0
        return replace(
            self,
            document=document,
            settings=settings,
            models=tuple(replace(model, weight=model.weight / total) for model in models),
            procedures=_chosen(self.procedures, procedure, "procedure", lambda p: p.level_of),
        )

    def pooled(self, om: Names = None) -> "StudyRecord":
        """The study with only the models to pool: its reference set, some of it, or one trial."""
        self.require(models=True)
        chosen = self.select([m.name for m in self.models if m.weight] if om is None else om)
        if len(chosen.models) == 1:
            return replace(chosen, models=(replace(chosen.models[0], weight=1.0),))
        if same := next(
            (s for s in chosen.trial_sets.values() if len(s) == len(chosen.models)), {}
        ):
            return replace(
                chosen, models=(*(replace(m, weight=same[m.name]) for m in chosen.models),)
            )
        if unweighted := [model.name for model in chosen.models if not model.weight]:
            raise InputError(
                f"om: '{unweighted[0]}' has no weight, so it is never pooled with others. Name it "
                "alone, or name only models of the reference set."
            )
        return chosen

    def with_procedures(self, procedures: Iterable[Procedure]) -> "StudyRecord":
        """Each takes the place of the procedure that has its name."""
        by_name = {procedure.name: procedure for procedure in procedures}
        return replace(self, procedures=tuple(by_name.get(p.name, p) for p in self.procedures))

    @property
    def scored(self) -> dict[str, Scored]:
        """Every statistic by name, those of the periods included."""
        periods = self.settings.statistics.by_period(list(self.statistics))
        return {name: Scored(plugin) for name, plugin in self.statistics.items()} | {
            name: Scored(self.statistics[base], years) for name, (base, years) in periods.items()
        }

    def statistic(self, name: str) -> Any:
        """The statistic of that name, loaded."""
        chosen_names(list(self.scored), [name], "statistic")
        return self.scored[name].load()

    @property
    def monitoring(self) -> Future:
        """How often each index comes, as the study's own [future] says."""
        keys = ("every", "series", "discontinued", "indices")
        table = {key: value for key, value in self.settings.future.items() if key in keys}
        return Problems(str(self.path)).require(Future, table, ("future",))

    def is_told_the_truth(self, procedure: Procedure) -> bool:
        """Whether its assessments have no error at all, in some operating model."""
        own = procedure.management.assessment_errors
        futures = (om.future().model_copy(update=own) for om in self.models)
        return ASSESSMENT in procedure.sees and any(map(has_no_error, futures))

    def require(self, *, models: bool = False, procedures: bool = False) -> None:
        if models and not self.models:
            raise InputError(f"{self.path}: model: this command needs a [model] table.")
        if procedures and not self.procedures:
            raise InputError(f"{self.path}: procedures: this command needs at least one.")

    def resolved(self) -> str:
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
            for om in self.models
        }
        procedures = {
            p.name: {
                **p.in_full(),
                **({"perfect_information": True} if self.is_told_the_truth(p) else {}),
            }
            for p in self.procedures
            if p.tuning is None
        }
        resolved = {"operating_models": models, "procedures": procedures}
        sets = {"trial_sets": self.trial_sets} if self.trial_sets else {}
        whole = {**self.settings.model_dump(), "resolved": resolved, **sets}
        return json.dumps(whole, default=as_text)


def _chosen(
    items: Iterable[Named], names: Names, noun: str, set_of: Callable[[Named], Any]
) -> tuple[Named, ...]:
    """The name of a set stands for all its members."""
    by_name = {item.name: [item] for item in items}
    for (item,) in list(by_name.values()):
        if names is not None and (name := set_of(item)):
            by_name.setdefault(name, []).append(item)
    chosen = chosen_names(list(by_name), names, noun)
    return tuple(dict.fromkeys(item for name in chosen for item in by_name[name]))


def as_text(value: Any) -> Any:
    """What stands in JSON for a function or an array given from Python."""
    return value.tolist() if hasattr(value, "tolist") else getattr(value, "__name__", repr(value))
