"""A model as the engine holds it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mse.modelling._arrays import leaves
from mse.modelling._model import Model
from mse.modelling._parameters import Parameters
from mse.modelling._sources import Source


@dataclass(frozen=True, eq=False)
class BuiltModel:
    """A model, with its likelihood's terms and all of its parameters, as the study sets them."""

    model: Model
    sources: list[Source]
    parameters: Parameters

    @classmethod
    def of(cls, model: Model) -> "BuiltModel":
        sources = model.sources()
        of_sources = [parameter for source in sources for parameter in source.parameters()]
        parameters = Parameters([*model.parameters(), *of_sources], model.settings.parameters)
        return cls(model, sources, parameters)

    @cached_property
    def history_size(self) -> int:
        """The numbers in one replicate's states over all years: a measure of the model's cost."""
        with np.errstate(all="ignore"):
            values = self.parameters.values(self.parameters.start[:, None])
            state = self.model.reconstruct(values, None).state
        return max(sum(map(np.size, leaves(state))), 1) * self.model.data.years.size
