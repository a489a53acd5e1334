"""The family's likelihood and its exact derivatives, compiled, for the rule that refits it.

In terms of depletion d = B / K, the stock follows d' = d + r d room(d) - C / K, and q absorbs K.
That is linear in r and 1 / K, so on those scales the likelihood's narrow valley is almost straight.
`theta` is r, the largest catch over K, and the first d. Only the first `size` are estimated.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from operating_models.parts.compiled import exp, kernel, log, routine, summing

CRASHED = 1e-100
MENDING_STEPS = 3


class Assumptions(NamedTuple):
    """A prior is a lognormal's median and SD. With no prior, that SD is infinite."""

    n: float
    size: int
    min_index_sd: float
    r_prior: tuple[float, float]
    k_prior: tuple[float, float]


class CatchAndIndex(NamedTuple):
    """By year from the first catch: of one replicate, or of many, which are then last.

    `index` is (series, year), with NaN in gaps. Made ready for a search, it has ones there, `seen`
    marks the rest, `count` sums those, and `catch` is a share of the `largest`.
    """

    catch: Any
    largest: Any
    index: Any
    seen: Any = None
    count: Any = None


class Point(NamedTuple):
    """What `loss_at` works out from `theta`. `errors` and `variance` are by series."""

    theta: Any
    depletion: Any
    errors: Any
    variance: Any


class Slopes(NamedTuple):
    """What `differentiate` works out. `of_log_d` is (parameter, year); the rest are by year."""

    gradient: Any
    hessian: Any
    of_log_d: Any
    inverse_d: Any
    carried: Any
    pull: Any
    weight: Any


@kernel
def room(depletion: float, n: float) -> float:
    if n == 2:
        return 1 - depletion
    return -log(depletion) if n == 1 else (1 - exp((n - 1) * log(depletion))) / (n - 1)


@kernel
def next_depletion(depletion: float, r: float, n: float, caught: float) -> float:
    return depletion - caught + r * depletion * room(depletion, n)


@routine
def trajectory(n: float, fitted: Any, catch: Any) -> Any:
    """Biomass by (year, replicate), to the year after the last catch. A crash leaves it at zero."""
    r, size, biomass = fitted[0], fitted[1], np.empty((len(catch) + 1, catch.shape[1]))
    for i in range(len(r)):
        biomass[0, i] = fitted[2, i] * size[i]
    for year in range(len(catch)):
        for i in range(len(r)):
            now, inverse = biomass[year, i], 1 / size[i]
            after = next_depletion(now * inverse, r[i], n, catch[year, i] * inverse)
            biomass[year + 1, i] = 0.0 if now <= 0 or after <= 0 else after * size[i]
    return biomass


@kernel
def index_loss(squares: float, count: float, min_sd: float) -> tuple[float, float]:
    """With the variance, which is at its best value."""
    variance = max(squares / max(count, 1.0), min_sd**2)
    return (count * log(variance) + squares / variance) / 2, variance


@kernel
def prior_scores(given: Any, r: float, inverse_k: float) -> tuple[float, float]:
    """How many SDs r and 1 / K are above their priors' medians."""
    (r_median, r_sd), (k_median, k_sd) = given.r_prior, given.k_prior
    return log(r / r_median) / r_sd, log(inverse_k * k_median) / k_sd


@summing
def loss_at(given: Any, data: Any, point: Any) -> float:
    """Of one replicate, with each q and SD at its best. Infinite if it cannot take the catches."""
    r, smallness, depletion, years = point.theta[0], point.theta[1], point.theta[2], len(data.catch)
    for year in range(years):
        if not depletion > CRASHED:
            return math.inf
        point.depletion[year] = depletion
        depletion = next_depletion(depletion, r, given.n, smallness * data.catch[year])
    of_r, of_k = prior_scores(given, r, smallness / data.largest)
    loss = (of_r**2 + of_k**2) / 2
    for s in range(len(data.count)):
        errors, index, seen, total, squares = point.errors[s], data.index[s], data.seen[s], 0.0, 0.0
        for year in range(years):
            errors[year] = log(index[year] / point.depletion[year]) * seen[year]
            total += errors[year]
        log_q = total / max(data.count[s], 1.0)
        for year in range(years):
            errors[year] -= log_q * seen[year]
            squares += errors[year] ** 2
        own, point.variance[s] = index_loss(squares, data.count[s], given.min_index_sd)
        loss += own
    return loss


@summing
def differentiate(given: Any, data: Any, point: Any, k_is_free: bool, found: Any) -> int:
    """Fill `found`, and give the pivot: the year in which d is most sensitive to K.

    In a depleted stock it is so sensitive that the valley bends away from any straight step. So
    the Hessian is the curvature along the path on which ln(d) changes linearly in that year and in
    the first, and K follows. At the optimum it is the plain Hessian.
    """
    years, r, n = len(data.catch), point.theta[0], given.n
    gradient, hessian, slopes, pull = found.gradient, found.hessian, found.of_log_d, found.pull
    pivot = _carry_forward(given, data, point, found)
    _of_the_indices(given, data, point, found)
    scores = prior_scores(given, r, point.theta[1] / data.largest)
    for row, sd in enumerate((given.r_prior[1], given.k_prior[1])):
        gradient[row] += scores[row] / sd / point.theta[row]
        hessian[row, row] += (1 / sd - scores[row]) / sd / point.theta[row] ** 2
    if k_is_free and slopes[1, pivot] < 0:
        at_pivot = gradient[1] / slopes[1, pivot]
        pull[pivot] -= at_pivot
        hessian[2, 2] += (gradient[2] - at_pivot * slopes[2, pivot]) / point.theta[2]

    # The loss's slope in each year's d is carried back, and weights the curvature of that step.
    later = rr = kr = kk = fr = fk = ff = 0.0
    for year in range(years - 1, -1, -1):
        carried, ahead = found.carried[year], later * point.depletion[year]
        weight = found.weight[year] - pull[year] - ahead * (r + (n - 1) * (1 - carried))
        with_r = ahead * (carried - 1) / r
        later = pull[year] * found.inverse_d[year] + carried * later
        in_r, in_k, in_first = slopes[0, year], slopes[1, year], slopes[2, year]
        by_r, by_k = weight * in_r + with_r, weight * in_k
        rr, kr, kk = rr + (by_r + with_r) * in_r, kr + by_r * in_k, kk + by_k * in_k
        fr, fk, ff = fr + by_r * in_first, fk + by_k * in_first, ff + weight * in_first**2
    for row, terms in enumerate(((rr, kr, fr), (kr, kk, fk), (fr, fk, ff))):
        for other in range(3):
            hessian[row, other] += terms[other]
    return pivot


@kernel
def _carry_forward(given: Any, data: Any, point: Any, found: Any) -> int:
    """The slopes of ln(d), and the share of a change in d that is `carried` to the next year."""
    in_r, in_k, in_first, pivot, steepest = 0.0, 0.0, 1.0, 0, 0.0
    for year in range(len(data.catch)):
        depletion = point.depletion[year]
        space, inverse = room(depletion, given.n), 1 / depletion
        found.inverse_d[year], found.pull[year], found.weight[year] = inverse, 0.0, 0.0
        carried = found.carried[year] = 1 + point.theta[0] * (given.n * space - 1)
        found.of_log_d[0, year] = in_r * inverse
        found.of_log_d[1, year] = in_k * inverse
        found.of_log_d[2, year] = in_first * inverse
        if in_k * inverse < steepest:
            pivot, steepest = year, in_k * inverse
        in_r, in_k = carried * in_r + depletion * space, carried * in_k - data.catch[year]
        in_first *= carried
    return pivot


@kernel
def _of_the_indices(given: Any, data: Any, point: Any, found: Any) -> None:
    """The gradient; the part of the Hessian that is due to q and SD being estimated; and by year
    the loss's first and second derivatives in ln(d) were they not: its `pull` and `weight`."""
    for row in range(3):
        found.gradient[row] = found.hessian[row, 0] = found.hessian[row, 1] = 0.0
        found.hessian[row, 2] = 0.0
    for s in range(len(data.count)):
        precision, own, sums = 1 / point.variance[s], (0.0, 0.0, 0.0), (0.0, 0.0, 0.0)
        for year in range(len(data.catch)):
            error, seen = point.errors[s, year], data.seen[s, year]
            found.pull[year] -= error * precision
            found.weight[year] += seen * precision
            slopes = found.of_log_d[0, year], found.of_log_d[1, year], found.of_log_d[2, year]
            own, sums = _plus(own, error, slopes), _plus(sums, seen, slopes)
        of_sd = 2 * precision if point.variance[s] > given.min_index_sd**2 else 0.0
        share = precision / max(data.count[s], 1.0)
        for row in range(3):
            found.gradient[row] -= own[row] * precision
            for other in range(3):
                both = sums[row] * sums[other] + of_sd * own[row] * own[other]
                found.hessian[row, other] -= share * both


@kernel
def _plus(three: Any, factor: float, more: Any) -> tuple[float, float, float]:
    return three[0] + factor * more[0], three[1] + factor * more[1], three[2] + factor * more[2]


@summing
def pass_through(given: Any, data: Any, point: Any, pivot: int) -> None:
    """Give `theta` the K that leads from the first of `point.depletion` to that of the pivot.

    Newton's method mends the whole path at once, as a forward run from a poor K may crash.
    """
    theta, path, n = point.theta, point.depletion, given.n
    for _ in range(MENDING_STEPS):
        gap, in_k = 0.0, 0.0
        for year in range(pivot):
            carried = 1 + theta[0] * (n * room(path[year], n) - 1)
            after = next_depletion(path[year], theta[0], n, theta[1] * data.catch[year])
            gap, in_k = carried * gap + after - path[year + 1], carried * in_k - data.catch[year]
        theta[1] -= gap / in_k
        before, move = path[0], 0.0
        for year in range(pivot):
            carried = 1 + theta[0] * (n * room(before, n) - 1)
            after = next_depletion(before, theta[0], n, theta[1] * data.catch[year])
            before = path[year + 1]
            move = carried * move + after - before
            path[year + 1] = max(before + move, before / 4)
