"""Statistics of many procedures and futures, on the same worlds and random numbers, in memory.

The numbers are exactly those that `mse run` gives for the same settings.
"""

import warnings
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mse._base.errors import InputError, StudyWarning, warn
from mse._base.workers import Workers
from mse._conditioning.worlds import POOL_BLOCKS, Conditioned, warn_of_rejections
from mse._simulation.continuity import checked_models
from mse._simulation.driver import Block, Driver, Situation
from mse._simulation.scrutiny import effort_unheld, first_failure, never_worked, sets_effort
from mse._simulation.statistics.summary import Stratum, SummaryValue, summarise
from mse._study.procedure import Procedure
from mse._study.record import StudyRecord

FAILURES = "rule_failures"
ALWAYS = 1 - 1e-12
"""The share of failures of a rule that never works. Weights sum to one only within rounding."""
KEPT_WORLDS = 250_000
"""The most worlds that a process keeps between evaluations. Others are conditioned each time."""
SCORED_AT_ONCE = 1_000_000
"""Cases times replicates."""


class Measured(NamedTuple):
    """A statistic, and its Monte Carlo standard error."""

    value: float
    error: float


Result = dict[str, Measured]


def works(result: Result) -> bool:
    """Whether the rule ever set a TAC. If not, the result is only that of keeping the last."""
    return result[FAILURES].value < ALWAYS


class Evaluator:
    """Pools statistics over a study's models, whose weights sum to one: `StudyRecord.pooled`."""

    def __init__(
        self,
        study: StudyRecord,
        models: Sequence[Conditioned],
        names: Sequence[str],
        workers: Workers,
        quiet: bool = True,
    ) -> None:
        self.study, self.models, self.workers = study, models, replace(workers, progress=False)
        self.statistics = {name: study.statistic(name) for name in (*names, FAILURES)}
        self._driver = Driver.of(study, self.statistics, self.workers, KEPT_WORLDS)
        self._quiet = self._rejections_told = quiet
        self._causes: dict[str, str] = {}
        self._effort_told: set[str] = set()

    @classmethod
    def of(
        cls,
        study: StudyRecord,
        statistics: Sequence[str],
        workers: Workers,
        *,
        quiet: bool = False,
        **options: bool,
    ) -> "Evaluator":
        """`options` are those of `condition`. If `quiet`, it warns of no fit and no draws."""
        for name in statistics:
            study.statistic(name)
        with (
            warnings.catch_warnings(action="ignore", category=StudyWarning)
            if quiet
            else nullcontext()
        ):
            models = checked_models(study, workers, **options)
        return cls(study, models, statistics, workers, quiet)

    def fresh(self) -> "Evaluator":
        """The same fits under the next seed, which shares no draw with this one."""
        seed = (self.study.settings.seed + 1) % 2**63
        models = [replace(model, seed=seed) for model in self.models]
        return Evaluator(self.study.select(seed=seed), models, list(self.statistics), self.workers)

    def of_models(self, models: Sequence[Conditioned]) -> "Evaluator":
        """For some of the same fits, which may have other weights or futures."""
        study = replace(self.study, models=tuple(model.om for model in models))
        return Evaluator(study, models, list(self.statistics), self.workers)

    def __call__(self, cases: Sequence[Situation]) -> list[Result]:
        """Each case's statistics. Cases that share a future are quickest side by side."""
        size = max(SCORED_AT_ONCE // (self.study.settings.replicates * len(self.models)), 1)
        pieces = (cases[start : start + size] for start in range(0, len(cases), size))
        return [
            {name: Measured(each.value, each.error) for name, each in found.items()}
            for piece in pieces
            for found in self.estimates(piece)
        ]

    def estimates(self, cases: Sequence[Situation]) -> list[dict[str, SummaryValue]]:
        """The same, in the form that gives the errors of differences."""
        ordered: list[list[_Scored]] = [[] for _ in self.models]
        done = self._driver.project(self.models, cases, _scored, self.workers)
        for block in sorted(done, key=lambda block: block.number):
            ordered[block.om].append(block)
        if not self._rejections_told:
            self._tell_of_rejections(ordered)
        for number, case in enumerate(cases):
            self._note(case.procedure, [b.incidents[number] for own in ordered for b in own])
        strata = [
            Stratum.of(
                model.om.weight, np.concatenate([b.draws for b in own]), model.om.sample_name
            )
            for model, own in zip(self.models, ordered, strict=True)
        ]

        def measure(case: int, name: str) -> SummaryValue:
            joined = [np.concatenate([b.scores[case][name] for b in own]) for own in ordered]
            estimate = summarise(self.statistics[name].summary, joined, strata)
            if np.isnan(estimate.value):
                raise self._not_applicable(name, joined, strata)
            return estimate

        return [{name: measure(n, name) for name in self.statistics} for n in range(len(cases))]

    def never_worked(self, name: str) -> str:
        """What to say of a procedure that has had a result in which its rule never `works`."""
        return never_worked(name, self._causes[name])

    def working(self) -> "Evaluator":
        """For those of the study's procedures whose rules ever work. It warns of the others."""
        procedures = self.study.procedures
        results = self([Situation(procedure) for procedure in procedures])
        kept = tuple(p for p, result in zip(procedures, results, strict=True) if works(result))
        if not (broken := [self.never_worked(p.name) for p in procedures if p not in kept]):
            return self
        if not kept:
            raise InputError(*broken)
        warn(broken)
        study = replace(self.study, procedures=kept)
        return Evaluator(study, self.models, list(self.statistics), self.workers)

    def _note(self, procedure: Procedure, incidents: Sequence[tuple[str, bool]]) -> None:
        name, limits = procedure.name, procedure.management.limits_set
        if cause := next((cause for cause, _ in incidents if cause), ""):
            self._causes.setdefault(name, cause)
        unheld = limits and any(effort for _, effort in incidents)
        if unheld and not self._quiet and name not in self._effort_told:
            self._effort_told.add(name)
            warn([effort_unheld(name, limits)])

    def _tell_of_rejections(self, ordered: Sequence[Sequence["_Scored"]]) -> None:
        self._rejections_told = True
        for model, own in zip(self.models, ordered, strict=True):
            rejected = sum(block.rejected for block in own[:POOL_BLOCKS])
            kept = sum(block.draws.size for block in own[:POOL_BLOCKS])
            warn_of_rejections(model.om.name, rejected / (rejected + kept))

    def _not_applicable(
        self, name: str, joined: Sequence[NDArray[Any]], strata: Sequence[Stratum]
    ) -> InputError:
        lacking = [
            f"'{model.om.name}' (family {model.om.family.name})"
            for model, own, stratum in zip(self.models, joined, strata, strict=True)
            if np.isnan(summarise(self.statistics[name].summary, [own], [stratum]).value)
        ]
        return InputError(
            f"Statistic '{name}' does not apply to operating model {', '.join(lacking)}: some or "
            "all replicates have no value of it. Choose another statistic, or other models."
        )


class _Scored(NamedTuple):
    """One block: each replicate's parameter draw, and its scores by case and statistic.

    `incidents` has, by case, why the rule first failed, and whether it set effort.
    """

    om: int
    number: int
    draws: NDArray[np.int64]
    rejected: int
    scores: list[dict[str, NDArray[Any]]]
    incidents: list[tuple[str, bool]]


def _scored(block: Block) -> _Scored:
    found = _Scored(block.om, block.number, block.worlds.draw, block.worlds.rejected, [], [])
    for case in block.cases:
        found.scores.append({name: score.copy() for name, score in case.scores.items()})
        decisions = case.path.decisions
        found.incidents.append((first_failure(decisions), sets_effort(decisions)))
    return found
