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


class Assumptions(NamedTuple):
    """What is not estimated. `initial_depletion` is None if it is."""

    n: float
    initial_depletion: float | None
    max_harvest: float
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
        seen = index > 0
        years = np.flatnonzero(seen.any(axis=1))
        rows = slice(years[0], years[-1] + 1) if years.size else slice(0, 1)
        log_index = np.log(np.where(seen[rows], index[rows], 1.0), order="C")
        return cls(rows, log_index, seen[rows].astype(float, order="C"), 1.0 * seen.sum(axis=0))


class Point(NamedTuple):
    """The loss at `theta`, which is infinite if the stock cannot take the catches."""

    theta: Floats
    loss: Floats
    depletion: Floats

    def take(self, columns: Columns) -> "Point":
        return Point(*(array.take(columns, axis=-1) for array in self))


@dataclass(frozen=True)
class Likelihood:
    """Arrays are (year, replicate) from the first catch on. `catch` is a share of the `largest`."""

    assumptions: Assumptions
    catch: Floats
    largest: Floats
    series: list[Series]

    @classmethod
    def of(cls, assumptions: Assumptions, catch: Floats, indices: list[Floats]) -> Self:
        largest = catch.max(axis=0)
        shares = np.divide(catch, largest, order="C")
        return cls(assumptions, shares, largest, [Series.of(index) for index in indices])

    @property
    def size(self) -> int:
        """How many parameters are estimated."""
        return 3 if self.assumptions.initial_depletion is None else 2

    @property
    def bounds(self) -> Floats:
        """(lower or upper, parameter, 1)."""
        return BOUNDS[:, : self.size]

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
        given, r, taken = self.assumptions, theta[0], self.catch * theta[1]
        depletion = np.empty_like(taken)
        depletion[0] = theta[2] if given.initial_depletion is None else given.initial_depletion
        for now, catch, after in zip(depletion, taken, depletion[1:], strict=False):
            np.subtract(now + r * now * room(now, given.n), catch, out=after)
        loss = sum(score**2 / 2 for _, score, _ in self._prior_scores(theta))
        for series in self.series:
            errors, variance = self._errors(series, depletion)
            loss += (series.observations * np.log(variance) + _dot(errors, errors) / variance) / 2
        possible = (taken <= given.max_harvest * depletion).all(axis=0) & np.isfinite(loss)
        return Point(theta, np.where(possible, loss, np.inf), depletion)

    def derivatives(self, point: Point) -> tuple[Floats, Floats]:
        """The gradient, and the Hessian as (parameter, parameter, replicate).

        The slopes of ln(d) are carried forwards. The loss's slope in each year's d is carried
        backwards, and weights the curvature of that year's step.
        """
        n, r, depletion = self.assumptions.n, point.theta[0], point.depletion
        space = room(depletion, n)
        gradient_of_growth = n * space - 1
        carried = 1 + r * gradient_of_growth
        slopes = self._slopes(depletion, space, carried)
        gradient, hessian, pull, weights = self._index_terms(depletion, slopes)

        later = _carried_back(pull / depletion, carried) * depletion
        weights -= pull + later * (n * r) * (1 - (n - 1) * space)
        later *= gradient_of_growth
        for row, slope in enumerate(slopes):
            weighted, with_r = weights * slope, _dot(later, slope)
            hessian[row] += [_dot(weighted, other) for other in slopes]
            hessian[row, 0] += with_r
            hessian[0, row] += with_r
        for row, score, sd in self._prior_scores(point.theta):
            gradient[row] += score / (sd * point.theta[row])
            hessian[row, row] += (1 - score * sd) / (sd * point.theta[row]) ** 2
        return gradient, hessian

    def _slopes(self, depletion: Floats, space: Floats, carried: Floats) -> Floats:
        """d ln(depletion) / d theta, as (parameter, year, replicate)."""
        slopes = np.zeros((self.size, *depletion.shape))
        slopes[0, 1:], slopes[1, 1:], slopes[2:, 0] = (depletion * space)[:-1], -self.catch[:-1], 1
        by_year = slopes.swapaxes(0, 1)
        for now, factor, after in zip(by_year, carried, by_year[1:], strict=False):
            after += factor * now
        slopes /= depletion
        return slopes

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
            hessian -= (sums * sums[:, None] / variance + 2 * sd_is_free * own * own[:, None]) / count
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


def _carried_back(direct: Floats, carried: Floats) -> Floats:
    """For each year, the loss's slope in the next year's depletion, through all later years."""
    later = np.zeros_like(direct)
    for year in range(len(direct) - 1, 0, -1):
        np.add(direct[year], carried[year] * later[year], out=later[year - 1])
    return later


def _dot(first: Floats, second: Floats) -> Floats:
    """Summed over years in order. NumPy would round a lone replicate's sum differently."""
    return weighted_sum(first, second) if first.shape[1] > 1 else (first * second).cumsum(0)[-1]
