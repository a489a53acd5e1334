"""What `results.nc` holds. `docs/5-evaluation/results.md` describes it for users."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mse._simulation.outputs import OUTPUTS, Output, parts_of
from mse._study.layers import POOLED
from mse._study.management import Management
from mse._study.record import StudyRecord

MESSAGE_BYTES = 400
LOCKED_SHUT, UNREPEATABLE, SETS_EFFORT = 1, 2, 4

REFERENCE_POINTS = {
    "unfished_biomass": Output("Unfished spawning biomass, K", "{catch}"),
    "msy": Output("Maximum sustainable yield", "{catch}"),
    "biomass_at_msy": Output("Spawning biomass at MSY", "{catch}"),
    "harvest_at_msy": Output("Harvest rate at MSY", "1"),
    "abundance_today": Output("What the first index is proportional to, in the last year", "1"),
}
NEVER_KNOWN = ("history/tac",)
"""Variables that read as NaN, and take no space."""


class Variable(NamedTuple):
    dimensions: tuple[str, ...]
    attributes: dict[str, str]
    dtype: str = "<f8"


DIFFERENCE_SE = Variable(
    ("procedure", "other", "statistic"),
    {
        "long_name": "Monte Carlo standard error of procedure less other, over the reference set",
        "units": "those of each statistic",
    },
)
MOST_PAIRED = 200
"""It grows as the square of the procedures, so with more it is worked out when it is read."""


class Group(NamedTuple):
    """Each dimension has its coordinates, or just a size. `labels` lie along one dimension."""

    dimensions: dict[str, Any]
    variables: dict[str, Variable]
    labels: dict[str, tuple[str, Any]]

    def shape(self, variable: Variable) -> tuple[int, ...]:
        along = (self.dimensions[name] for name in variable.dimensions)
        return tuple(values if isinstance(values, int) else len(values) for values in along)


@dataclass(frozen=True)
class Dimensions:
    """All that a worker needs to know of the layout."""

    kept: int
    """How many replicates keep their yearly trajectories."""
    past_years: NDArray[np.int64]
    parts: dict[str, tuple[str, ...]]
    """The series of all the models; and their fleets and areas, if any model has several."""
    slowest: Management
    """Each index's longest lag. The history holds whatever any procedure saw."""
    has: tuple[str, ...]
    """Those conditions of the outputs that the study meets."""

    def paths(self, *, past: bool) -> dict[str, str]:
        """By output, where it is stored."""
        found = {}
        for name, each in OUTPUTS.items() if self.kept else ():
            path = name if each.stored is None else each.stored
            path = path if each.only_if in ("", *self.has) else ""
            if path and (each.past or not past) and each.by in (None, *self.parts):
                found[name] = f"history{'_' if '/' in path else '/'}{path}" if past else path
        return found


@dataclass(frozen=True)
class Layout:
    study: StudyRecord
    trajectories: int | None

    @cached_property
    def axes(self) -> Dimensions:
        models, replicates = self.study.models, self.study.settings.replicates
        own = [parts_of(om) for om in models]
        parts = {
            by: tuple(dict.fromkeys(name for each in own for name in each[by]))
            for by in own[0]
            if by == "series" or any(len(each[by]) > 1 for each in own)
        }
        managed = [self.study.settings.management, *(p.management for p in self.study.procedures)]
        return Dimensions(
            replicates if self.trajectories is None else min(self.trajectories, replicates),
            np.arange(min(om.data.years[0] for om in models), self.study.years[0]),
            parts,
            Management(data_lag={n: max(each.lag(n) for each in managed) for n in parts["series"]}),
            ("dynamic",) * self.study.is_dynamic
            + ("assessment",) * any(p.is_assessed for p in self.study.procedures),
        )

    @cached_property
    def groups(self) -> dict[str, Group]:
        """By the prefix of their variables' paths."""
        return {
            **self._yearly(self.study.years, "procedure"),
            **self._yearly(self.axes.past_years),
            "scores/": self._scores(),
            "summary/": self._summary(),
        }

    def variables(self) -> Iterator[tuple[str, tuple[int, ...], str]]:
        """The path, shape and type of each variable that a run fills in."""
        for prefix, group in self.groups.items():
            for name, variable in group.variables.items():
                if prefix + name not in NEVER_KNOWN:
                    yield prefix + name, group.shape(variable), variable.dtype

    @property
    def size(self) -> int:
        """In bytes."""
        return sum(math.prod(s) * np.dtype(dtype).itemsize for _, s, dtype in self.variables())

    def _yearly(self, years: NDArray[np.int64], *procedure: str) -> dict[str, Group]:
        """The groups of the future, which is by `procedure`, or else of the past."""
        study, axes = self.study, self.axes
        along = {
            "om": list(study.weights),
            **({"replicate": range(axes.kept)} if axes.kept else {}),
        }
        shared = {"year": years, **dict.fromkeys(procedure, study.procedure_names)}
        main, weights = (
            "" if procedure else "history/",
            {"weight": ("om", [*study.weights.values()])},
        )
        dimensions = along | {"year": years, "series": axes.parts["series"]} | shared
        groups = {main: Group(dimensions, {}, weights if procedure else {})}
        for name, path in axes.paths(past=not procedure).items():
            prefix, by = path[: path.rfind("/") + 1], OUTPUTS[name].by
            if prefix not in groups:
                groups[prefix] = Group(
                    along | shared | ({by: axes.parts[by]} if by else {}), {}, {}
                )
            order = "om", *procedure, "replicate", "year", *filter(None, [by])
            groups[prefix].variables[path.removeprefix(prefix)] = self._described(name, order)
        for name in REFERENCE_POINTS if axes.kept and not procedure else ():
            groups[main].variables[name] = self._described(name, ("om", "replicate"))
        return groups

    def _scores(self) -> Group:
        study, each = self.study, ("om", "procedure", "replicate")
        variables = {
            name: Variable((*each, "year"), attributes, "i1")
            if attributes["summary"] == "worst_year"
            else Variable(each, attributes)
            for name, attributes in self._statistics.items()
        }
        described = {"long_name": "Replicates with the same draw share parameters", "units": "1"}
        flags = (
            "1 if the fishery is locked shut, plus 2 if the rule's answers cannot be repeated, "
            "plus 4 if it sets effort in this block of replicates"
        )
        variables["incidents"] = Variable(each, {"long_name": flags, "units": "1"}, "i1")
        variables["draw"] = Variable(("om", "replicate"), described, "<i4")
        dimensions = {
            "om": list(study.weights),
            "procedure": study.procedure_names,
            "replicate": study.settings.replicates,
            "year": study.years,
        }
        return Group(dimensions, variables, {})

    def _summary(self) -> Group:
        study, statistics = self.study, self._statistics
        pooled = [POOLED] if any(study.weights.values()) else []
        dimensions = {
            "om": [*study.weights, *study.trial_sets, *pooled],
            "procedure": study.procedure_names,
            "other": study.procedure_names,
            "statistic": list(statistics),
            "character": MESSAGE_BYTES,
        }

        def variable(
            long_name: str, *along: str, units: str = "those of each statistic"
        ) -> Variable:
            return Variable(along, {"long_name": long_name, "units": units})

        variables = {
            "value": variable("Performance statistic", "om", "procedure", "statistic"),
            "mc_se": variable("Monte Carlo standard error", "om", "procedure", "statistic"),
            "difference_se": DIFFERENCE_SE,
            "rejected_share": variable(
                "Share of parameter draws that could not take the real catches", "om", units="1"
            ),
            "locked_share": variable(
                "Share of replicates that are closed and cannot reopen",
                "om",
                "procedure",
                units="1",
            ),
            "unrepeatable": variable(
                "1 if the rule gave other answers when shown the same", "procedure", units="1"
            ),
            "unheld_limits": Variable(
                ("procedure", "character"),
                {"long_name": "TAC limits that effort escapes", "units": "1", "_Encoding": "utf-8"},
                "S1",
            ),
            "failure": Variable(
                ("om", "procedure", "character"),
                {"long_name": "Why the rule first failed", "units": "1", "_Encoding": "utf-8"},
                "S1",
            ),
        }
        if len(study.procedure_names) > MOST_PAIRED:
            del variables["difference_se"]
        keys = next(iter(statistics.values()))
        labels = {key: ("statistic", [each[key] for each in statistics.values()]) for key in keys}
        return Group(dimensions, variables, labels)

    @cached_property
    def _statistics(self) -> dict[str, dict[str, str]]:
        settings = self.study.settings
        short_term = min(settings.statistics.short_term, settings.years)
        shown = settings.statistics.model_copy(update={"short_term": short_term})
        return {
            name: {**each.attributes(shown, settings.units), "pooled": str(each.summary)}
            for name, plugin in self.study.scored.items()
            for each in [plugin.load()]
        }

    def _described(self, name: str, dimensions: tuple[str, ...]) -> Variable:
        """Where the models differ in what it means, each meaning is given."""
        output, models = (OUTPUTS | REFERENCE_POINTS)[name], [om.model for om in self.study.models]
        labels = dict.fromkeys(model.labels().get(name, output.long_name) for model in models)
        recruits = dict.fromkeys(model.recruitment_units for model in models)
        units = output.units.format(catch=self.study.settings.units, recruits="; ".join(recruits))
        return Variable(dimensions, {"long_name": "; ".join(labels), "units": units}, output.dtype)
