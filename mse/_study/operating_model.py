"""One operating model of a study: a family, its settings, its data and its future."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

from mse._base.plugins import Plugin
from mse._base.problems import Keys
from mse._study.document import Document, merge_futures
from mse._study.sampler import SamplerSettings
from mse.modelling import Future, Model, StockData
from mse.modelling._built import BuiltModel

Uncertainty = Literal["mode", "hessian", "posterior"]
DEFAULT_UNCERTAINTY: Uncertainty = "posterior"


@dataclass(frozen=True, eq=False)
class OperatingModel:
    """`settings` and `future_settings` are tables that have passed the family's checks.

    They are held as written, and typed by `model` and `future`, because a family defined in a
    user's file does not exist on a worker until its plug-in is loaded there. `place` is
    where the study describes it. A trial of the whole reference set is `in_set` by that name,
    with the weight of its base.
    """

    name: str
    weight: float
    family: Plugin
    settings: Document
    future_settings: Document
    data: StockData
    uncertainty: Uncertainty = DEFAULT_UNCERTAINTY
    base: str | None = None
    description: str = ""
    sampler: SamplerSettings = field(default_factory=SamplerSettings)
    place: Keys = ("model",)
    in_set: tuple[str, float] | None = None
    made: dict[str, BuiltModel] = field(default_factory=dict, init=False, repr=False)

    @property
    def stream(self) -> str:
        """The name that its random numbers are keyed by. A trial takes that of its base."""
        return self.base or self.name

    @property
    def is_sampled(self) -> bool:
        """Whether its replicates come from a sample of its posterior."""
        return self.uncertainty == "posterior" and bool(self.built.parameters.names)

    @property
    def sample_name(self) -> str | None:
        """The same for models whose replicates come from one sample, and None if there is none."""
        return f"{self.fit_key} {self.sampler.model_dump_json()}" if self.is_sampled else None

    @property
    def model(self) -> Model:
        return self.built.model

    @property
    def built(self) -> BuiltModel:
        if "built" not in self.made:
            family = self.family.load()
            typed = family.settings_type.model_validate(self.settings)
            self.made["built"] = BuiltModel.of(family(typed, self.data))
        return self.made["built"]

    def future(self, measures: Mapping[str, Any] | None = None) -> Future:
        """The future, with a procedure's management measures."""
        return self.model.future_type.model_validate(
            merge_futures(self.future_settings, measures or {})
        )

    def foreseen(self, measures: Mapping[str, Any] | None = None) -> Future:
        """The same, without the threats that no one could foresee.

        Unless a family names its `surprises`, those are all its own keys that have a default and
        are no measure.
        """
        kind, table = self.model.future_type, merge_futures(self.future_settings, measures or {})
        unforeseen = {*kind.surprises, "changes"}
        if kind.surprises is Future.surprises:
            own = {key for key, field in kind.model_fields.items() if not field.is_required()}
            unforeseen |= own - {*Future.model_fields, *self.model.measures}
        return kind.model_validate({k: v for k, v in table.items() if k not in unforeseen})

    def with_future(self, **changes: Any) -> "OperatingModel":
        """The same fit and random numbers, with another future."""
        changed = replace(self, future_settings=merge_futures(self.future_settings, changes))
        changed.made.update(self.made)
        return changed

    @cached_property
    def fit_key(self) -> str:
        """A hash of the family's code, the settings and the data: all that a fit depends on."""
        content = [
            self.family.name.rpartition(":")[2],
            self.family.digest(self.settings),
            self.model.settings.model_dump(mode="json"),
            sorted(self.data.digests().items()),
        ]
        return hashlib.sha256(json.dumps(content).encode()).hexdigest()

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "made": {}}
