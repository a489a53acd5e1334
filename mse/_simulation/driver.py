"""The one driver that every verb projects through: each block of each model, on some worker."""

import threading
import uuid
from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import groupby
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from mse._base.workers import Workers
from mse._conditioning.worlds import BLOCK, POOL_BLOCKS, Conditioned, Worlds, blocks
from mse._simulation.extras import own_assessment
from mse._simulation.loop import Simulator, Trajectories
from mse._simulation.scrutiny import is_repeatable
from mse._simulation.shortcut import AssessedStock
from mse._simulation.statistics.scoring import outcome, scores
from mse._simulation.statistics.statistic import Outcome
from mse._study.management import Management
from mse._study.procedure import Procedure
from mse._study.record import Scored, StudyRecord
from mse._study.statistics import StatisticsSettings
from mse.modelling import StockData

Kept = TypeVar("Kept")

SPARE_BYTES = 30_000_000
"""Once glibc has freed a block this large, it keeps twice as much for reuse. Otherwise it gives
each year's arrays back to the system, which has to clear them for the next."""


class Situation(NamedTuple):
    """A procedure, and changes to the future of every operating model."""

    procedure: Procedure
    future: Mapping[str, Any] = {}


class Projected(NamedTuple):
    """One case in one block. Its arrays are good only until the next case is projected."""

    simulator: Simulator
    path: Trajectories
    outcome: Outcome
    scores: dict[str, NDArray[Any]]
    procedure: Procedure
    repeatable: bool


class Block(NamedTuple):
    """Block `number` of the model at position `om`. Each case is projected as it is asked for."""

    om: int
    number: int
    worlds: Worlds
    cases: Iterator[Projected]


@dataclass(frozen=True, eq=False)
class Driver:
    """What all blocks share. A process keeps up to `kept_worlds` worlds between calls.

    `fit` is the study's own assessment, if any rule asks to see one.
    """

    data: StockData
    years: NDArray[np.int64]
    replicates: int
    statistics: Mapping[str, Scored]
    settings: StatisticsSettings
    management: Management
    fit: AssessedStock | None
    kept_worlds: int = 0
    token: str = field(default_factory=lambda: uuid.uuid4().hex, init=False)

    @classmethod
    def of(
        cls, study: StudyRecord, statistics: Iterable[str], workers: Workers, kept_worlds: int = 0
    ) -> "Driver":
        settings, scored = study.settings, study.scored
        chosen = {name: scored[name] for name in statistics}
        shared = settings.statistics, settings.management, own_assessment(study, workers)
        return cls(study.data, study.years, settings.replicates, chosen, *shared, kept_worlds)

    def project(
        self,
        models: Sequence[Conditioned],
        cases: Sequence[Situation],
        keep: Callable[[Block], Kept],
        workers: Workers,
        done: Container[tuple[int, int]] = (),
    ) -> Iterator[Kept]:
        """What `keep`, which runs on the worker, makes of each block, as they finish.

        Blocks that are `done`, by model and number, are left out.
        """
        tasks, held = {}, 0
        for om, model in enumerate(models):
            for number, count in blocks(self.replicates):
                held += count * (number < POOL_BLOCKS)
                pool = _Pool(om, number % POOL_BLOCKS, count, held <= self.kept_worlds)
                if (om, number) not in done:
                    label = f"block {number} of operating model '{model.om.name}'"
                    tasks[label] = _Task(self, model, pool, number, cases, keep)
        return (kept for _, kept in workers.map(_run, tasks, "Projecting"))


class _Pool(NamedTuple):
    """The first `size` worlds of a model's pool, and whether a process `keeps` them."""

    om: int
    number: int
    size: int
    keeps: bool


class _Task(NamedTuple):
    driver: Driver
    model: Conditioned
    pool: _Pool
    number: int
    cases: Sequence[Situation]
    keep: Callable[[Block], Any]


def _run(task: _Task) -> Any:
    np.empty(SPARE_BYTES, np.uint8)
    held = _held(task.driver.token)
    if task.pool not in held:
        for pool in [pool for pool in held if not pool.keeps]:
            del held[pool]
        held[task.pool] = task.model, task.model.worlds(task.pool.number, task.pool.size)
    model, worlds = held[task.pool]
    return task.keep(Block(task.pool.om, task.number, worlds, _projected(task, model, worlds)))


_thread = threading.local()


def _held(token: str) -> dict[_Pool, tuple[Conditioned, Worlds]]:
    """This thread's built models and worlds, for one of the last two drivers."""
    if not hasattr(_thread, "held"):
        _thread.held = lru_cache(maxsize=2)(lambda token: {})
    return _thread.held(token)


def _projected(task: _Task, model: Conditioned, worlds: Worlds) -> Iterator[Projected]:
    driver, start = task.driver, task.number * BLOCK
    noise = model.noise(start, start + task.pool.size)
    for future, cases in groupby(task.cases, lambda case: case.future):
        om = model.om.with_future(**future)
        fits = driver.fit, model.fit.mode
        simulator = Simulator(
            om, worlds, driver.data, noise, driver.years, driver.management, *fits
        )
        for procedure, _ in cases:
            path = simulator.project(procedure)
            result = outcome(simulator, procedure, path, driver.settings)
            repeatable = bool(task.number) or is_repeatable(procedure, path.decisions)
            yield Projected(
                simulator, path, result, scores(driver.statistics, result), procedure, repeatable
            )
