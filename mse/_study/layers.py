"""From [model], [operating_models], [grid] and [trials] to one set of overrides per model."""

import itertools
import math
from collections.abc import Container, Iterator
from dataclasses import dataclass
from typing import Any

from pydantic import ConfigDict, Field

from mse._base.errors import suggestion
from mse._base.limits import MAX_OPERATING_MODELS
from mse._base.problems import Keys, Problems
from mse._study.document import Document, merge, merge_futures
from mse._study.schema import StudySettings
from mse.modelling import Settings
from mse.modelling._future import OF_AN_INDEX

POOLED = "reference_set"
"""The name that the weighted operating models go by together."""


class Layer(Settings):
    """One table of overrides. Its other keys are those of [model]."""

    model_config = ConfigDict(extra="allow")

    weight: float = Field(1.0, ge=0)
    description: str = ""
    inherit: bool = True
    data: dict[str, Any] = {}
    future: dict[str, Any] = {}


@dataclass(frozen=True)
class Stack:
    """The layers that make one operating model, each with its place in the study."""

    name: str
    weight: float
    layers: tuple[tuple[Keys, Layer], ...]
    base: str | None = None
    in_set: tuple[str, float] | None = None

    @property
    def description(self) -> str:
        layers = self.layers[-1:] if self.base else self.layers
        return " ".join(layer.description for _, layer in layers if layer.description)

    def merged(
        self, study: StudySettings, future_keys: Container[str] = ()
    ) -> tuple[Document, Document, Document]:
        """The model's [model], [future] and [data].

        Crossed levels all apply to what the study shares, and a trial then applies to the result.
        Of what is inherited from another family, only those `future_keys` are kept.
        """
        model, future, data = study.model or {}, study.future, data_entries(study.data)
        layers = [layer for _, layer in self.layers]
        for group in (layers[:-1], layers[-1:]) if self.base else (layers,):
            changes = [layer.model_extra or {} for layer in group]
            family = model.get("family")
            if not all(layer.inherit for layer in group):
                model, future = {"family": family}, {}
            elif family and any(change.get("family", family) != family for change in changes):
                model, future = {}, {key: future[key] for key in future if key in future_keys}
            for layer, change in zip(group, changes, strict=True):
                model = merge(model, change)
                future = merge_futures(future, layer.future)
                data = merge(data, data_entries(layer.data))
        return model, future, data

    def redirected(self, study: StudySettings) -> Iterator[tuple[Keys, str]]:
        """Each layer whose `series` moves a key that it inherits to other indices, and that key."""
        future = study.future
        for place, layer in self.layers:
            future, own = future if layer.inherit else {}, layer.future
            if own.get("series", future.get("series")) != future.get("series"):
                yield from (
                    (place, key) for key in OF_AN_INDEX if key in future.keys() - own.keys()
                )
            future = merge(future, own)

    def locate(self, section: str, keys: Keys) -> Keys:
        """Where a key of the merged [model], [future] or [data] was written."""
        for place, layer in reversed(self.layers):
            table = layer.model_extra if section == "model" else getattr(layer, section)
            for key in keys:
                table = table.get(str(key)) if isinstance(table, dict) else table
            if keys and table is not None:
                return (*place, *keys) if section == "model" else (*place, section, *keys)
        return (section, *keys)


def data_entries(data: Document) -> Document:
    """[data] with each bare file name written out as a table."""
    return {key: {"file": e} if isinstance(e, str) else e for key, e in data.items()}


def stacks(study: StudySettings, problems: Problems) -> list[Stack]:
    """The reference set, with weights that sum to one, and then the trials."""
    factors = [(("operating_models",), study.operating_models)] if study.operating_models else []
    count = math.prod(len(levels) for levels in study.grid.values())
    count *= max(len(study.operating_models), 1)
    count += sum(count if table.get("base") == POOLED else 1 for table in study.trials.values())
    if count > MAX_OPERATING_MODELS:
        cause = f"makes {count:,} operating models; the limit is {MAX_OPERATING_MODELS:,}."
        problems.add(("grid",), cause)
        return []
    weighed = [
        _levels(place, levels, problems)
        for place, levels in [*factors, *((("grid", k), v) for k, v in study.grid.items())]
    ]
    reference = [
        Stack(
            ".".join(level.name for level in levels) or "base",
            math.prod((level.weight for level in levels), start=1.0),
            tuple(level.layers[0] for level in levels),
        )
        for levels in itertools.product(*weighed)
    ]
    for first, second in itertools.combinations(weighed, 2):
        for one, other in itertools.product(first, second):
            (place, layer), (other_place, other_layer) = one.layers[0], other.layers[0]
            own = {"weight", "description", "inherit"}
            tables = layer.model_dump(exclude=own), other_layer.model_dump(exclude=own)
            for keys in _clashes(*tables):
                cause = f"{'.'.join(map(str, place))} sets it too, and the two are crossed."
                problems.add((*other_place, *keys), cause)
    trials = (_trials(name, table, reference, problems) for name, table in study.trials.items())
    found = [*reference, *itertools.chain(*trials)]
    names = [POOLED, *(s.name for s in found), *{s.in_set[0] for s in found if s.in_set}]
    for name in {name for name in names if names.count(name) > 1}:
        problems.add((), f"the name '{name}' is taken: each model and trial needs its own.")
    return found


def _clashes(first: Document, second: Document, keys: Keys = ()) -> Iterator[Keys]:
    """The keys to which both tables give a value, and not the same one."""
    for key in (key for key in first if key in second):
        if isinstance(first[key], dict) and isinstance(second[key], dict):
            yield from _clashes(first[key], second[key], (*keys, key))
        elif first[key] != second[key]:
            yield (*keys, key)


def _levels(place: Keys, levels: dict[str, Document], problems: Problems) -> list[Stack]:
    checked = {name: problems.validate(Layer, t, (*place, name)) for name, t in levels.items()}
    layers = {name: layer for name, layer in checked.items() if layer is not None}
    total = sum(layer.weight for layer in layers.values())
    if total == 0:
        if len(layers) == len(levels):
            problems.add(place, "needs at least one entry with a weight above zero.")
        return []
    return [Stack(n, la.weight / total, (((*place, n), la),)) for n, la in layers.items()]


def _trials(name: str, table: Document, reference: list[Stack], problems: Problems) -> list[Stack]:
    """One, or one for each model of the reference set."""
    place = ("trials", name)
    if "weight" in table:
        problems.add((*place, "weight"), "a trial is never pooled, so it takes no weight.")
    layer = problems.validate(Layer, {k: v for k, v in table.items() if k != "base"}, place)
    if layer is None or not reference:
        return []
    known = [*(stack.name for stack in reference), POOLED]
    base = str(table.get("base", max(reference, key=lambda stack: stack.weight).name))
    if base not in known:
        problems.add((*place, "base"), f"no operating model '{base}'. {suggestion(base, known)}")
    bases = [
        stack for stack in reference if base == stack.name or (base == POOLED and stack.weight)
    ]
    return [
        Stack(
            f"{name}.{each.name}" if len(bases) > 1 else name,
            0.0,
            (*each.layers, (place, layer)),
            each.name,
            (name, each.weight) if len(bases) > 1 else None,
        )
        for each in bases
    ]
