"""Find the best P for each replicate, compiled.

Let P be `excess` times the first biomass above the least that keeps biomass positive. Then
B / index, relative to the first year's, is `base` + `rise` x excess, in each year with an index.
The misfit is half the sum of the squared errors of the index, with which its loss rises and falls.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from operating_models.parts.compiled import exp, frozen, kernel, log, summing
from operating_models.replacement_yield import equations

Floats = NDArray[np.float64]

LAST_STEP = 0.02
"""A step so small leaves a relative error of about a tenth of its cube, and ends the search."""
LONGEST_STEP = 1.5
NEGLIGIBLE = 1e-12
"""The share of the first biomass at which the search has reached the least possible production."""
MAX_STEPS = 100
DOUBTFUL_SD = 0.75
"""So poor a fit may be one of two minima, so others are looked for."""
GRID_START, GRID_STEP, GRID_SIZE = -12.0, 0.5, 31
"""The values of ln(excess) between which other minima are looked for."""

initial_biomass, later_biomass = kernel(equations.initial_biomass), kernel(equations.later_biomass)


def fit_production(index: Floats, catch: Floats, initial_harvest: float) -> Floats:
    """The most likely P by replicate, or NaN. Both arrays are (year, replicate), from one year.

    Biomass stays positive up to the last index. An index of zero has no logarithm, and drops out.
    """
    production, room = np.empty(index.shape[1]), np.empty((3, len(index)))
    _fit_each(frozen(index), frozen(catch), float(initial_harvest), production, room)
    return production


@summing
def _fit_each(index: Any, catch: Any, initial_harvest: float, production: Any, room: Any) -> None:
    years, base, rise, relative = len(index), room[0], room[1], room[2]
    for i in range(len(production)):
        start, production[i] = 0, math.nan
        while start < years - 1 and not (index[start, i] > 0 and catch[start, i] > 0):
            start += 1
        if start >= years - 1:
            continue
        biomass = first = initial_biomass(catch[start, i], initial_harvest)
        base[0], rise[0], relative[0], count = first, 0.0, index[start, i], 1
        least = so_far = -math.inf
        for year in range(start + 1, years):
            biomass, elapsed = later_biomass(biomass, 0.0, catch[year - 1, i]), year - start
            so_far = max(so_far, -biomass / elapsed)
            if index[year, i] > 0:
                base[count], rise[count], relative[count] = biomass, elapsed, index[year, i]
                count, least = count + 1, so_far
        if count > 1:
            for n in range(count):
                scale = index[start, i] / relative[n]
                base[n] = max(base[n] + rise[n] * least, 0.0) * scale / first
                rise[n] *= scale
            production[i] = least + first * exp(_best(base[:count], rise[:count]))


@summing
def _best(base: Any, rise: Any) -> float:
    """The ln(excess) with the least misfit."""
    rough = _nearer(base, rise, _nearer(base, rise, 1 / len(base)))
    found, value = _minimise(base, rise, log(rough))
    if 2 * value > DOUBTFUL_SD**2 * len(base):
        was_rising = False
        for cell in range(GRID_SIZE + 1):
            position = GRID_START + GRID_STEP * min(cell, GRID_SIZE - 1)
            is_rising = cell == GRID_SIZE or _derivatives(base, rise, exp(position))[1] > 0
            if is_rising and not was_rising:
                other, other_value = _minimise(base, rise, position - GRID_STEP / 2)
                found, value = (other, other_value) if other_value < value else (found, value)
            was_rising = is_rising
    return found


@summing
def _nearer(base: Any, rise: Any, guess: float) -> float:
    """An excess nearer the minimum than `guess`, with no logarithms.

    At the minimum the errors are uncorrelated with their responses. This makes the same true of
    B / index, which is linear in the excess, and the responses at `guess`.
    """
    responses = bases = rises = with_base = with_rise = 0.0
    for n in range(len(base)):
        response = rise[n] / (base[n] + rise[n] * guess)
        responses, bases, rises = responses + response, bases + base[n], rises + rise[n]
        with_base, with_rise = with_base + response * base[n], with_rise + response * rise[n]
    mean = responses / len(base)
    excess = (mean * bases - with_base) / (with_rise - mean * rises)
    return excess if NEGLIGIBLE < excess < 1 / NEGLIGIBLE else guess


@summing
def _minimise(base: Any, rise: Any, start: float) -> tuple[float, float]:
    """The nearest minimum and its misfit, by Halley's steps on ln(excess) in a closing bracket."""
    position, low, high = start, -math.inf, math.inf
    for _ in range(MAX_STEPS):
        excess = exp(position)
        value, slope, second, third = _derivatives(base, rise, excess)
        if slope < 0:
            low = position
        else:
            high = position
        second = max(second, 1e-18)
        step = -slope / (second * min(max(1 - slope * third / (2 * second**2), 0.5), 1.5))
        step = min(max(step, -LONGEST_STEP), LONGEST_STEP)
        position += step
        if not abs(step) > LAST_STEP or (slope > 0 and excess < NEGLIGIBLE):
            return position, value + slope * step / 2
        if not low < position < high:
            position = (low + high) / 2
    return math.nan, math.nan


@summing
def _derivatives(base: Any, rise: Any, excess: float) -> tuple[float, float, float, float]:
    """The misfit, and its first three derivatives with respect to ln(excess).

    e is a year's error before q is taken out, p its slope, and b = p (1 - p) the slope of that.
    Each name below is the sum of a product.
    """
    e = p = b = ee = ep = pp = eb = pb = ebp = 0.0
    for n in range(len(base)):
        ratio = base[n] + rise[n] * excess
        error, slope = log(ratio), rise[n] * excess / ratio
        bend = slope * (1 - slope)
        e, p, b = e + error, p + slope, b + bend
        ee, ep, pp = ee + error * error, ep + error * slope, pp + slope * slope
        eb, pb, ebp = eb + error * bend, pb + slope * bend, ebp + error * slope * bend
    log_q, mean = e / len(base), p / len(base)
    bending = eb - log_q * b
    third = 3 * (pb - mean * b) + bending - 2 * (ebp - log_q * pb)
    return (ee - log_q * e) / 2, ep - log_q * p, pp - mean * p + bending, third
