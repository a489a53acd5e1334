"""The replacement-yield rule: the model of that name, refitted to every replicate at once."""

from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from mse import Observations
from operating_models.replacement_yield.equations import (
    IndexAdjustment,
    initial_biomass,
    later_biomass,
)

Floats = NDArray[np.float64]
Positions = NDArray[np.intp]

LAST_STEP = 3e-5
"""A Newton step so small leaves a relative error near its square, and ends the search."""
LONGEST_STEP = 1.5
NEGLIGIBLE = 1e-12
"""The share of the first biomass at which the search has reached the least possible production."""
MAX_STEPS = 100
DOUBTFUL_SD = 0.75
"""So poor a fit may be one of two minima, and is searched for again from either side."""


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

    The fit uses all index years, or the last `window`. It starts in the first of them that has
    both an index and a catch, of which `initial_harvest` is the share of biomass. With no later
    index there is no fit, and the result is NaN. Each of `index_adjustments` multiplies the index
    by a `factor` from a `first_year` on, to allow for a change of size limit.
    """
    index = obs.series(series)
    if not obs.index_years.size:
        return np.full(len(index), np.nan)
    first = max(obs.index_years[0], obs.catch_years[0])
    if window is not None:
        first = max(first, obs.index_years[-1] - window + 1)
    index = index.T[first - obs.index_years[0] :]
    for adjustment in map(IndexAdjustment.model_validate, index_adjustments):
        index = index * adjustment.factors(obs.index_years[obs.index_years >= first])
    catch = obs.catch.T[first - obs.catch_years[0] :]
    return multiplier * np.maximum(fit_production(index, catch, initial_harvest), 0)


def fit_production(index: Floats, catch: Floats, initial_harvest: float) -> Floats:
    """The most likely P by replicate, or NaN. Both arrays are (year, replicate), from one year.

    Biomass stays positive up to the last index. An index of zero has no logarithm, and drops out.
    """
    production, waiting = np.full(index.shape[1], np.nan), np.ones(index.shape[1], bool)
    for year in range(len(index) - 1):
        starting = waiting & (index[year] > 0) & (catch[year] > 0)
        if starting.any():
            chosen = _positions(starting)
            since = [_columns(array[year:], chosen) for array in (index, catch)]
            with np.errstate(all="ignore"):  # Whatever has no fit ends as NaN.
                least, misfit = _prepare(since[0], since[1], initial_harvest)
                production[chosen] = least + _best_excess(misfit)
            waiting &= ~starting
        if not waiting.any():
            break
    return production


class _Misfit(NamedTuple):
    """Half the sum of squares of ln(B / index) about its mean: all that the likelihood depends on.

    Let P be `excess` above the least that keeps biomass positive. Then t years after the first,
    B / index = scale (base + excess), where base is B / t at that least P and scale is t / index.
    `base`, `scale` and `seen` are (later year, replicate); `seen` is None if there are no gaps.
    Each index is relative to its first value, so B / index starts at `first_biomass`.
    """

    first_biomass: Floats
    observations: Floats
    base: Floats
    scale: Floats
    seen: Floats | None

    def of(self, replicates: Positions) -> "_Misfit":
        taken: list[Any] = [a if a is None else a.take(replicates, axis=-1) for a in self]
        return _Misfit(*taken)

    def rough_minimum(self) -> Floats:
        """The excess that brings q B / index nearest to one, which is a linear regression."""
        scale = self.scale if self.seen is None else self.scale * self.seen
        least = self.base * scale
        total, square = least.sum(axis=0) + self.first_biomass, _dot(least, least)
        scale_total, cross = scale.sum(axis=0), _dot(least, scale)
        above = scale_total * (square + self.first_biomass**2) - total * cross
        return above / (total * _dot(scale, scale) - scale_total * cross)

    def derivatives(self, excess: Floats) -> tuple[Floats, Floats, Floats]:
        """The misfit, and its slope and curvature with respect to ln(excess)."""
        per_year = self.base + excess
        errors = per_year * self.scale
        np.log(errors, out=errors)
        response = np.divide(excess, per_year, out=per_year)
        if self.seen is not None:
            errors *= self.seen
            response *= self.seen
        first_error = np.log(self.first_biomass)
        mean_error = (errors.sum(axis=0) + first_error) / self.observations
        value = (_dot(errors, errors) + first_error**2 - self.observations * mean_error**2) / 2
        total, square = response.sum(axis=0), _dot(response, response)
        errors *= response
        slope = errors.sum(axis=0) - mean_error * total
        bending = slope - _dot(errors, response) + mean_error * square
        return value, slope, square - total**2 / self.observations + bending


def _prepare(index: Floats, catch: Floats, initial_harvest: float) -> tuple[Floats, _Misfit]:
    """The least possible P, and the misfit, for replicates whose fit starts in the first row."""
    first_biomass, seen = initial_biomass(catch[0], initial_harvest), index[1:] > 0
    elapsed = np.arange(1.0, len(index))[:, None]
    base, biomass = np.empty(seen.shape), first_biomass
    for year in range(len(base)):
        base[year] = biomass = later_biomass(biomass, 0.0, catch[year])
    base /= elapsed
    scale = elapsed * index[0]
    scale /= index[1:]
    before_last_index = True if seen[-1].all() else np.logical_or.accumulate(seen[::-1])[::-1]
    least = -base.min(axis=0, where=before_last_index, initial=np.inf)
    base += least
    if not (observed := seen.any(axis=1)).all():
        base, scale, seen = base[observed], scale[observed], seen[observed]
    if seen.all():
        return least, _Misfit(first_biomass, np.full_like(least, len(seen) + 1), base, scale, None)
    base, scale = np.where(seen, base, 1.0), np.where(seen, scale, 1.0)
    return least, _Misfit(first_biomass, seen.sum(axis=0) + 1.0, base, scale, seen.astype(float))


def _best_excess(misfit: _Misfit) -> Floats:
    rough = misfit.rough_minimum()
    start = np.where(rough > 0, rough, misfit.first_biomass / misfit.observations)
    excess, value = _minimise(misfit, start)
    if (doubtful := 2 * value > DOUBTFUL_SD**2 * misfit.observations).any():
        chosen = _positions(doubtful)
        misfit = misfit.of(chosen)
        for share in (0.01, 10.0):
            other, other_value = _minimise(misfit, share * misfit.first_biomass)
            better = other_value < 0.999999 * value[chosen]
            excess[chosen[better]], value[chosen[better]] = other[better], other_value[better]
    return excess


def _minimise(misfit: _Misfit, start: Floats) -> tuple[Floats, Floats]:
    """The nearest minimum and its misfit, by Newton steps on ln(excess) in a shrinking bracket.

    Each replicate stops by itself, so its answer does not depend on the others.
    """
    found, found_value = np.full((2, start.size), np.nan)
    position, low, high = np.log(start), np.full_like(start, -np.inf), np.full_like(start, np.inf)
    places, searching = np.arange(start.size), misfit.observations > 1
    for _ in range(MAX_STEPS):
        if not searching.any():
            break
        if searching.mean() < 0.6:
            kept = _positions(searching)
            misfit = misfit.of(kept)
            places, searching = places[kept], searching[kept]
            position, low, high = position[kept], low[kept], high[kept]
        excess = np.exp(position)
        value, slope, curvature = misfit.derivatives(excess)
        low, high = np.where(slope < 0, position, low), np.where(slope > 0, position, high)
        step = np.clip(-slope / np.maximum(curvature, 1e-300), -LONGEST_STEP, LONGEST_STEP)
        position = position + step
        done = ~(np.abs(step) > LAST_STEP)
        done |= (slope > 0) & (excess < NEGLIGIBLE * misfit.first_biomass)
        done &= searching
        found[places[done]], found_value[places[done]] = np.exp(position[done]), value[done]
        searching &= ~done
        position = np.where((position > low) & (position < high), position, (low + high) / 2)
    return found, found_value


def _positions(chosen: NDArray[np.bool_]) -> Positions:
    """A lone replicate is taken twice: NumPy sums one column in another order, and rounds so."""
    positions = np.flatnonzero(chosen)
    return positions.repeat(2) if positions.size == 1 else positions


def _columns(array: Floats, chosen: Positions) -> Floats:
    """Those replicates, with the replicate axis last in memory."""
    every = chosen.size == array.shape[1] and chosen[0] != chosen[-1]
    return np.ascontiguousarray(array) if every else array.take(chosen, axis=1)


def _dot(first: Floats, second: Floats) -> Floats:
    return np.einsum("yr,yr->r", first, second)
