"""The model's equations, and its Gauss-Newton step. The innermost loops run over replicates.

A year's numbers follow from the last's, so the step needs no matrix of all the parameters. Going
back through the years, a small quadratic in that year's variables holds all that later years say
of them, and the year's own recruits and F are eliminated from it: a Riccati recursion. Going
forward then gives each one's step.

The variables are changes in logarithms. In order, they are the numbers at age, the effort, the
selectivities, the spawning biomass of earlier years, R0, the catchabilities, and a constant one.
"""

from typing import Any, NamedTuple

import numpy as np

from operating_models.parts.compiled import exp, kernel, routine

MOST_F = 3.0
"""(F / this)^2 is a residual, so that a catch which the stock cannot give leaves F finite."""
RIDGE = 1e-8
"""For a parameter that no datum bears on."""


class Simulated(NamedTuple):
    """With replicates last.

    numbers, fishing, survival  (year, age)
    counted  (year, moment, age): those alive at each of the timings, and then those caught
    slope    (year, age): of the log of those caught, in log F
    totals   (year, series), before any catchability
    """

    numbers: Any
    fishing: Any
    survival: Any
    counted: Any
    slope: Any
    totals: Any


class Residuals(NamedTuple):
    """Each is the model's value less the one that is wanted, over its SD. Replicates are last.

    data, precision  (year, series): the second is one over the SD, and zero in gaps
    recruits         by year; `crowding` is the slope of the log curve in log spawning biomass
    """

    data: Any
    precision: Any
    recruits: Any
    crowding: Any
    effort: Any
    start: Any
    selectivity: Any
    drift: Any


@routine
def simulate(design: Any, parameters: Any) -> Simulated:
    (years, ages), count = design.mortality.shape, parameters.effort.shape[1]
    numbers, fishing = np.zeros((years + 1, ages, count)), np.empty((years, ages, count))
    survival, slope = np.empty((years, ages, count)), np.empty((years, ages, count))
    counted = np.empty((years, len(design.timings) + 1, ages, count))
    totals, level = np.full((years, len(design.moment), count), 1e-300), np.empty(count)
    for age in range(1, ages):
        for i in range(count):
            numbers[0, age, i] = exp(parameters.start[age - 1, i])
    for year in range(years):
        for i in range(count):
            numbers[year, 0, i] = exp(parameters.recruits[year, i])
        for age in range(ages):
            natural, own = design.mortality[year, age], design.selected[age]
            believed, row = (
                design.selectivity[year, age],
                min(year, len(parameters.selectivity) - 1),
            )
            for i in range(count):
                level[i] = parameters.effort[year, i]
            for i in range(count if own >= 0 else 0):
                level[i] += parameters.selectivity[row, own, i]
            for i in range(count):
                fishing[year, age, i] = believed * exp(level[i])
            for i in range(count):
                survival[year, age, i] = exp(-natural - fishing[year, age, i])
            for i in range(count):
                f, left = fishing[year, age, i], survival[year, age, i]
                share = f / (natural + f)
                counted[year, -1, age, i] = numbers[year, age, i] * share * (1 - left)
                slope[year, age, i] = 1 - share + f * left / (1 - left)
            for moment, timing in enumerate(design.timings):
                for i in range(count):
                    left = exp(-timing * (natural + fishing[year, age, i]))
                    counted[year, moment, age, i] = numbers[year, age, i] * left
            if age + 1 < ages or design.plus_group:
                older = min(age + 1, ages - 1)
                for i in range(count):
                    numbers[year + 1, older, i] += numbers[year, age, i] * survival[year, age, i]
        for series, moment in enumerate(design.moment):
            for age in range(design.first[series], design.last[series] + 1):
                weight = design.weights[year, series, age]
                for i in range(count):
                    totals[year, series, i] += weight * counted[year, moment, age, i]
    return Simulated(numbers, fishing, survival, counted, slope, totals)


@routine
def weigh(errors: Any, log_q: Any, logs: Any, least_sd: Any, is_fixed: Any) -> tuple[Any, Any]:
    """Turn (year, series) log totals into residuals. Return the precisions, and the sum of ln SD.

    Unless it `is_fixed`, a series has its most likely SD that is allowed.
    """
    years, series, count = logs.shape
    precision, log_sd = np.empty(logs.shape), np.zeros(count)
    for own in range(series):
        squares, seen, scale = np.zeros(count), np.zeros(count), np.empty(count)
        for year in range(years):
            for i in range(count):
                error = errors[year, own, i] + log_q[own, i] - logs[year, own, i]
                is_seen = not np.isnan(logs[year, own, i])
                errors[year, own, i] = error if is_seen else 0.0
                precision[year, own, i] = is_seen
            for i in range(count):
                squares[i] += errors[year, own, i] ** 2
                seen[i] += precision[year, own, i]
        for i in range(count):
            found = 0.0 if is_fixed[own] else np.sqrt(squares[i] / max(seen[i], 1))
            scale[i] = 1 / max(found, least_sd[own])
            log_sd[i] -= seen[i] * np.log(scale[i])
        for year in range(years):
            for i in range(count):
                errors[year, own, i] *= scale[i]
                precision[year, own, i] *= scale[i]
    return precision, log_sd


class _Places(NamedTuple):
    """Where each kind of variable starts. Those from `unfished` on are the same in all years."""

    effort: int
    selectivity: int
    spawned: int
    unfished: int
    one: int


@routine
def gauss_newton(design: Any, stock: Simulated, residuals: Residuals, steps: Any) -> Any:
    """Fill in the `steps` of the parameters, and return how far they should lower the objective."""
    (years, ages), count = design.mortality.shape, stock.totals.shape[2]
    spawned = ages + 1 + steps.selectivity.shape[1]
    unfished = spawned + design.lag
    at = _Places(ages, ages + 1, spawned, unfished, unfished + 1 + len(steps.catchability))
    size, drifts = at.one + 1, (spawned - at.selectivity) * (design.drift_sd > 0)
    quadratic, form = np.zeros((size * size, count)), np.zeros((size, count))
    gains, last = np.empty((years, 2 + drifts, size, count)), np.empty((size, size, count))
    moves, spare = np.empty((years, 4, ages, count)), np.zeros((2, count))
    rows, is_used = np.empty((2, size, count)), np.zeros(size, np.bool_)

    for year in range(years - 1, -1, -1):
        _moves(design, stock, year, moves[year])
        if year + 1 < years:
            for own in range(drifts):
                spare[0] = residuals.drift[year, own] / design.drift_sd
                cost, gain = (design.drift_sd**-2, spare[0]), gains[year, 2 + own]
                _shift(quadratic, at, at.selectivity + own, *cost, gain, rows[0])
            for column in range(size):
                _a_year_back(quadratic, column, size, design, at, moves[year], spare)
            for row in range(at.unfished):
                _a_year_back(quadratic, row * size, 1, design, at, moves[year], spare)
        _add_year(quadratic, design, at, stock, residuals, year, form, is_used)
        _eliminate(quadratic, at, 0, at.effort, gains[year, :2], rows)
    _add_start(quadratic, design, at, residuals, form, is_used)
    spare[0] = 0.0
    for variable in range(at.one):
        _shift(quadratic, at, variable, RIDGE, spare[0], last[variable], rows[0])

    change = np.zeros((size, count))
    change[at.one] = 1.0
    for variable in range(at.one - 1, -1, -1):
        _settle(change, variable, last[variable], spare[0])
    for age in range(1, ages):
        _copy(steps.start[age - 1], change[age])
    _copy(steps.unfished_recruits[0], change[at.unfished])
    for own in range(len(steps.catchability)):
        _copy(steps.catchability[own], change[at.unfished + 1 + own])
    for year in range(years):
        change[0], change[at.effort] = 0.0, 0.0
        _settle(change, at.effort, gains[year, 1], spare[0])
        _settle(change, 0, gains[year, 0], spare[0])
        _copy(steps.recruits[year], change[0])
        _copy(steps.effort[year], change[at.effort])
        for own in range(spawned - at.selectivity if year < len(steps.selectivity) else 0):
            _copy(steps.selectivity[year, own], change[at.selectivity + own])
        _a_year_on(change, design, at, moves[year], spare)
        for own in range(drifts - 1, -1 if year + 1 < years else drifts, -1):
            _settle(change, at.selectivity + own, gains[year, 2 + own], spare[0])
    return quadratic[-1] / -2


@routine
def _add_year(
    quadratic: Any,
    design: Any,
    at: _Places,
    stock: Simulated,
    residuals: Residuals,
    year: int,
    form: Any,
    is_used: Any,
) -> None:
    """The residuals of one year's data, recruits and F."""
    count = form.shape[1]
    for series in range(1, len(design.moment)):
        precision = residuals.precision[year, series]
        if precision.any():
            _total(form, is_used, design, at, stock, year, series, precision)
            if design.scaled[series] >= 0:
                _enter(form, is_used, at.unfished + 1 + design.scaled[series], 1.0, precision)
            _add_square(quadratic, at, form, is_used, residuals.data[year, series])
    slope, whole = np.empty(count), np.full(count, 1 / design.recruitment_sd)
    for i in range(count):
        slope[i] = -residuals.crowding[year, i] * whole[i]
    if design.lag:
        _enter(form, is_used, at.unfished - 1, 1.0, slope)
    else:
        _total(form, is_used, design, at, stock, year, 0, slope)
    _enter(form, is_used, 0, 1.0, whole)
    _enter(form, is_used, at.unfished, -1.0, whole)
    _enter(form, is_used, at.unfished, -1.0, slope)
    _add_square(quadratic, at, form, is_used, residuals.recruits[year])
    _enter(form, is_used, at.effort, 2.0, residuals.effort[year])
    _add_square(quadratic, at, form, is_used, residuals.effort[year])


@routine
def _add_start(
    quadratic: Any, design: Any, at: _Places, residuals: Residuals, form: Any, is_used: Any
) -> None:
    """The residuals of the first year's numbers and selectivity."""
    ones = np.ones(form.shape[1])
    for age in range(1, at.effort):
        _enter(form, is_used, age, 1 / design.start_sd, ones)
        _enter(form, is_used, at.unfished, -1 / design.start_sd, ones)
        _add_square(quadratic, at, form, is_used, residuals.start[age - 1])
    for own in range(at.spawned - at.selectivity):
        _enter(form, is_used, at.selectivity + own, 1 / design.selectivity_sd, ones)
        _add_square(quadratic, at, form, is_used, residuals.selectivity[own])


@routine
def _total(
    form: Any,
    is_used: Any,
    design: Any,
    at: _Places,
    stock: Simulated,
    year: int,
    series: int,
    scale: Any,
) -> None:
    """Add `scale` times the slopes of the log of a series to a linear `form`."""
    moment, count = design.moment[series], form.shape[1]
    slopes = stock.slope if moment < 0 else stock.fishing
    factor = 1.0 if moment < 0 else -design.timings[moment]
    for age in range(design.first[series], design.last[series] + 1):
        weight, own = design.weights[year, series, age], at.selectivity + design.selected[age]
        for i in range(count):
            share = stock.counted[year, moment, age, i] / stock.totals[year, series, i]
            form[age, i] = weight * share * scale[i]
        for variable in range(at.effort, own + 1, max(own - at.effort, 1)):
            for i in range(count):
                form[variable, i] += form[age, i] * factor * slopes[year, age, i]
        is_used[age] = is_used[at.effort] = is_used[own] = True


@kernel
def _enter(form: Any, is_used: Any, variable: int, factor: float, values: Any) -> None:
    is_used[variable] = True
    for i in range(len(values)):
        form[variable, i] += factor * values[i]


@routine
def _add_square(quadratic: Any, at: _Places, form: Any, is_used: Any, residual: Any) -> None:
    """Add (residual + form)^2, and clear the form. Constant rows keep only their upper part."""
    size, count = form.shape
    _enter(form, is_used, at.one, 1.0, residual)
    for row in range(at.one):
        for column in range(0 if row < at.unfished else row, size if is_used[row] else 0):
            for i in range(count if is_used[column] else 0):
                quadratic[row * size + column, i] += form[row, i] * form[column, i]
    for row in range(size):
        for i in range(count if is_used[row] else 0):
            form[row, i] = 0.0
        is_used[row] = False


@routine
def _eliminate(quadratic: Any, at: _Places, first: int, second: int, gains: Any, rows: Any) -> None:
    """Give two variables their best values, which are -`gains` times the others, and drop them.

    One pass over the quadratic serves both. The second's gain leaves out the first.
    """
    _, size, count = gains.shape
    _pivot(quadratic, first, RIDGE, rows[0], gains[0])
    for column in range(size):
        for i in range(count):
            quadratic[second * size + column, i] -= rows[0, second, i] * gains[0, column, i]
    _pivot(quadratic, second, RIDGE, rows[1], gains[1])
    for row in range(size):
        for column in range(0 if row < at.unfished else row, size):
            cell = row * size + column
            if first in (row, column) or second in (row, column):
                quadratic[cell] = 0.0
                continue
            for i in range(count):
                both = rows[0, row, i] * gains[0, column, i] + rows[1, row, i] * gains[1, column, i]
                quadratic[cell, i] -= both


@routine
def _shift(
    quadratic: Any, at: _Places, variable: int, curvature: float, slope: Any, gain: Any, own: Any
) -> None:
    """Allow a variable a shift, at a cost of that curvature and slope. The best is -`gain` x."""
    size, count = gain.shape
    _pivot(quadratic, variable, curvature, own, gain)
    for i in range(count):
        own[at.one, i] += slope[i]
        gain[at.one, i] += slope[i] / (own[variable, i] + curvature)
    for row in range(size):
        for column in range(0 if row < at.unfished else row, size):
            for i in range(count):
                quadratic[row * size + column, i] -= own[row, i] * gain[column, i]


@kernel
def _pivot(quadratic: Any, variable: int, curvature: float, row: Any, gain: Any) -> None:
    """Copy out a variable's `row`, and divide it by its own curvature and that one."""
    size, count = gain.shape
    for column in range(size):
        _copy(row[column], quadratic[variable * size + column])
    for i in range(count):
        gain[-1, i] = 1 / (row[variable, i] + curvature)
    for column in range(size - 1):
        for i in range(count):
            gain[column, i] = row[column, i] * gain[-1, i]
    for i in range(count):
        gain[-1, i] *= row[-1, i]


@routine
def _settle(change: Any, variable: int, gain: Any, shift: Any) -> None:
    shift[:] = 0.0
    for other in range(len(change)):
        for i in range(len(shift)):
            shift[i] -= gain[other, i] * change[other, i]
    for i in range(len(shift)):
        change[variable, i] += shift[i]


@routine
def _moves(design: Any, stock: Simulated, year: int, moves: Any) -> None:
    """By age, the slopes of next year's log numbers, and then of the log spawning biomass.

    Each has one in the age's log numbers, and one in its log F.
    """
    ages, moment = moves.shape[1], design.moment[0]
    for age in range(ages):
        older, weight = min(age + 1, ages - 1), design.weights[year, 0, age]
        stays, timing = 1.0 * (age + 1 < ages or design.plus_group), design.timings[moment]
        for i in range(moves.shape[2]):
            left = stays * stock.numbers[year, age, i] * stock.survival[year, age, i]
            moves[0, age, i] = left / (stock.numbers[year + 1, older, i] + 1e-300)
        for i in range(moves.shape[2]):
            spawners = weight * stock.counted[year, moment, age, i]
            moves[2, age, i] = spawners / stock.totals[year, 0, i]
        for i in range(moves.shape[2]):
            moves[1, age, i] = -moves[0, age, i] * stock.fishing[year, age, i]
            moves[3, age, i] = -moves[2, age, i] * stock.fishing[year, age, i] * timing


@routine
def _a_year_on(change: Any, design: Any, at: _Places, moves: Any, spare: Any) -> None:
    """From one year's variables to the next's."""
    ages, count = moves.shape[1:]
    spare[1] = 0.0
    for age in range(ages - 1, -1, -1):
        own, older = at.selectivity + design.selected[age], min(age + 1, ages - 1)
        is_own = 1.0 * (design.selected[age] >= 0)
        for i in range(count):
            fishing = change[at.effort, i] + is_own * change[own, i]
            spare[1, i] += moves[2, age, i] * change[age, i] + moves[3, age, i] * fishing
            spare[0, i] = moves[0, age, i] * change[age, i] + moves[1, age, i] * fishing
        change[age] = 0.0
        for i in range(count):
            change[older, i] += spare[0, i]
    for variable in range(at.unfished - 1, at.spawned - 1, -1):
        _copy(change[variable], change[variable - 1] if variable > at.spawned else spare[1])


@kernel
def _a_year_back(
    values: Any, first: int, stride: int, design: Any, at: _Places, moves: Any, spare: Any
) -> None:
    """The transpose of `_a_year_on`, on one row or column of the quadratic."""
    ages, count = moves.shape[1:]
    spawned, effort = first + at.spawned * stride, first + at.effort * stride
    is_lagged = 1.0 * (design.lag > 0)
    for age in range(ages):
        older = first + min(age + 1, ages - 1) * stride
        for i in range(count):
            later, spawning = values[older, i], is_lagged * values[spawned, i]
            spare[0, i] = moves[0, age, i] * later + moves[2, age, i] * spawning
            spare[1, i] = moves[1, age, i] * later + moves[3, age, i] * spawning
        own = first + (at.selectivity + design.selected[age]) * stride
        for i in range(count):
            values[first + age * stride, i] = spare[0, i]
        for i in range(count):
            values[effort, i] += spare[1, i]
        for i in range(count if own != effort else 0):
            values[own, i] += spare[1, i]
    for lag in range(design.lag):
        kept = 1.0 * (lag + 1 < design.lag)
        for i in range(count):
            values[spawned + lag * stride, i] = kept * values[spawned + (lag + 1) * stride, i]


@kernel
def _copy(target: Any, source: Any) -> None:
    for i in range(len(target)):
        target[i] = source[i]
