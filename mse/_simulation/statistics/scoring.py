"""Score one procedure's trajectories, replicate by replicate."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse._base.errors import InputError
from mse._base.failures import FAILURE, describe
from mse._simulation.loop import Simulator, Trajectories
from mse._simulation.outputs import OUTPUTS, WHOLE
from mse._simulation.statistics.statistic import Outcome, Statistic
from mse._study.calendar import Schedule
from mse._study.procedure import Procedure
from mse._study.record import Scored
from mse._study.statistics import StatisticsSettings
from mse.modelling import StockData, at_year, leaves

NOT_APPLICABLE = -1
"""Stands for NaN in the yearly scores of a worst-year statistic, which are kept as bytes."""


def outcome(
    simulator: Simulator, procedure: Procedure, path: Trajectories, settings: StatisticsSettings
) -> Outcome:
    """Raises if the family has broken its contract, so that no NaN passes for a result."""
    worlds, years = simulator.worlds, simulator.years
    today = at_year(worlds.history.years, -1 - simulator.settled)
    for name in ("spawning_biomass", "catch", "abundance"):
        values = path.outputs[name]
        if not (values.min() >= 0 and values.max() < np.inf):
            raise InputError(
                f"Operating model '{simulator.om.name}' gave a negative, infinite or NaN {name} "
                f"under procedure '{procedure.name}'."
            )
    arrays = {name: path.outputs[name].T for name, each in OUTPUTS.items() if each.is_plain}
    arrays |= {name: point[:] for name, point in worlds.reference._asdict().items()}
    arrays["biomass_today"] = today.spawning_biomass[:]
    arrays["abundance_today"] = simulator.abundance_today
    arrays["observed_index"] = {n: index.T for n, index in path.outputs["observed_index"].items()}
    for name, whole in WHOLE.items():
        split = path.outputs.get(name, path.outputs[whole][:, None]).transpose(1, 2, 0)
        arrays[name] = dict(zip(simulator.parts[str(OUTPUTS[name].by)], split, strict=True))
    return outcome_of(
        arrays,
        procedure,
        simulator.data,
        years,
        settings,
        _never_fished=lambda own: simulator.never_fished[own - years[-1] - 1].T,
        _at_spr=simulator.stock.harvest_at_spr,
    )


def outcome_of(
    arrays: dict[str, Any],
    procedure: Procedure,
    data: StockData,
    years: NDArray[np.int64],
    settings: StatisticsSettings,
    **lazy: Any,
) -> Outcome:
    """From the fields that differ among replicates, whether just projected or stored."""
    schedule, count = Schedule.of(procedure.management, data), len(arrays["tac"])
    arrays = arrays | {
        "last_tac": np.full(count, schedule.last_tac),
        "last_catch": np.full(count, data.reported_catch[-1]),
        "agreed": years < schedule.first_open,
        "decided": np.array([schedule.is_due(year) for year in years.tolist()]),
    }
    for array in leaves(arrays):
        array.flags.writeable = False
    decisions = int(arrays["decided"].sum())
    return Outcome(years=years, decisions=decisions, settings=settings, **arrays, **lazy)


def scores(statistics: Mapping[str, Scored], result: Outcome) -> dict[str, NDArray[Any]]:
    """By statistic: (replicate,) floats, or (replicate, year) bytes for a worst-year one."""
    periods = {statistic.period for statistic in statistics.values()}
    during = {period: result.during(*period) if period else result for period in periods}
    found = {}
    for name, (plugin, period) in statistics.items():
        with plugin.fresh() as statistic:
            found[name] = score = _score(name, statistic, during[period])
        if period and score.ndim == 2:  # Other years score zero, so that none can be the worst.
            outside = period[0] - result.years[0], result.years[-1] - period[1]
            found[name] = np.pad(score, ((0, 0), outside))
    return found


def _score(name: str, statistic: Statistic, result: Outcome) -> NDArray[Any]:
    by_year = statistic.summary == "worst_year"
    shape = result.tac.shape if by_year else result.tac.shape[:1]
    try:
        score = np.asarray(statistic(result))
        score = score if by_year and score.dtype == bool else score.astype(np.float64, copy=False)
    except FAILURE as error:
        raise InputError(f"Statistic '{name}' failed: {describe(error)}") from error
    if score.shape != shape:
        raise InputError(f"Statistic '{name}' gave shape {score.shape}; it must give {shape}.")
    if not by_year:
        return score
    if score.dtype != bool:
        if not np.isin(score[~np.isnan(score)], (0, 1)).all():
            raise InputError(f"Statistic '{name}' is a worst-year one, so must give true or false.")
        score = np.nan_to_num(score, nan=NOT_APPLICABLE)
    return score.astype(np.int8)
