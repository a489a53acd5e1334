"""The replacement-yield rule: the model of that name, refitted to every replicate at once."""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from mse import Observations
from operating_models.replacement_yield.equations import IndexAdjustment
from procedures.index import without_zeros

Floats = NDArray[np.float64]


def replacement_yield(
    obs: Observations,
    *,
    initial_harvest: Annotated[float, Field(gt=0, lt=1)],
    multiplier: Annotated[float, Field(ge=0)] = 1.0,
    window: Annotated[int, Field(ge=2)] | None = None,
    series: str | None = None,
    index_adjustments: tuple[IndexAdjustment, ...] = (),
) -> Floats:
    """TAC = multiplier x P, with P fitted to the index under B[y+1] = B[y] + P - C[y].

    The fit uses all index years, or the last `window` up to the newest value that is due, and never
    too few for two values. It starts in the first of them that has both an index and a catch, of
    which `initial_harvest` is the share of biomass. With no later index there is no fit, and the
    result is NaN. Each of `index_adjustments` multiplies the index by a `factor` from a
    `first_year` on, to allow for a change of size limit. The fit leaves out zeros.
    """
    from operating_models.replacement_yield.search import fit_production

    index = obs.to_date(series).T
    years = obs.index_years[: len(index)]
    if not years.size:
        return np.full(index.shape[1], np.nan)
    first = max(years[0], obs.catch_years[0])
    if window is not None:
        first = max(first, years[-1] - max(window - 1, obs.every(series)))
    index = without_zeros(obs, series, index[first - years[0] :])
    for adjustment in map(IndexAdjustment.model_validate, index_adjustments):
        index = index * adjustment.factors(years[years >= first])
    catch = obs.catch.T[first - obs.catch_years[0] :]
    return multiplier * np.maximum(fit_production(index, catch, initial_harvest), 0)
