"""The unit of work: one block of one operating model's replicates, under every procedure."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse._conditioning.worlds import BLOCK, POOL_BLOCKS, Conditioned, Worlds
from mse._plugins import Plugin
from mse._projection.loop import Simulator
from mse._projection.observations import Floats
from mse._results.journal import Done
from mse._results.layout import FUTURE_ONLY, YEARLY, Axes
from mse._results.raw import Piece, RawFile, Receipt
from mse._statistics.scoring import outcome, scores
from mse._statistics.statistic import StatisticsSettings
from mse._study.procedure import Procedure
from mse.modelling import StockData


@dataclass(frozen=True)
class Job:
    """What all the blocks of one operating model share. `token` is unique to it and to this run.

    With no `file`, as on a cluster, the numbers go back to the caller to be written.
    """

    token: str
    om: int = field(compare=False)
    conditioned: Conditioned = field(compare=False)
    procedures: tuple[Procedure, ...] = field(compare=False)
    statistics: Mapping[str, Plugin] = field(compare=False)
    settings: StatisticsSettings = field(compare=False)
    data: StockData = field(compare=False)
    years: NDArray[np.int64] = field(compare=False)
    axes: Axes = field(compare=False)
    file: RawFile | None = field(compare=False)


def run_block(task: tuple[Job, int, int]) -> tuple[Done, list[Piece]]:
    """Project a block, given its number and size. Returns any pieces that are still to write."""
    job, block, count = task
    job, worlds = _conditioned(job, block % POOL_BLOCKS, count)
    start, errors = block * BLOCK, [""] * len(job.procedures)
    noise = job.conditioned.noise(start, start + count)
    simulator = Simulator(job.conditioned.om, worlds, job.data, noise, job.years)
    pieces = chain(_past(job, simulator), _future(job, simulator, errors))
    if job.file is not None:
        return Done(job.om, block, worlds.rejected, errors, job.file.write(pieces)), []
    unwritten = [piece._replace(values=piece.values.copy()) for piece in pieces]
    return Done(job.om, block, worlds.rejected, errors, Receipt([], 0)), unwritten


@lru_cache(maxsize=1)
def _conditioned(job: Job, pool: int, count: int) -> tuple[Job, Worlds]:
    """Blocks that share worlds come one after another. The job is kept for its built model."""
    return job, job.conditioned.worlds(pool, count)


def _future(job: Job, simulator: Simulator, errors: list[str]) -> Iterator[Piece]:
    """Project each procedure in turn. Its pieces are good only until the next one starts."""
    statistics = {name: plugin.load() for name, plugin in job.statistics.items()}
    start, kept = simulator.noise.start, _kept(job, simulator)
    for number, procedure in enumerate(job.procedures):
        path = simulator.project(procedure)
        result = outcome(simulator, procedure, path, job.settings)
        errors[number] = next(iter(path.errors), "")
        index = (job.om, number, start)
        for name, score in scores(statistics, result).items():
            yield Piece(f"scores/{name}", index, score)
        if kept:
            arrays = path._asdict() | {"depletion": result.depletion.T}
            for name in YEARLY | FUTURE_ONLY:
                yield Piece(name, index, _stored(arrays[name], len(job.years), kept, job.axes))


def _past(job: Job, simulator: Simulator) -> Iterator[Piece]:
    worlds, index = simulator.worlds, (job.om, simulator.noise.start)
    yield Piece("scores/draw", index, worlds.draw)
    if not (kept := _kept(job, simulator)):
        return
    past = worlds.history.years
    arrays = {
        "spawning_biomass": past.spawning_biomass,
        "depletion": past.spawning_biomass / worlds.reference.unfished_biomass,
        "catch": past.catch if past.other_catch is None else past.catch + past.other_catch,
        "harvest_rate": past.harvest_rate,
        "recruitment": past.recruitment,
        "observed_index": {name: survey.past for name, survey in simulator.surveys.items()},
    }
    for name, array in arrays.items():
        yield Piece(
            f"history/{name}", index, _stored(array, len(job.axes.past_years), kept, job.axes)
        )
    for name, point in worlds.reference._asdict().items():
        yield Piece(f"history/{name}", index, point[:kept])


def _kept(job: Job, simulator: Simulator) -> int:
    return min(max(job.axes.kept - simulator.noise.start, 0), simulator.noise.replicates)


def _stored(array: Floats | dict[str, Floats], years: int, kept: int, axes: Axes) -> NDArray[Any]:
    """From (year, replicate) to (replicate, year), with NaN for years or series that it lacks."""
    if isinstance(array, dict):
        lacking = np.empty((0, kept))
        series = [_stored(array.get(name, lacking), years, kept, axes) for name in axes.series]
        return series[0] if len(series) == 1 else np.stack(series, axis=-1)
    if len(array) == years:
        return array[:, :kept].T
    return np.pad(array[:, :kept].T, ((0, 0), (years - len(array), 0)), constant_values=np.nan)
