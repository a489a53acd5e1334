"""Turn a projected block into pieces of the results file, on the worker that projected it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse._results.journal import Done
from mse._results.layout import LOCKED_SHUT, NEVER_KNOWN, SETS_EFFORT, UNREPEATABLE, Dimensions
from mse._results.raw import Piece, RawFile, Receipt
from mse._simulation.driver import Block, Projected
from mse._simulation.loop import Simulator
from mse._simulation.observations import Floats
from mse._simulation.outputs import OUTPUTS, WHOLE, of_truth
from mse._simulation.scrutiny import first_failure, locked_shut, sets_effort
from mse.modelling import TINY, at_year


@dataclass(frozen=True)
class Writer:
    """With no `file`, as on a cluster, the numbers go back to the caller to be written."""

    axes: Dimensions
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


def _future(position: tuple[int, int], case: Projected, axes: Dimensions) -> Iterator[Piece]:
    index, kept = (*position, case.simulator.noise.start), _kept(axes, case.simulator)
    for name, score in case.scores.items():
        yield Piece(f"scores/{name}", index, score)
    locked = locked_shut(case.procedure, case.path.decisions, case.simulator.noise.replicates)
    of_all = UNREPEATABLE * (not case.repeatable) + SETS_EFFORT * sets_effort(case.path.decisions)
    yield Piece("scores/incidents", index, LOCKED_SHUT * locked + of_all)
    if kept:
        arrays = case.path.outputs
        arrays = arrays | _dynamic(arrays, case.simulator, axes, slice(-len(arrays["tac"]), None))
        if "assessment" in axes.has:
            arrays |= _assessments(case)
        yield from _yearly(arrays, index, case.simulator, axes, past=False)


def _past(om: int, simulator: Simulator, axes: Dimensions) -> Iterator[Piece]:
    worlds, index = simulator.worlds, (om, simulator.noise.start)
    yield Piece("scores/draw", index, worlds.draw)
    if not (kept := _kept(axes, simulator)):
        return
    years = slice(len(simulator.om.data.years) - simulator.settled)
    arrays = of_truth(at_year(simulator.past, years))
    arrays["depletion"] = arrays["spawning_biomass"] / worlds.reference.unfished_biomass
    arrays["observed_index"] = {
        name: simulator.past_index(name, axes.slowest)[years] for name in simulator.surveys
    }
    arrays |= _dynamic(arrays, simulator, axes, years)
    yield from _yearly(arrays, index, simulator, axes, past=True)
    points = worlds.reference._asdict() | {"abundance_today": simulator.abundance_today}
    for name, point in points.items():
        yield Piece(f"history/{name}", index, point[:kept])


def _dynamic(arrays: dict[str, Any], simulator: Simulator, axes: Dimensions, years: slice) -> Any:
    if "dynamic" not in axes.has:
        return {}
    baseline = simulator.never_fished[years]
    depletion = arrays["spawning_biomass"] / np.maximum(baseline, TINY)
    return {"dynamic_unfished_biomass": baseline, "dynamic_depletion": depletion}


def _assessments(case: Projected) -> dict[str, Floats]:
    """NaN in years with no assessment. The last one ends in its TAC's year."""
    first, decisions = case.simulator.years[0], case.path.decisions * case.procedure.is_assessed
    biomass, converged, hindsight = np.full((3, *case.path.outputs["tac"].shape), np.nan)
    for obs, _ in decisions:
        stock, row = obs.assessment, obs.year - first
        biomass[row], converged[row] = stock.spawning_biomass, stock.converged
    if decisions and (past := stock.past.get("spawning_biomass")) is not None:
        past = np.where(stock.converged, past.T[-row - 1 :], np.nan)
        hindsight[row + 1 - len(past) : row + 1] = past
    found = {"spawning_biomass": biomass, "converged": converged, "hindsight": hindsight}
    return {f"assessments/{name}": values for name, values in found.items()}


def _kept(axes: Dimensions, simulator: Simulator) -> int:
    return min(max(axes.kept - simulator.noise.start, 0), simulator.noise.replicates)


def _yearly(
    arrays: dict[str, Any],
    index: tuple[int, ...],
    simulator: Simulator,
    axes: Dimensions,
    past: bool,
) -> Iterator[Piece]:
    """With NaN for the years, series, fleets or areas that this model lacks."""
    own, kept = simulator.parts, _kept(axes, simulator)
    years = len(axes.past_years if past else simulator.years)
    for name, path in axes.paths(past=past).items():
        if path in NEVER_KNOWN:
            continue
        if (by := OUTPUTS[name].by) is None:
            yield Piece(path, index, _stored(arrays[name], years, kept))
            continue
        split = arrays[name] if name in arrays else arrays[WHOLE[name]][:, None]
        if not isinstance(split, dict):
            split = dict(zip(own[by], split.swapaxes(0, 1), strict=True))
        parts = [
            _stored(split.get(part, np.empty((0, kept))), years, kept) for part in axes.parts[by]
        ]
        yield Piece(path, index, parts[0] if len(parts) == 1 else np.stack(parts, axis=-1))


def _stored(array: Floats, years: int, kept: int) -> NDArray[Any]:
    """From (year, replicate) to (replicate, year), with NaN before its first year."""
    if len(array) == years:
        return array[:, :kept].T
    return np.pad(array[:, :kept].T, ((0, 0), (years - len(array), 0)), constant_values=np.nan)
