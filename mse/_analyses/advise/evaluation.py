"""What an earlier run simulated for the years that have since been observed."""

import json
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mse._base.errors import InputError
from mse._results.reading import ResultsLike, open_results, results_path
from mse._simulation.observations import Floats
from mse._tables import Table

MOST_REPLICATES = 10_000
"""Of each operating model. More would not move the ends of an interval."""


class Revision(NamedTuple):
    """Today's index over the one evaluated, and the most that any year departs from that."""

    scale: float
    departure: float


@dataclass(frozen=True)
class Evaluation:
    """Arrays are (replicate, year), with the reference set's replicates one after another.

    `indices` and `catch` are by procedure. `indices` run over `index_years`, are on the scale of
    today's data, and are NaN where nothing was simulated. `catch` is what was reported.
    """

    name: str
    attributes: dict[str, Any]
    procedures: dict[str, Any]
    projected_years: NDArray[np.int64]
    weights: Floats
    index_years: NDArray[np.int64]
    indices: dict[str, dict[str, Floats]]
    catch: dict[str, Floats]
    revisions: dict[str, Revision]


def read_evaluation(
    results: ResultsLike, procedures: list[str], indices: Table | None, last_year: int
) -> Evaluation:
    """The chosen procedures that the results hold, up to `last_year`."""
    path = results_path(results)
    with open_results(results) as future, open_results(results, "history") as history:
        if "observed_index" not in future:
            raise InputError(f"{path}: holds no yearly values. Run without --trajectories 0.")
        if future.attrs["deterministic"]:
            raise InputError(f"{path}: holds no random errors. Run without --deterministic.")
        if not (models := future.om.values[future.weight.values > 0]).size:
            raise InputError(f"{path}: holds only trials. Run the reference set.")
        study = json.loads(future.attrs["study"])
        held = [name for name in procedures if name in future.procedure.values]
        names = [n for n in (indices.columns if indices else ()) if n in future.series.values]
        part = {"om": models, "replicate": slice(MOST_REPLICATES - 1)}
        projected = future.year.values
        future = future.sel(part).sel(year=slice(last_year))
        past = history.observed_index.sel(part)
        count = future.sizes["replicate"]

        simulated: dict[str, dict[str, Floats]] = {procedure: {} for procedure in held}
        revisions = {}
        for name in names:
            assert indices is not None
            before = past.sel(series=name).values
            is_real = (before == before[:, :1]).all(axis=1)
            today = indices.values_in(name, past.year.values)
            scales, revisions[name] = _scales(np.where(is_real, before[:, 0], np.nan), today)
            before = np.where(is_real[:, None], np.nan, before)
            for procedure in held:
                after = future.observed_index.sel(procedure=procedure, series=name).values
                whole = np.concatenate([before, after], axis=-1) * scales[:, None, None]
                simulated[procedure][name] = np.concatenate(whole)
        catch = {}
        for procedure in held:
            under = future.sel(procedure=procedure)
            catch[procedure] = np.concatenate(under.catch.values - under.unreported_catch.values)
        weights = np.repeat(future.weight.values / future.weight.values.sum() / count, count)
        years = np.concatenate([past.year.values, future.year.values])
    evaluated = study["resolved"]["procedures"]
    return Evaluation(
        study["name"],
        future.attrs,
        evaluated,
        projected,
        weights,
        years,
        simulated,
        catch,
        revisions,
    )


def _scales(evaluated: Floats, today: Floats) -> tuple[Floats, Revision]:
    """By model, the geometric mean of today's index over its own, in the years that both have.

    A standardised index is estimated afresh each season, and its scale is arbitrary.
    """
    with np.errstate(all="ignore"):  # A zero says nothing of the scale.
        log_ratios = np.ma.masked_invalid(np.log(today / evaluated))
    means = log_ratios.mean(axis=1)
    if not means.count():
        return np.ones(len(evaluated)), Revision(np.nan, np.nan)
    departures = np.abs(log_ratios - means[:, None]).max(axis=1)
    nearest = departures.argmin()
    revision = Revision(float(np.exp(means[nearest])), float(np.expm1(departures[nearest])))
    return np.exp(means.filled(0)), revision
