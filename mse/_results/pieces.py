"""Turn a projected block into pieces of the results file, on the worker that projected it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse._results.journal import Done
from mse._results.layout import FUTURE_ONLY, LOCKED_SHUT, SETS_EFFORT, UNREPEATABLE, YEARLY, Axes
from mse._results.raw import Piece, RawFile, Receipt
from mse._simulation.driver import Block, Projected
from mse._simulation.loop import Simulator
from mse._simulation.observations import Floats
from mse._simulation.scrutiny import first_failure, locked_shut, sets_effort
from mse.modelling import at_year


@dataclass(frozen=True)
class Writer:
    """With no `file`, as on a cluster, the numbers go back to the caller to be written."""

    axes: Axes
    file: RawFile | None

    def __call__(self, block: Block) -> tuple[Done, list[Piece]]:
        """The block's record, and any pieces that are still to write."""
        errors: list[str] = []

        def pieces() -> Iterator[Piece]:
            for number, case in enumerate(block.cases):
                errors.append(first_failure(case.path.decisions))
                yield from () if number else _past(block.om, case.simulator, self.axes)
                yield from _future((block.om, number), case, self.axes)

        if self.file is None:
            receipt = Receipt([], 0)
            unwritten = [piece._replace(values=piece.values.copy()) for piece in pieces()]
        else:
            receipt, unwritten = self.file.write(pieces()), []
        return Done(block.om, block.number, block.worlds.rejected, errors, receipt), unwritten


def _future(position: tuple[int, int], case: Projected, axes: Axes) -> Iterator[Piece]:
    index, kept = (*position, case.simulator.noise.start), _kept(axes, case.simulator)
    for name, score in case.scores.items():
        yield Piece(f"scores/{name}", index, score)
    locked = locked_shut(case.procedure, case.path.decisions, case.simulator.noise.replicates)
    of_all = UNREPEATABLE * (not case.repeatable) + SETS_EFFORT * sets_effort(case.path.decisions)
    yield Piece("scores/incidents", index, LOCKED_SHUT * locked + of_all)
    arrays = case.path._asdict() | {"depletion": case.outcome.depletion.T}
    for name in YEARLY | FUTURE_ONLY if kept else ():
        yield Piece(name, index, _stored(arrays[name], len(case.outcome.years), kept, axes))


def _past(om: int, simulator: Simulator, axes: Axes) -> Iterator[Piece]:
    worlds, index = simulator.worlds, (om, simulator.noise.start)
    yield Piece("scores/draw", index, worlds.draw)
    if not (kept := _kept(axes, simulator)):
        return
    years = slice(len(simulator.om.data.years) - simulator.settled)
    past = at_year(worlds.history.years, years)
    arrays = {
        "spawning_biomass": past.spawning_biomass,
        "depletion": past.spawning_biomass / worlds.reference.unfished_biomass,
        "catch": past.catch if past.other_catch is None else past.catch + past.other_catch,
        "harvest_rate": past.harvest_rate,
        "recruitment": past.recruitment,
        "observed_index": {
            name: simulator.past_index(name, axes.slowest)[years] for name in simulator.surveys
        },
    }
    for name, array in arrays.items():
        yield Piece(f"history/{name}", index, _stored(array, len(axes.past_years), kept, axes))
    for name, point in worlds.reference._asdict().items():
        yield Piece(f"history/{name}", index, point[:kept])


def _kept(axes: Axes, simulator: Simulator) -> int:
    return min(max(axes.kept - simulator.noise.start, 0), simulator.noise.replicates)


def _stored(array: Floats | dict[str, Floats], years: int, kept: int, axes: Axes) -> NDArray[Any]:
    """From (year, replicate) to (replicate, year), with NaN for years or series that it lacks."""
    if isinstance(array, dict):
        lacking = np.empty((0, kept))
        series = [_stored(array.get(name, lacking), years, kept, axes) for name in axes.series]
        return series[0] if len(series) == 1 else np.stack(series, axis=-1)
    if len(array) == years:
        return array[:, :kept].T
    return np.pad(array[:, :kept].T, ((0, 0), (years - len(array), 0)), constant_values=np.nan)
