"""The family's likelihood and its exact derivatives in plain NumPy, for many data sets at once.

In terms of depletion d = B / K, the stock follows d' = d + r d room(d) - C / K, and q absorbs K.
That is linear in r and 1 / K, so on those scales the likelihood's narrow valley is almost straight.
`theta` is (parameter, replicate): r, the largest catch over K and, if it is estimated, the first d.
"""

from dataclasses import dataclass
from functools import reduce
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from mse.modelling import Array, Lognormal, best_variance, index_loss, map_tree, total
from operating_models.parts.batches import taken
from operating_models.surplus_production.equations import (
    INITIAL_DEPLETION_BOUNDS,
    K_BOUNDS,
    R_BOUNDS,
    room,
)
from operating_models.surplus_production.series import Columns, Floats, Series

BOUNDS = np.array([R_BOUNDS, 1 / np.flip(K_BOUNDS), INITIAL_DEPLETION_BOUNDS]).T[:, :, None]
MENDING_STEPS = 3


class Assumptions(NamedTuple):
    """What is not estimated. `initial_depletion` is None if it is."""

    n: float
    initial_depletion: float | None
    min_index_sd: float
    r_prior: Lognormal | None = None
    k_prior: Lognormal | None = None


class Point(NamedTuple):
    """The loss at `theta`, which is infinite if the stock cannot take the catches.

    `errors` and `variances` are by series.
    """

    theta: Floats
    loss: Floats
    depletion: Floats
    errors: tuple[Floats, ...]
    variances: tuple[Floats, ...]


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
        last_seen = reduce(np.maximum, (one.last_row(len(catch)) for one in series))
        shares = np.divide(catch[: max(1, *map(len, indices))], largest, order="C")
        later = np.arange(last_seen.min(), len(shares))
        shares[later] *= later[:, None] < last_seen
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

    def take(self, columns: Columns) -> "Likelihood":
        """Some replicates, which may be repeated."""
        catch, largest = taken((self.catch, self.largest), columns)
        return Likelihood(self.assumptions, catch, largest, [s.take(columns) for s in self.series])

    @property
    def is_shared(self) -> bool:
        """Whether every replicate has the same data, as before the first simulated index."""
        indices = [array for s in self.series for array in (s.relative[-1:], s.relative, s.seen)]
        arrays = (a for a in (*indices, self.catch, self.largest) if a is not None)
        return all((array == array[..., :1]).all() for array in arrays)

    def swap_k(self, parameters: Floats) -> Floats:
        """From theta to the same with K itself in its second row, or back again."""
        swapped = parameters.copy()
        swapped[1] = self.largest / parameters[1]
        return swapped

    def at(self, theta: Array) -> Point:
        """With each index's q and sd at their best values."""
        depletion = trajectory(self.assumptions, theta, self.catch[:-1] * theta[1])
        loss = sum(score**2 / 2 for _, score, _ in self._prior_scores(theta))
        errors, variances = tuple(series.errors(depletion) for series in self.series), []
        for series, each in zip(self.series, errors, strict=True):
            squares, count = total(each, each), series.observations
            variances.append(best_variance(squares, count, self.assumptions.min_index_sd))
            loss += index_loss(squares, count, variances[-1])
        possible = (depletion.min(axis=0) > 0) & np.isfinite(loss)
        return Point(theta, np.where(possible, loss, np.inf), depletion, errors, tuple(variances))

    def in_single_precision(self) -> "Likelihood":
        """Twice as fast, and good enough for starting values."""

        def single(tree: Any) -> Any:
            return map_tree(lambda array: array.astype(np.float32), tree)

        series = [Series(one.rows, *single(one[1:])) for one in self.series]
        return Likelihood(self.assumptions, single(self.catch), self.largest, series)

    def derivatives(self, point: Point) -> Derivatives:
        """The slopes of ln(d) are carried forwards. The loss's slope in each year's d is carried
        backwards, and weights the curvature of that year's step."""
        n, r, depletion = self.assumptions.n, point.theta[0], point.depletion
        space = room(depletion, n)
        gradient_of_growth = n * space - 1
        carried = 1 + r * gradient_of_growth
        slopes = _by_year(self.size, depletion)
        np.multiply(depletion[:-1], space[:-1], out=slopes[0, 1:])
        np.negative(self.catch[:-1], out=slopes[1, 1:])
        slopes[2:, 0] = 1
        _carry_forward(slopes, carried)
        slopes /= depletion
        gradient, hessian, pull, weights = self._index_terms(point, slopes)
        for row, score, sd in self._prior_scores(point.theta):
            gradient[row] += score / (sd * point.theta[row])
            hessian[row, row] += (1 - score * sd) / (sd * point.theta[row]) ** 2

        pivot = slopes[1].argmin(axis=0), np.arange(r.size)
        k_is_free = (point.theta[1] > self.bounds[0, 1]) & (slopes[1][pivot] < 0)
        at_pivot = np.where(k_is_free, gradient[1] / slopes[1][pivot], 0)
        pull[pivot] -= at_pivot
        if self.size == 3:
            hessian[2, 2] += k_is_free * (gradient[2] - at_pivot * slopes[2][pivot]) / depletion[0]
        later = _carried_back(pull / depletion, carried)
        later *= depletion
        weights -= pull
        weights -= later * (r + (n - 1) - (n - 1) * carried)
        later *= gradient_of_growth
        for row, slope in enumerate(slopes):
            for other in range(row + 1):
                hessian[row, other] += total(weights, slope, slopes[other])
            hessian[row, 0] += total(later, slope) * (1 + (row == 0))
            hessian[:row, row] = hessian[row, :row]
        return Derivatives(gradient, hessian, slopes, pivot[0])

    def through(self, theta: Floats, depletion: Floats, pivot: Columns) -> Floats:
        """`theta` with the K that leads from the first `depletion` to that in the `pivot` year.

        Newton's method mends the whole path at once, as a forward run from a poor K may crash.
        """
        theta, n, at_pivot = theta.copy(), self.assumptions.n, (pivot, np.arange(pivot.size))
        theta[2:] = depletion[0]
        for _ in range(MENDING_STEPS):
            space, moves = room(depletion, n), _by_year(2, depletion)
            after = depletion * (1 + theta[0] * space) - theta[1] * self.catch
            moves[0, 1:], moves[1, 1:] = after[:-1] - depletion[1:], -self.catch[:-1]
            _carry_forward(moves, 1 + theta[0] * (n * space - 1))
            change = -moves[0][at_pivot] / moves[1][at_pivot]
            theta[1] += change
            depletion = np.maximum(depletion + moves[0] + change * moves[1], depletion / 4)
        return theta

    def _index_terms(self, point: Point, slopes: Floats) -> tuple[Floats, ...]:
        """The gradient; the part of the Hessian that is due to q and sd being estimated; and by
        year, the loss's first and second derivatives in ln(d) were they not."""
        gradient = np.zeros(point.theta.shape)
        hessian = np.zeros((self.size, *gradient.shape))
        pull, weights = np.zeros((2, *point.depletion.shape))
        for series, errors, variance in zip(self.series, *point[-2:], strict=True):
            rows, count, precision = series.rows, np.maximum(series.observations, 1), 1 / variance
            pull[rows] -= errors * precision
            weights[rows] += precision if series.seen is None else series.seen * precision
            own = np.array([total(errors, slope) for slope in slopes[:, rows]]) * -precision
            sums = np.array([series.total(slope) for slope in slopes[:, rows]])
            sd_is_free = variance > self.assumptions.min_index_sd**2
            gradient += own
            hessian -= (
                sums * sums[:, None] * precision + 2 * sd_is_free * own * own[:, None]
            ) / count
        return gradient, hessian, pull, weights

    def _prior_scores(self, theta: Floats) -> list[tuple[int, Floats, float]]:
        """For each prior: its row of theta, how many SDs that is above its median, and the SD."""
        scores = []
        if prior := self.assumptions.r_prior:
            scores.append((0, np.log(theta[0] / prior.median) / prior.sd, prior.sd))
        if prior := self.assumptions.k_prior:
            scores.append((1, np.log(theta[1] * prior.median / self.largest) / prior.sd, prior.sd))
        return scores


def trajectory(given: Assumptions, theta: Floats, caught: Floats) -> Floats:
    """Depletion in each year, and in the one after, when these shares of K are `caught`."""
    r, depletion = theta[0], np.empty((len(caught) + 1, theta.shape[1]), theta.dtype)
    depletion[0] = theta[2] if given.initial_depletion is None else given.initial_depletion
    for now, catch, after in zip(depletion, caught, depletion[1:], strict=False):
        np.subtract(now + r * now * room(now, given.n), catch, out=after)
    return depletion


def _by_year(count: int, depletion: Floats) -> Floats:
    """(change, year, replicate) zeros, with each year's together in memory."""
    return np.zeros((len(depletion), count, depletion.shape[1])).swapaxes(0, 1)


def _carry_forward(changes: Floats, carried: Floats) -> None:
    """Add to each year's change in d what earlier ones leave in it: (change, year, replicate)."""
    by_year = changes.swapaxes(0, 1)
    for now, factor, after in zip(by_year, carried, by_year[1:], strict=False):
        after += factor * now


def _carried_back(direct: Floats, carried: Floats) -> Floats:
    """For each year, the loss's slope in the next year's depletion, through all later years."""
    later = np.zeros_like(direct)
    for own, factor, now, before in zip(
        *(a[::-1] for a in (direct, carried, later, later[:-1])), strict=False
    ):
        np.add(own, factor * now, out=before)
    return later
