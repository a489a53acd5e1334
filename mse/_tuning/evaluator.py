"""Statistics of many procedures and futures, on the same worlds and random numbers, in memory.

The numbers are exactly those that `mse run` gives for the same settings.
"""

import uuid
import warnings
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mse._conditioning.condition import condition
from mse._conditioning.worlds import BLOCK, POOL_BLOCKS, Conditioned, Worlds, blocks
from mse._errors import InputError, StudyWarning, suggestion
from mse._parallel import Workers
from mse._plugins import Plugin
from mse._projection.loop import Simulator
from mse._running.summary import warn_of_rejections
from mse._statistics.scoring import outcome, scores
from mse._statistics.statistic import Statistic, StatisticsSettings
from mse._statistics.summary import Stratum, summarise
from mse._study.procedure import Procedure
from mse._study.study import Names, Study
from mse.modelling import StockData

FAILURES = "rule_failures"
KEPT_WORLDS = 250_000
"""The most worlds that a process keeps between evaluations. Others are conditioned each time."""
SCORED_AT_ONCE = 1_000_000
"""Cases times replicates."""


class Case(NamedTuple):
    """A procedure, and changes to the future of every operating model."""

    procedure: Procedure
    future: Mapping[str, float] = {}


class Measured(NamedTuple):
    """A statistic, and its Monte Carlo standard error."""

    value: float
    error: float


Result = dict[str, Measured]


class Evaluator:
    """Pools `statistics` over a study's models, whose weights sum to one: see `pooled`."""

    def __init__(
        self, study: Study, models: Sequence[Conditioned], names: Sequence[str], workers: Workers
    ) -> None:
        self.study, self.models, self.workers = study, models, replace(workers, progress=False)
        self.statistics = {name: statistic_of(study, name) for name in (*names, FAILURES)}
        self._batches = _batches(study, models, {n: study._statistics[n] for n in self.statistics})
        self._rejections_told = True

    @classmethod
    def of(
        cls,
        study: Study,
        statistics: Sequence[str],
        workers: Workers,
        *,
        quiet: bool = False,
        **options: bool,
    ) -> "Evaluator":
        """`options` are those of `condition`. If `quiet`, it warns of no fit and no draws."""
        for name in statistics:
            statistic_of(study, name)
        with (
            warnings.catch_warnings(action="ignore", category=StudyWarning)
            if quiet
            else nullcontext()
        ):
            evaluator = cls(study, condition(study, workers, **options), statistics, workers)
        evaluator._rejections_told = quiet
        return evaluator

    def fresh(self) -> "Evaluator":
        """The same fits under the next seed, which shares no draw with this one."""
        seed = (self.study._settings.seed + 1) % 2**63
        models = [replace(model, seed=seed) for model in self.models]
        return Evaluator(self.study._select(seed=seed), models, list(self.statistics), self.workers)

    def __call__(self, cases: Sequence[Case]) -> list[Result]:
        """Each case's statistics. Cases that share a future are quickest side by side."""
        size = max(SCORED_AT_ONCE // (self.study._settings.replicates * len(self.models)), 1)
        pieces = (cases[start : start + size] for start in range(0, len(cases), size))
        return [result for piece in pieces for result in self._evaluate(piece)]

    def _evaluate(self, cases: Sequence[Case]) -> list[Result]:
        tasks = {batch.label: (batch, cases) for batch in self._batches}
        done = dict(self.workers.map(_score, tasks, "Projecting"))
        by_model: dict[str, dict[int, _Scored]] = {}
        for batch in self._batches:
            by_model.setdefault(batch.conditioned.om.name, {}).update(done[batch.label])
        ordered = [[scored[block] for block in sorted(scored)] for scored in by_model.values()]
        if not self._rejections_told:
            self._tell_of_rejections(ordered)
        strata = [
            Stratum.of(model.om.weight, np.concatenate([block.draws for block in own]))
            for model, own in zip(self.models, ordered, strict=True)
        ]

        def measure(case: int, name: str) -> Measured:
            joined = [np.concatenate([b.scores[case][name] for b in own]) for own in ordered]
            estimate = summarise(self.statistics[name].summary, joined, strata)
            if np.isnan(estimate.value):
                raise self._not_applicable(name, joined, strata)
            return Measured(estimate.value, estimate.error)

        return [{name: measure(n, name) for name in self.statistics} for n in range(len(cases))]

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


def pooled(study: Study, om: Names = None) -> Study:
    """The study with only the models to pool: its reference set, some of it, or one trial."""
    study._require(models=True)
    reference = [name for name, weight in study.operating_models.items() if weight]
    chosen = study._select(reference if om is None else om)
    if len(chosen._models) == 1:
        return replace(chosen, _models=(replace(chosen._models[0], weight=1.0),))
    if unweighted := [name for name, weight in chosen.operating_models.items() if not weight]:
        raise InputError(
            f"om: '{unweighted[0]}' has no weight, so it is never pooled with others. Name it "
            "alone, or name only models of the reference set."
        )
    return chosen


def statistic_of(study: Study, name: str) -> Statistic:
    if name not in study._statistics:
        raise InputError(f"There is no statistic '{name}'. {suggestion(name, study._statistics)}")
    return study._statistics[name].load()


@dataclass(frozen=True, eq=False)
class _Batch:
    """The blocks of one model that share their worlds, each as its number and size.

    `token` is unique to the evaluator. A worker keeps the first copy that it is sent, and with it
    the built model and the worlds.
    """

    token: str
    label: str
    conditioned: Conditioned
    blocks: tuple[tuple[int, int], ...]
    statistics: Mapping[str, Plugin]
    settings: StatisticsSettings
    data: StockData
    years: NDArray[np.int64]
    keeps: bool
    kept: dict[int, Worlds] = field(default_factory=dict)

    def worlds(self, block: int, count: int) -> Worlds:
        worlds = self.kept.get(count) or self.conditioned.worlds(block % POOL_BLOCKS, count)
        return self.kept.setdefault(count, worlds) if self.keeps else worlds

    def __reduce__(self) -> tuple[Any, ...]:
        return _resident, ({**vars(self), "kept": {}},)


class _Scored(NamedTuple):
    """One block: each replicate's parameter draw, and its scores by case and statistic."""

    draws: NDArray[np.int64]
    rejected: int
    scores: list[dict[str, NDArray[Any]]]


def _batches(
    study: Study, models: Sequence[Conditioned], statistics: Mapping[str, Plugin]
) -> list[_Batch]:
    token, settings = uuid.uuid4().hex, study._settings
    shared = statistics, settings.statistics, study._data, study._years
    batches, held = [], 0
    for model in models:
        for pool, group in groupby(blocks(settings.replicates), lambda b: b[0] % POOL_BLOCKS):
            own, label = tuple(group), f"block {pool} of operating model '{model.om.name}'"
            held += own[0][1]
            batches.append(_Batch(token, label, model, own, *shared, held <= KEPT_WORLDS))
    return batches


def _resident(fields: dict[str, Any]) -> _Batch:
    return _residents(fields["token"]).setdefault(fields["label"], _Batch(**fields))


@lru_cache(maxsize=2)
def _residents(token: str) -> dict[str, _Batch]:
    return {}


def _score(task: tuple[_Batch, Sequence[Case]]) -> dict[int, _Scored]:
    batch, cases = task
    statistics, scored = {name: plugin.load() for name, plugin in batch.statistics.items()}, {}
    for block, count in batch.blocks:
        worlds, found = batch.worlds(block, count), []
        noise = batch.conditioned.noise(block * BLOCK, block * BLOCK + count)
        for future, group in groupby(cases, lambda case: case.future):
            om = batch.conditioned.with_future(**future).om
            simulator = Simulator(om, worlds, batch.data, noise, batch.years)
            for procedure, _ in group:
                result = outcome(simulator, procedure, simulator.project(procedure), batch.settings)
                found.append({n: s.copy() for n, s in scores(statistics, result).items()})
        scored[block] = _Scored(worlds.draw, worlds.rejected, found)
    return scored
