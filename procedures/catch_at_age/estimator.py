"""The estimator: lay the data out, fit, and forecast."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field

import mse
from mse import Estimate, Observations
from mse.modelling import TINY, Biology, map_tree
from procedures.catch_at_age.beliefs import beliefs
from procedures.catch_at_age.design import CATCH, Data, Design, Floats, Unknowns, laid_out

Positive = Annotated[float, Field(gt=0)]
Amounts = list[Annotated[float, Field(ge=0)]]

AFRESH, FROM_THE_LAST = 1e-6, 0.02
"""What the last step of a search may promise, in units of the log likelihood."""
HIGHEST_FIRST_F = 2.0


@mse.rule(sees=("catch_at_age", "surveys_at_age", "biology"))
def catch_at_age(
    obs: Observations,
    *,
    mortality: Positive | list[Positive] | None = None,
    stock_weight: Amounts | None = None,
    catch_weight: Amounts | None = None,
    maturity: list[Annotated[float, Field(ge=0, le=1)]] | None = None,
    selectivity: Amounts | None = None,
    steepness: Annotated[float, Field(gt=0.2, le=1)] | None = None,
    recruitment_sd: Positive | None = None,
    selectivity_drift: Annotated[float, Field(ge=0)] = 0.0,
    series: str | Annotated[list[str], Field(min_length=1)] | None = None,
    age_data: bool = True,
    catch_sd: Positive = 0.05,
    min_sd: Positive = 0.1,
) -> Estimate:
    """Fit the catches, their ages and the indices, and forecast the year of the TAC.

    The first seven keywords are beliefs, which by default are those of the study's own fit. Lists
    are by age. `selectivity_drift` is the SD of its yearly steps on the log scale. The fit uses all
    indices, or `series`, and without `age_data` it is an age-structured production model.
    """
    from procedures.catch_at_age.forecast import estimate

    stated = {
        "mortality": mortality,
        "stock_weight": stock_weight,
        "catch_weight": catch_weight,
        "maturity": maturity,
        "selectivity": selectivity,
        "steepness": steepness,
        "recruitment_sd": recruitment_sd,
    }
    believed = beliefs(obs, stated)
    names = [series] if isinstance(series, str) else series or obs.indices
    errors = {"drift_sd": selectivity_drift, "catch_sd": catch_sd, "min_sd": min_sd}
    design, data = laid_out(obs, believed, [*dict.fromkeys(names)], age_data=age_data, **errors)
    fitted = _refit(design, data, believed, obs.state)
    return estimate(design, believed, fitted)


def _refit(design: Design, data: Data, believed: Biology, state: dict[str, Any]) -> Any:
    """From each replicate's last fit or, if it has none or that fails, from the beliefs."""
    from procedures.catch_at_age.fitting import fit, of_replicates

    fitted, failed = None, np.ones(data.logs.shape[-1], bool)
    if state:
        *last, catch = (np.moveaxis(array, 0, -1) for array in state["last"])
        fitted = fit(design, data, _carried_on(Unknowns(*last), catch, design, data), FROM_THE_LAST)
        failed = ~fitted.converged
    if failed.any():
        logs = data.logs[..., failed]
        is_shared = np.array_equal(logs, np.broadcast_to(logs[..., :1], logs.shape), equal_nan=True)
        own = data._replace(logs=logs[..., :1] if is_shared else logs)
        anew = fit(design, own, _as_believed(design, own, believed), AFRESH)
        fitted = fitted or of_replicates(anew, np.zeros(failed.size, int))
        map_tree(lambda whole, part: whole.__setitem__((..., failed), part), fitted, anew)
    assert fitted is not None
    kept = *fitted.parameters, data.logs[:, CATCH].copy()
    state["last"] = [np.moveaxis(array, -1, 0) for array in kept]
    return fitted


def _carried_on(last: Unknowns, catch: Floats, design: Design, data: Data) -> Unknowns:
    """New years are like the last, and each effort moves with any change in its log `catch`."""
    rows = np.minimum(np.arange(len(design.mortality)), len(catch) - 1)
    effort = last.effort[rows] + data.logs[:, CATCH] - catch[rows]
    return last._replace(
        recruits=last.recruits[rows],
        effort=np.minimum(effort, np.maximum(last.effort[rows], np.log(HIGHEST_FIRST_F))),
        selectivity=last.selectivity[rows if design.drift_sd else [0]],
    )


def _as_believed(design: Design, data: Data, believed: Biology) -> Unknowns:
    """The study's own fit, with the efforts and catchabilities that suit these data."""
    from procedures.catch_at_age.kernels import simulate

    years, ones = len(design.mortality), np.ones(data.logs.shape[-1])
    unfished = np.log(believed.unfished_recruits)
    logs = (
        np.log(np.maximum(believed.numbers[:years, 0], 1e-6 * believed.unfished_recruits)),
        np.log(np.maximum(believed.fishing[:years].max(axis=1), 1e-3)),
        design.start[1:] + unfished,
        np.zeros((years if design.drift_sd else 1, design.selected.max() + 1)),
        np.array([unfished]),
        np.zeros(design.scaled.max() + 1),
    )
    start = Unknowns(*(each[..., None] * ones for each in logs))
    start = _carried_on(start, np.log(simulate(design, start).totals[:, CATCH]), design, data)
    errors = np.ma.masked_invalid(data.logs - np.log(simulate(design, start).totals + TINY))
    return start._replace(catchability=errors.mean(axis=0).filled(0)[design.scaled >= 0])
