"""What an earlier run simulated for the years that have since been observed."""

import json
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mse._base.errors import InputError
from mse._results.circumstances import SimulatedData, evaluated_protocol
from mse._results.reading import ResultsLike, open_results, results_path
from mse._simulation.observations import Floats
from mse._study.circumstances import REPORTED_CATCH, Protocol
from mse.modelling import StockData

MOST_REPLICATES = 10_000
"""Of each operating model. More would not move the ends of an interval."""


class Revision(NamedTuple):
    """Today's index over the one evaluated, and the most that any year departs from that."""

    scale: float
    departure: float


@dataclass(frozen=True)
class Evaluation:
    """`simulated` is by procedure and watched series, on the scale of today's data.

    Its arrays are (replicate, year) over `years`, with the reference set's replicates one after
    another, and NaN where nothing was simulated. `revisions` has every index of today's that the
    results hold.
    """

    name: str
    attributes: dict[str, Any]
    procedures: dict[str, Any]
    protocol: Protocol
    projected_years: NDArray[np.int64]
    weights: Floats
    years: NDArray[np.int64]
    simulated: dict[str, dict[str, Floats]]
    revisions: dict[str, Revision]


def real_values(data: StockData, series: str, years: NDArray[np.int64]) -> Floats:
    """An index or the reported catch, with NaN where there is none."""
    return data.tables["catch" if series == REPORTED_CATCH else "indices"].values_in(series, years)


def read_evaluation(
    results: ResultsLike, procedures: list[str], data: StockData, protocol: Protocol
) -> Evaluation:
    """The chosen procedures that the results hold, up to the last year of the `data`."""
    path, indices = results_path(results), data.tables.get("indices")
    last_year = max(int(table.years[-1]) for table in data.tables.values())
    with open_results(results) as future, open_results(results, "history") as history:
        if "observed_index" not in future:
            raise InputError(f"{path}: holds no yearly values. Run without --trajectories 0.")
        if future.attrs["deterministic"]:
            raise InputError(f"{path}: holds no random errors. Run without --deterministic.")
        if not (models := np.flatnonzero(future.weight.values > 0).tolist()):
            raise InputError(f"{path}: holds only trials. Run the reference set.")
        run = SimulatedData(future.sel(year=slice(last_year)), history)
        count = min(future.sizes["replicate"], MOST_REPLICATES)
        names = [name for name in (indices.columns if indices else ()) if name in run.indices]
        today = {n: real_values(data, n, history.year.values) for n in names}
        simulated = {
            procedure: {
                name: run.values(name, procedure, dict.fromkeys(models, count), today.get(name))
                for name in protocol.watched(names)
            }
            for procedure in procedures
            if procedure in future.procedure.values
        }
        study, weights = json.loads(future.attrs["study"]), future.weight.values[models]
        return Evaluation(
            study["name"],
            future.attrs,
            study["resolved"]["procedures"],
            evaluated_protocol(study),
            future.year.values,
            np.repeat(weights / weights.sum() / count, count),
            run.years,
            simulated,
            {n: _revision([run.log_ratios(n, om, today[n]) for om in models]) for n in names},
        )


def _revision(log_ratios: list[Floats]) -> Revision:
    """From the model whose own index is most like today's."""
    found = [
        Revision(float(np.exp(each.mean())), float(np.expm1(np.abs(each - each.mean()).max())))
        for each in log_ratios
        if each.size
    ]
    return min(found, key=lambda each: each.departure, default=Revision(np.nan, np.nan))
