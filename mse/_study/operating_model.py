"""One operating model of a study: a family, its settings, its data and its future."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

from mse._plugins import Plugin
from mse._posterior.settings import SamplerSettings
from mse._study.document import Document, merge
from mse.modelling import Future, Model, StockData

Uncertainty = Literal["mode", "hessian", "posterior"]


@dataclass(frozen=True, eq=False)
class OperatingModel:
    """`settings` and `future_settings` are tables that have passed the family's checks.

    They are held as written, and typed by `model` and `future`, because a family defined in a
    user's file does not exist on a worker until its plug-in is loaded there.
    """

    name: str
    weight: float
    family: Plugin
    settings: Document
    future_settings: Document
    data: StockData
    uncertainty: Uncertainty = "hessian"
    base: str | None = None
    description: str = ""
    sampler: SamplerSettings = field(default_factory=SamplerSettings)
    _built: dict[str, Model] = field(default_factory=dict, init=False, repr=False)

    @property
    def stream(self) -> str:
        """The name that its random numbers are keyed by. A trial takes that of its base."""
        return self.base or self.name

    @property
    def model(self) -> Model:
        if "model" not in self._built:
            family = self.family.load()
            typed = family.settings_type.model_validate(self.settings)
            self._built["model"] = family(typed, self.data)
        return self._built["model"]

    def future(self, measures: Mapping[str, Any] | None = None) -> Future:
        """The future, with a procedure's management measures."""
        return self.model.future_type.model_validate(merge(self.future_settings, measures or {}))

    def with_future(self, **changes: Any) -> "OperatingModel":
        """The same fit and random numbers, with another future."""
        changed = replace(self, future_settings=merge(self.future_settings, changes))
        changed._built.update(self._built)
        return changed

    @cached_property
    def fit_key(self) -> str:
        """A hash of the family's code, the settings and the data: all that a fit depends on."""
        content = [
            self.family.name.rpartition(":")[2],
            self.family.digest(),
            self.model.settings.model_dump(mode="json"),
            {key: table.digest() for key, table in sorted(self.data.tables.items())},
        ]
        return hashlib.sha256(json.dumps(content).encode()).hexdigest()

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_built": {}}
