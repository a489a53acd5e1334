"""The family's likelihood and its exact derivatives in plain NumPy, for many data sets at once.

In terms of depletion d = B / K, the stock follows d' = d + r d room(d) - C / K, and q absorbs K.
That is linear in r and 1 / K, so on those scales the likelihood's narrow valley is almost straight.
`theta` is (parameter, replicate): r, the largest catch over K and, if it is estimated, the first d.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from mse.modelling import Lognormal, weighted_sum
from operating_models.surplus_production.equations import (
    INITIAL_DEPLETION_BOUNDS,
    K_BOUNDS,
    R_BOUNDS,
    room,
)

Floats = NDArray[np.float64]
Columns = NDArray[np.intp]

BOUNDS = np.array([R_BOUNDS, 1 / np.flip(K_BOUNDS), INITIAL_DEPLETION_BOUNDS]).T[:, :, None]
MENDING_STEPS = 3


class Assumptions(NamedTuple):
    """What is not estimated. `initial_depletion` is None if it is."""

    n: float
    initial_depletion: float | None
    min_index_sd: float
    r_prior: Lognormal | None = None
    k_prior: Lognormal | None = None


class Series(NamedTuple):
    """One index over the `rows` that it spans. Where `seen` is zero, so is `log_index`."""

    rows: slice
    log_index: Floats
    seen: Floats
    observations: Floats

    @classmethod
    def of(cls, index: Floats) -> "Series":
        """From (year, replicate), with NaN in gaps."""
        index = index if len(index) else np.full((1, index.shape[1]), np.nan)
        seen = index > 0
        years = np.flatnonzero(seen.any(axis=1))
        rows = slice(years[0], years[-1] + 1) if years.size else slice(0, 1)
        log_index = np.log(np.where(seen[rows], index[rows], 1.0), order="C")
        return cls(rows, log_index, seen[rows].astype(float, order="C"), 1.0 * seen.sum(axis=0))

    @property
    def last_row(self) -> Columns:
        """The row of each replicate's last observation, or zero if it has none."""
        return (self.rows.stop - 1 - self.seen[::-1].argmax(axis=0)) * (self.observations > 0)


class Point(NamedTuple):
    """The loss at `theta`, which is infinite if the stock cannot take the catches."""

    theta: Floats
    loss: Floats
    depletion: Floats

    def take(self, columns: Columns) -> "Point":
        return Point(*(array.take(columns, axis=-1) for array in self))


class Derivatives(NamedTuple):
    """`slopes` are those of ln(d): (parameter, year, replicate). In the `pivot` year, d is most
    sensitive to K. In a depleted stock it is so sensitive that the valley bends away from any
    straight step. So `hessian` is the curvature along the path on which ln(d) changes linearly in
    that year and in the first, and K follows. At the optimum it is the plain Hessian.
    """

    gradient: Floats
    hessian: Floats
    slopes: Floats
    pivot: Columns


@dataclass(frozen=True)
class Likelihood:
    """Arrays are (year, replicate) from the first catch on. `catch` is a share of the `largest`.

    Catches after a replicate's last index bear on nothing, and are held as zero. Before then the
    stock must stay positive, and the logarithm in the loss keeps it away from zero.
    """

    assumptions: Assumptions
    catch: Floats
    largest: Floats
    series: list[Series]

    @classmethod
    def of(cls, assumptions: Assumptions, catch: Floats, indices: list[Floats]) -> Self:
        series, largest = [Series.of(index) for index in indices], catch.max(axis=0)
        last_seen = np.max([one.last_row for one in series], axis=0)
        rows = np.arange(max(1, *map(len, indices)))
        shares = np.divide(catch[rows], largest, order="C")
        shares[rows[:, None] >= last_seen] = 0
        return cls(assumptions, shares, largest, series)

    @property
    def size(self) -> int:
        """How many parameters are estimated."""
        return 3 if self.assumptions.initial_depletion is None else 2

    @property
    def bounds(self) -> Floats:
        """(lower or upper, parameter, 1)."""
        return BOUNDS[:, : self.size]

    @property
    def enough_data(self) -> NDArray[np.bool_]:
        """Whether there are more observations than parameters, counting each index's q."""
        spare = sum(np.maximum(series.observations - 1, 0) for series in self.series)
        return (self.largest > 0) & (spare > self.size)

    def take(self, columns: Columns) -> Self:
        """Some replicates, which may be repeated."""
        series = [Series(s.rows, *(a.take(columns, axis=-1) for a in s[1:])) for s in self.series]
        catch, largest = self.catch.take(columns, axis=1), self.largest[columns]
        return replace(self, catch=catch, largest=largest, series=series)

    def swap_k(self, parameters: Floats) -> Floats:
        """From theta to the same with K itself in its second row, or back again."""
        swapped = parameters.copy()
        swapped[1] = self.largest / parameters[1]
        return swapped

    def at(self, theta: Floats) -> Point:
        """Each index adds n ln(sd) + sum(e^2) / (2 sd^2), with q and sd at their best values."""
        depletion = trajectory(self.assumptions, theta, self.catch[:-1] * theta[1])
        loss = sum(score**2 / 2 for _, score, _ in self._prior_scores(theta))
        for series in self.series:
            errors, variance = self._errors(series, depletion)
            loss += (series.observations * np.log(variance) + _dot(errors, errors) / variance) / 2
        possible = (depletion > 0).all(axis=0) & np.isfinite(loss)
        return Point(theta, np.where(possible, loss, np.inf), depletion)

    def derivatives(self, point: Point) -> Derivatives:
        """The slopes of ln(d) are carried forwards. The loss's slope in each year's d is carried
        backwards, and weights the curvature of that year's step."""
        n, r, depletion = self.assumptions.n, point.theta[0], point.depletion
        space = room(depletion, n)
        gradient_of_growth = n * space - 1
        carried = 1 + r * gradient_of_growth
        slopes = np.zeros((self.size, *depletion.shape))
        slopes[0, 1:], slopes[1, 1:], slopes[2:, 0] = (depletion * space)[:-1], -self.catch[:-1], 1
        _carry_forward(slopes, carried)
        slopes /= depletion
        gradient, hessian, pull, weights = self._index_terms(depletion, slopes)
        for row, score, sd in self._prior_scores(point.theta):
            gradient[row] += score / (sd * point.theta[row])
            hessian[row, row] += (1 - score * sd) / (sd * point.theta[row]) ** 2

        pivot = slopes[1].argmin(axis=0), np.arange(r.size)
        k_is_free = (point.theta[1] > self.bounds[0, 1]) & (slopes[1][pivot] < 0)
        at_pivot = np.where(k_is_free, gradient[1] / slopes[1][pivot], 0)
        pull[pivot] -= at_pivot
        if self.size == 3:
            hessian[2, 2] += k_is_free * (gradient[2] - at_pivot * slopes[2][pivot]) / depletion[0]
        later = _carried_back(pull / depletion, carried) * depletion
        weights -= pull + later * (n * r) * (1 - (n - 1) * space)
        later *= gradient_of_growth
        for row, slope in enumerate(slopes):
            weighted, with_r = weights * slope, _dot(later, slope)
            hessian[row] += [_dot(weighted, other) for other in slopes]
            hessian[row, 0] += with_r
            hessian[0, row] += with_r
        return Derivatives(gradient, hessian, slopes, pivot[0])

    def through(self, theta: Floats, depletion: Floats, pivot: Columns) -> Floats:
        """`theta` with the K that leads from the first `depletion` to that in the `pivot` year.

        Newton's method mends the whole path at once, as a forward run from a poor K may crash.
        """
        theta, n, at_pivot = theta.copy(), self.assumptions.n, (pivot, np.arange(pivot.size))
        theta[2:] = depletion[0]
        for _ in range(MENDING_STEPS):
            space, moves = room(depletion, n), np.zeros((2, *depletion.shape))
            after = depletion * (1 + theta[0] * space) - theta[1] * self.catch
            moves[0, 1:], moves[1, 1:] = after[:-1] - depletion[1:], -self.catch[:-1]
            _carry_forward(moves, 1 + theta[0] * (n * space - 1))
            change = -moves[0][at_pivot] / moves[1][at_pivot]
            theta[1] += change
            depletion = np.maximum(depletion + moves[0] + change * moves[1], depletion / 4)
        return theta

    def _index_terms(self, depletion: Floats, slopes: Floats) -> tuple[Floats, ...]:
        """The gradient; the part of the Hessian that is due to q and sd being estimated; and by
        year, the loss's first and second derivatives in ln(d) were they not."""
        gradient = np.zeros((self.size, depletion.shape[1]))
        hessian = np.zeros((self.size, *gradient.shape))
        pull, weights = np.zeros((2, *depletion.shape))
        for series in self.series:
            rows, count = series.rows, np.maximum(series.observations, 1)
            errors, variance = self._errors(series, depletion)
            errors /= variance
            pull[rows] -= errors
            weights[rows] += series.seen / variance
            own = np.array([-_dot(errors, slope[rows]) for slope in slopes])
            sums = np.array([_dot(series.seen, slope[rows]) for slope in slopes])
            sd_is_free = variance > self.assumptions.min_index_sd**2
            gradient += own
            hessian -= (
                sums * sums[:, None] / variance + 2 * sd_is_free * own * own[:, None]
            ) / count
        return gradient, hessian, pull, weights

    def _errors(self, series: Series, depletion: Floats) -> tuple[Floats, Floats]:
        """The residuals, which are zero in gaps, and their variance."""
        count = np.maximum(series.observations, 1)
        errors = series.log_index - np.log(depletion[series.rows])
        errors -= _dot(errors, series.seen) / count
        errors *= series.seen
        return errors, np.maximum(_dot(errors, errors) / count, self.assumptions.min_index_sd**2)

    def _prior_scores(self, theta: Floats) -> list[tuple[int, Floats, float]]:
        """For each prior: its row of theta, how many SDs that is above its median, and the SD."""
        scores = []
        if prior := self.assumptions.r_prior:
            scores.append((0, np.log(theta[0] / prior.median) / prior.sd, prior.sd))
        if prior := self.assumptions.k_prior:
            scores.append((1, np.log(theta[1] * prior.median / self.largest) / prior.sd, prior.sd))
        return scores


def trajectory(given: Assumptions, theta: Floats, taken: Floats) -> Floats:
    """Depletion in each year, and in the one after, when the shares `taken` of K are caught."""
    r, depletion = theta[0], np.empty((len(taken) + 1, theta.shape[1]))
    depletion[0] = theta[2] if given.initial_depletion is None else given.initial_depletion
    for now, catch, after in zip(depletion, taken, depletion[1:], strict=False):
        np.subtract(now + r * now * room(now, given.n), catch, out=after)
    return depletion


def _carry_forward(changes: Floats, carried: Floats) -> None:
    """Add to each year's change in d what earlier ones leave in it: (change, year, replicate)."""
    by_year = changes.swapaxes(0, 1)
    for now, factor, after in zip(by_year, carried, by_year[1:], strict=False):
        after += factor * now


def _carried_back(direct: Floats, carried: Floats) -> Floats:
    """For each year, the loss's slope in the next year's depletion, through all later years."""
    later = np.zeros_like(direct)
    for year in range(len(direct) - 1, 0, -1):
        np.add(direct[year], carried[year] * later[year], out=later[year - 1])
    return later


def _dot(first: Floats, second: Floats) -> Floats:
    """Summed over years in order. NumPy would round a lone replicate's sum differently."""
    return weighted_sum(first, second) if first.shape[1] > 1 else (first * second).cumsum(0)[-1]
