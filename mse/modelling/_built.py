"""A model as the engine holds it."""

from dataclasses import dataclass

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
