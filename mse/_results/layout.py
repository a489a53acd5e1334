"""What `results.nc` holds. `docs/5-evaluation/results.md` describes it for users."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mse._study.layers import POOLED
from mse._study.management import Management
from mse._study.record import StudyRecord

MESSAGE_BYTES = 400
LOCKED_SHUT, UNREPEATABLE, SETS_EFFORT = 1, 2, 4

YEARLY = {
    "spawning_biomass": ("Spawning biomass at the start of the year", "{catch}"),
    "depletion": ("Spawning biomass over its unfished level", "1"),
    "tac": ("Total allowable catch", "{catch}"),
    "catch": ("Catch landed, reported or not", "{catch}"),
    "harvest_rate": ("Share taken of the most vulnerable animals", "1"),
    "recruitment": ("Recruits", "{recruits}"),
    "observed_index": ("Index of abundance, as observed", "units of each series"),
}
FUTURE_ONLY = {
    "unreported_catch": ("The part of the catch that is not reported", "{catch}"),
    "shortfall": ("Catch that was sought but could not be taken", "{catch}"),
    "rule_failed": ("Whether the rule failed, so that the last TAC was kept", "1"),
}
REFERENCE_POINTS = {
    "unfished_biomass": ("Unfished spawning biomass, K", "{catch}"),
    "msy": ("Maximum sustainable yield", "{catch}"),
    "biomass_at_msy": ("Spawning biomass at MSY", "{catch}"),
    "harvest_at_msy": ("Harvest rate at MSY", "1"),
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
class Axes:
    """All that a worker needs to know of the layout."""

    kept: int
    """How many replicates keep their yearly trajectories."""
    past_years: NDArray[np.int64]
    series: tuple[str, ...]
    slowest: Management
    """Each index's longest lag. The history holds whatever any procedure saw."""


@dataclass(frozen=True)
class Layout:
    study: StudyRecord
    trajectories: int | None

    @cached_property
    def axes(self) -> Axes:
        models, replicates = self.study.models, self.study.settings.replicates
        series = tuple(dict.fromkeys(name for om in models for name in om.data.indices))
        managed = [self.study.settings.management, *(p.management for p in self.study.procedures)]
        return Axes(
            replicates if self.trajectories is None else min(self.trajectories, replicates),
            np.arange(min(om.data.years[0] for om in models), self.study.years[0]),
            series,
            Management(data_lag={name: max(each.lag(name) for each in managed) for name in series}),
        )

    @cached_property
    def groups(self) -> dict[str, Group]:
        """By the prefix of their variables' paths."""
        return {
            "": self._future(),
            "history/": self._history(),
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

    def _future(self) -> Group:
        variables = self._described(YEARLY | FUTURE_ONLY, "om", "procedure", "replicate", "year")
        dimensions = self._by_replicate(self.study.years)
        weights = {"weight": ("om", list(self.study.weights.values()))}
        return Group(dimensions | {"procedure": self.study.procedure_names}, variables, weights)

    def _history(self) -> Group:
        variables = self._described(YEARLY, "om", "replicate", "year")
        variables |= self._described(REFERENCE_POINTS, "om", "replicate")
        return Group(self._by_replicate(self.axes.past_years), variables, {})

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
            "om": [*study.weights, *pooled],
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
            name: dict(plugin.load().attributes(shown, settings.units))
            for name, plugin in self.study.scored.items()
        }

    def _by_replicate(self, years: NDArray[np.int64]) -> dict[str, Any]:
        kept = {"replicate": range(self.axes.kept)} if self.axes.kept else {}
        names = list(self.study.weights)
        return {"om": names, **kept, "year": years, "series": self.axes.series}

    def _described(self, table: dict[str, tuple[str, str]], *along: str) -> dict[str, Variable]:
        recruits = dict.fromkeys(om.model.recruitment_units for om in self.study.models)
        units = {"catch": self.study.settings.units, "recruits": "; ".join(recruits)}
        return {
            name: Variable(
                (*along, "series") if name == "observed_index" else along,
                {"long_name": long_name, "units": unit.format(**units)},
                "i1" if name == "rule_failed" else "<f8",
            )
            for name, (long_name, unit) in table.items()
            if self.axes.kept
        }
