"""What `tune`, `search` or `stress` stored, as figures and the report read it."""

import json
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from mse._base.errors import InputError
from mse._base.names import chosen_names
from mse._results.parts import Part, load_part
from mse._results.reading import ResultsLike, results_path
from mse._study.schema import Objective
from mse.figures._chart import Axis, Band, Line, Mark
from mse.figures._run import Names, ShownStatistic
from mse.figures._style import LIMIT, Style, procedure_styles

if TYPE_CHECKING:
    import pandas as pd

COMMANDS = {"tuning": "tune", "threat_map": "stress --map"}
BROKEN = 0.07
"""The opacity of the region beyond a limit."""


@dataclass(frozen=True)
class Finding:
    name: str
    part: Part
    styles: Mapping[str, Style]

    @classmethod
    def read(cls, results: ResultsLike, name: str) -> Self:
        is_folder = isinstance(results, str | os.PathLike) and Path(results).is_dir()
        folder = Path(str(results)) if is_folder else results_path(results).parent
        if (part := load_part(folder, name)) is None:
            raise InputError(f"{folder}: holds no results of mse {COMMANDS.get(name, name)}.")
        return cls(name, part, procedure_styles(part.attributes))

    @property
    def table(self) -> "pd.DataFrame":
        return self.part.tables[self.name]

    def attribute(self, name: str) -> Any:
        return json.loads(self.part.attributes[name])

    @cached_property
    def statistics(self) -> dict[str, ShownStatistic]:
        return {
            name: ShownStatistic(name, **own) for name, own in self.attribute("statistics").items()
        }

    @property
    def basis(self) -> str:
        """Which models, and how many replicates."""
        models = self.attribute("study")["resolved"]["operating_models"]
        names = [name for name, model in models.items() if model["weight"]]
        pooled = names[0] if len(names) == 1 else f"{len(names)} operating models, weighted"
        if self.part.attributes["deterministic"]:
            return f"{pooled}; deterministic"
        each = " of each" * (len(names) > 1)
        return f"{pooled}; {self.part.attributes['replicates']:,} replicates{each}"

    @property
    def subject(self) -> str:
        return f"{self.part.attributes['title']}: {self.basis}"

    def procedures(self, names: Names = None) -> list[str]:
        return chosen_names(self.table.procedure.unique().tolist(), names, "procedure")


def ends(limit: Objective | None) -> list[float]:
    return [end for end in (limit.min, limit.max) if end is not None] if limit else []


def beyond(limit: Objective | None, x: Axis, y: Axis, *, upright: bool = False) -> Iterator[Mark]:
    """Shade what breaks a limit on the y axis or, if `upright`, on the x axis."""
    along = x if upright else y
    pairs: Iterable[tuple[Any, float]] = (
        zip((limit.min, limit.max), (along.low, along.high), strict=True) if limit else ()
    )
    for edge, end in ((edge, end) for edge, end in pairs if edge is not None):
        if upright:
            yield Band([edge, end], [y.low] * 2, [y.high] * 2, LIMIT, BROKEN)
            yield Line([edge] * 2, [y.low, y.high], LIMIT, 1, dashed=True)
        else:
            yield Band([x.low, x.high], [edge] * 2, [end] * 2, LIMIT, BROKEN)
            yield Line([x.low, x.high], [edge] * 2, LIMIT, 1, dashed=True)
