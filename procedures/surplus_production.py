"""A production model that is refitted at each decision: as an estimator, and with its own rule."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from mse import Estimate, InputError, Observations
from operating_models.surplus_production.equations import (
    K_BOUNDS,
    MAX_HARVEST,
    Production,
    Shape,
    exponent,
)
from procedures.index import without_zeros

Floats = NDArray[np.float64]
Positive = Annotated[float, Field(gt=0)]

FRESH_SEARCH_EVERY = 5
"""In years that are a multiple of this, the fit starts from a grid and not from last year's."""


def surplus_production(
    obs: Observations,
    *,
    multiplier: Annotated[float, Field(ge=0)] = 1.0,
    threshold: Annotated[float, Field(gt=0, le=1)] = 0.4,
    limit: Annotated[float, Field(ge=0, lt=1)] = 0.1,
    shape: Shape = "schaefer",
    initial_depletion: Annotated[float, Field(gt=0, le=1.5)] | None = None,
    estimate_initial_biomass: bool = False,
    r_prior: Positive | None = None,
    r_prior_sd: Positive = 0.5,
    k_prior: Positive | None = None,
    k_prior_sd: Positive = 0.5,
    min_index_sd: Positive = 0.05,
    series: str | Annotated[list[str], Field(min_length=1)] | None = None,
) -> Floats:
    """TAC = multiplier x F_MSY x B, scaled down linearly to zero from B / K = threshold to limit.

    B is the fitted biomass at the start of the TAC's year. The fit uses all indices, or `series`.
    The stock starts at K, at `initial_depletion`, or where it is estimated to. `r_prior` and
    `k_prior` are the medians of lognormal priors. The result is NaN, which counts as a failure,
    where there are too few data, the fit does not converge, or the data set no upper limit on K.
    """
    if limit >= threshold:
        raise InputError(f"limit ({limit:g}) must be less than threshold ({threshold:g}).")
    stock = production_estimate(
        obs,
        shape=shape,
        initial_depletion=initial_depletion,
        estimate_initial_biomass=estimate_initial_biomass,
        r_prior=r_prior,
        r_prior_sd=r_prior_sd,
        k_prior=k_prior,
        k_prior_sd=k_prior_sd,
        min_index_sd=min_index_sd,
        series=series,
    )
    share = np.clip((obs.state["depletion"] - limit) / (threshold - limit), 0, 1)
    return multiplier * share * stock.catch_at(obs.state["f_msy"])


def production_estimate(
    obs: Observations,
    *,
    shape: Shape = "schaefer",
    initial_depletion: Annotated[float, Field(gt=0, le=1.5)] | None = None,
    estimate_initial_biomass: bool = False,
    r_prior: Positive | None = None,
    r_prior_sd: Positive = 0.5,
    k_prior: Positive | None = None,
    k_prior_sd: Positive = 0.5,
    min_index_sd: Positive = 0.05,
    series: str | Annotated[list[str], Field(min_length=1)] | None = None,
) -> Estimate:
    """The fit of that rule. Its biomass is all that can be caught, and F is catch over biomass."""
    from operating_models.surplus_production.likelihood import Assumptions, trajectory
    from operating_models.surplus_production.search import refit

    if estimate_initial_biomass and initial_depletion is not None:
        raise InputError("give initial_depletion or estimate_initial_biomass, not both.")
    priors = _prior(r_prior, r_prior_sd), _prior(k_prior, k_prior_sd)
    given = Assumptions(exponent(shape), 2 + estimate_initial_biomass, float(min_index_sd), *priors)
    first = None if estimate_initial_biomass else float(initial_depletion or 1)
    names = dict.fromkeys([series] if isinstance(series, str) else series or obs.indices)
    with np.errstate(all="ignore"):  # Whatever has no fit ends as NaN.
        fitted = _without_runaways(_fit(obs, partial(refit, given, first), [*names] or [None]), obs)
        curve, catch = Production(fitted[0], fitted[1], given.n), obs.catch.T
        past = trajectory(given.n, fitted, np.array(catch, float, order="C"))
        points, biomass = curve.reference_points(MAX_HARVEST), past[-1]
        rates, depletion = np.full(past.shape, np.nan), biomass / fitted[1]
        np.divide(catch, past[:-1], out=rates[:-1])
    obs.state.update(r=fitted[0], K=fitted[1], depletion=depletion, f_msy=points.harvest_at_msy)
    return Estimate(
        biomass,
        lambda f: f * biomass,
        lambda catch: np.maximum(biomass + curve.production(biomass) - catch, 0),
        points.unfished_biomass,
        points.biomass_at_msy,
        points.harvest_at_msy,
        past={"spawning_biomass": past.T, "f": rates.T},
    )


def _prior(median: float | None, sd: float) -> tuple[float, float]:
    return (1.0, np.inf) if median is None else (float(median), float(sd))


def _fit(obs: Observations, refit: Callable[..., Floats], names: Sequence[str | None]) -> Floats:
    """r, K and the first depletion: (parameter, replicate).

    Each year's fit starts from that of the year before, back to the last fresh search, and any of
    those years that `obs.state` lacks is fitted first. So the answer depends on the data alone:
    real advice, which has no state, finds the same one as the closed loop.

    Those fits use only the years for which every index is in, as later ones may yet be filled. A
    last fit adds the newer values.
    """
    catch, state, indices = obs.catch.T, obs.state, [_by_catch_year(obs, name) for name in names]
    not_due = [len(obs.index_years) - obs.to_date(name).shape[1] for name in names]

    def as_of(year: int, start: Floats | None) -> Floats:
        ago = obs.year - year
        then = [index[: max(len(index) - ago, 0)] for index in indices]
        return refit(catch[: max(len(catch) - ago, 1)], then, start)

    complete = obs.year - max(not_due)
    first, fitted = complete - complete % FRESH_SEARCH_EVERY, None
    if "_fitted" in state and first <= state["_year"] <= complete:
        first, fitted = state["_year"] + 1, state["_fitted"].T
    for year in range(first, complete + 1):
        fitted = as_of(year, fitted)
    assert fitted is not None
    if "_year" in state:  # Agreed TACs may stand in for catches at the first decision.
        state["_fitted"] = fitted.T
    state["_year"] = complete
    return fitted if complete == obs.year else as_of(obs.year, fitted)


def _without_runaways(fitted: Floats, obs: Observations) -> Floats:
    """A stock as large as the bounds allow is no estimate. Also says why any fit failed."""
    runaway = fitted[1] > 0.999999 * K_BOUNDS[1] * obs.catch.max(axis=1)
    if runaway.any():
        obs.explain_failure("the data set no upper limit on K; give the rule a k_prior")
    elif np.isnan(fitted).any():
        obs.explain_failure("the fit had too few data or did not converge; an r_prior may help")
    return np.where(runaway, np.nan, fitted)


def _by_catch_year(obs: Observations, name: str | None) -> Floats:
    """An index as (year, replicate), without zeros, from the year of the first catch."""
    index = without_zeros(obs, name, obs.series(name).T)
    late = obs.index_years[0] - obs.catch_years[0] if len(index) else 0
    if late <= 0:
        return index[-late:]
    return np.concatenate([np.full((late, index.shape[1]), np.nan), index])
