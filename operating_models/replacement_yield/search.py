"""Find the best P for many data sets at once. No replicate's answer depends on another's.

The sums over years are in single precision, whose logarithms are several times as fast. They fix P
to about six figures, as does the search.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mse.modelling import Array, best_log_q, total
from operating_models.parts.batches import taken
from operating_models.replacement_yield.equations import initial_biomass, later_biomass

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Columns = NDArray[np.intp]

LAST_STEP = 0.02
"""A step so small leaves a relative error of about a tenth of its cube, and ends the search."""
LONGEST_STEP = 1.5
NEGLIGIBLE = 1e-12
"""The share of the first biomass at which the search has reached the least possible production."""
MAX_STEPS = 100
DOUBTFUL_SD = 0.75
"""So poor a fit may be one of two minima, so others are looked for."""
GRID = np.arange(-12, 3.5, 0.5)
"""The values of ln(excess) between which other minima are looked for."""
FURTHEST_FALL = 1e-25
"""An index below this share of its first value counts as that, to stay in single precision."""


def fit_production(index: Floats, catch: Floats, initial_harvest: float) -> Floats:
    """The most likely P by replicate, or NaN. Both arrays are (year, replicate), from one year.

    Biomass stays positive up to the last index. An index of zero has no logarithm, and drops out.
    """
    production, waiting = np.full(index.shape[1], np.nan), np.ones(index.shape[1], bool)
    for year in range(len(index) - 1):
        if (chosen := np.flatnonzero(waiting & (index[year] > 0) & (catch[year] > 0))).size:
            its_index, its_catch = (_columns(array[year:], chosen) for array in (index, catch))
            first = initial_biomass(its_catch[0], initial_harvest)
            with np.errstate(all="ignore"):  # Whatever has no fit ends as NaN.
                least, misfit = _prepare(its_index, its_catch, first)
                production[chosen] = least + first * _best_excess(misfit)
            waiting[chosen] = False
        if not waiting.any():
            break
    return production


class _Misfit(NamedTuple):
    """Half the sum of the squared errors of the index, with which its loss rises and falls.

    Let P be `excess` times the first biomass above the least that keeps biomass positive. Then
    B / index, relative to the first year's, is base + rise excess. These and `seen` are (year,
    replicate). In gaps they are one, zero and zero; `seen` is None if there are no gaps.
    """

    observations: Singles
    base: Singles
    rise: Singles
    seen: Singles | None

    def rough_minimum(self, guess: Array) -> Floats:
        """Nearer the minimum than `guess`, with no logarithms.

        At the minimum the errors are uncorrelated with their responses. This makes the same
        true of B / index, which is linear in the excess, and the responses at `guess`.
        """
        response = self._centred(self._responses(guess)[0])
        excess = -total(response, self.base) / total(response, self.rise)
        return np.where((excess > 0) & (excess < np.inf), excess, guess)

    def derivatives(self, excess: Floats) -> tuple[Floats, ...]:
        """The misfit, and its first three derivatives with respect to ln(excess)."""
        response, ratio = self._responses(excess)
        errors, centred = self._centred(np.log(ratio, out=ratio)), self._centred(response)
        bend = 1 - response
        bend *= response
        bending = total(errors, bend)
        second = total(centred, centred) + bending
        third = 3 * total(centred, bend) + bending - 2 * total(errors, bend, response)
        return total(errors, errors) / 2, total(errors, centred), second, third

    def _responses(self, excess: Floats) -> tuple[Singles, Singles]:
        """p, the slope of ln(B) in ln(excess), whose own slope is p (1 - p); and B / index."""
        response = self.rise * excess.astype(np.float32)
        ratio = self.base + response
        response /= ratio
        return response, ratio

    def _centred(self, by_year: Singles) -> Singles:
        """Less the mean, which q takes out. Gaps are zero, before and after."""
        centred = by_year - best_log_q(by_year, None, self.observations)
        return centred if self.seen is None else centred * self.seen


def _prepare(index: Floats, catch: Floats, first_biomass: Floats) -> tuple[Floats, _Misfit]:
    """The least possible P, and the misfit, for replicates whose fit starts in the first row."""
    seen, elapsed = index > 0, np.arange(len(index), dtype=np.float64)[:, None]
    base = np.empty(index.shape)
    base[0] = first_biomass
    for year in range(1, len(index)):
        base[year] = later_biomass(base[year - 1], 0.0, catch[year - 1])
    base[1:] /= elapsed[1:]  # Biomass is now elapsed x (base + P).
    to_last_index = True if seen[-1].all() else np.logical_or.accumulate(seen[:0:-1])[::-1]
    least = -base[1:].min(axis=0, where=to_last_index, initial=np.inf)
    base += least
    relative = (index[0] / index).astype(np.float32)
    rise = np.minimum(relative, 1 / FURTHEST_FALL, out=relative)
    rise *= elapsed.astype(np.float32)
    scaled = (base / first_biomass).astype(np.float32)
    scaled *= rise
    scaled[0] = 1
    if not (observed := seen.any(axis=1)).all():
        scaled, rise, seen = scaled[observed], rise[observed], seen[observed]
    if seen.all():
        return least, _Misfit(np.full_like(rise[0], len(seen)), scaled, rise, None)
    scaled, rise, weights = np.where(seen, scaled, 1), np.where(seen, rise, 0), np.float32(1) * seen
    return least, _Misfit(total(weights), scaled, rise, weights)


def _best_excess(misfit: _Misfit) -> Floats:
    rough = misfit.rough_minimum(misfit.rough_minimum(1.0 / misfit.observations))
    found, value = _minimise(misfit, np.log(rough, dtype=np.float64))
    if (chosen := np.flatnonzero(2 * value > DOUBTFUL_SD**2 * misfit.observations)).size:
        starts, owners = _other_dips(taken(misfit, chosen), found[chosen])
        others = _minimise(taken(misfit, chosen[owners]), starts)
        for replicate, other, other_value in zip(chosen[owners], *others, strict=True):
            if other_value < value[replicate]:
                found[replicate], value[replicate] = other, other_value
    return np.exp(found)


def _other_dips(misfit: _Misfit, known: Floats) -> tuple[Floats, Columns]:
    """Near where, and in which replicate, the misfit turns from falling to rising once more."""
    on_grid = taken(misfit, np.tile(np.arange(known.size), GRID.size))
    slopes = on_grid.derivatives(np.exp(GRID).repeat(known.size))[1].reshape(GRID.size, -1)
    turns = np.diff(1 * (slopes > 0), axis=0, prepend=0, append=1) > 0
    turns[np.searchsorted(GRID, known), np.arange(known.size)] = False
    cell, replicate = np.nonzero(turns)
    return GRID[cell.clip(max=GRID.size - 1)] - 0.25, replicate


def _minimise(misfit: _Misfit, start: Floats) -> tuple[Floats, Floats]:
    """The nearest minimum and its misfit, by Halley's steps on ln(excess) in a shrinking bracket.

    `start` and the answer are logarithms. Each replicate drops out when it has finished.
    """
    found, found_value = np.full((2, start.size), np.nan)
    position, low, high = start, np.full_like(start, -np.inf), np.full_like(start, np.inf)
    places, searching = np.arange(start.size), misfit.observations > 1
    for _ in range(MAX_STEPS):
        if not (kept := searching.nonzero()[0]).size:
            break
        if kept.size < 0.7 * searching.size:
            misfit, places, searching = taken(misfit, kept), places[kept], searching[kept]
            position, low, high = position[kept], low[kept], high[kept]
        excess = np.exp(position)
        value, slope, second, third = misfit.derivatives(excess)
        low, high = np.where(slope < 0, position, low), np.where(slope > 0, position, high)
        second = np.maximum(second, 1e-18)
        step = -slope / (second * (1 - slope * third / (2 * second * second)).clip(0.5, 1.5))
        step = step.clip(-LONGEST_STEP, LONGEST_STEP)
        position = position + step
        done = searching & (~(np.abs(step) > LAST_STEP) | (slope > 0) & (excess < NEGLIGIBLE))
        ended = places[done]
        found[ended], found_value[ended] = position[done], (value + slope * step / 2)[done]
        searching &= ~done
        position = np.where((position > low) & (position < high), position, (low + high) / 2)
    return found, found_value


def _columns(array: Floats, chosen: Columns) -> Floats:
    """Those replicates, with the replicate axis last in memory."""
    every = chosen.size == array.shape[1]
    return np.ascontiguousarray(array) if every else array.take(chosen, axis=1)
