"""Pool replicates' scores by operating-model weight, with the Monte Carlo error.

Every summary is, to first order, a weighted mean of one "influence" for each replicate. Its error
is that of a stratified sample, in which each operating model is a stratum, and replicates that
share a parameter draw are a cluster. Differences of influences give paired comparisons.
"""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse._statistics.statistic import Floats, Summary


@dataclass(frozen=True)
class Stratum:
    """One operating model: its weight, and each replicate's cluster, numbered from zero."""

    weight: float
    clusters: NDArray[np.integer]
    count: int

    @classmethod
    def of(cls, weight: float, draws: NDArray[np.integer]) -> "Stratum":
        used = np.bincount(draws) > 0
        return cls(weight, (np.cumsum(used, dtype=np.int32) - 1)[draws], int(used.sum()))

    def shares(self, influence: NDArray[Any]) -> Floats:
        """Each cluster's share of the error, scaled so that the squares sum to the variance."""
        if self.count < 2:
            return np.full(1, np.nan)
        totals = np.bincount(self.clusters, influence - influence.mean())
        return totals * self.weight / influence.size * np.sqrt(self.count / (self.count - 1))


@dataclass(frozen=True)
class Estimate:
    value: float
    shares: Floats

    @property
    def error(self) -> float:
        """The Monte Carlo standard error."""
        return float(np.sqrt(np.square(self.shares).sum()))

    def error_of_difference(self, other: "Estimate") -> float:
        """The standard error of `self - other`, when both come from the same random numbers."""
        return Estimate(0.0, self.shares - other.shares).error


def summarise(
    summary: Summary, scores: Sequence[NDArray[Any]], strata: Sequence[Stratum]
) -> Estimate:
    """One statistic of one procedure, from each stratum's scores. The weights sum to one.

    It is NaN if any replicate has no score: none is ever dropped.
    """
    if summary == "worst_year" and all(score.min() >= 0 for score in scores):
        yearly = sum(s.weight * score.mean(axis=0) for s, score in zip(strata, scores, strict=True))
        return _mean([score[:, np.argmax(yearly)] for score in scores], strata)
    if summary == "worst_year" or not all(np.isfinite(score).all() for score in scores):
        return Estimate(np.nan, np.full(1, np.nan))
    return _mean(scores, strata) if summary == "mean" else _median(scores, strata)


def _mean(scores: Sequence[NDArray[Any]], strata: Sequence[Stratum]) -> Estimate:
    pairs = list(zip(strata, scores, strict=True))
    value = sum(stratum.weight * score.mean() for stratum, score in pairs)
    return Estimate(float(value), np.concatenate([s.shares(score) for s, score in pairs]))


def _median(scores: Sequence[Floats], strata: Sequence[Stratum]) -> Estimate:
    """The error is that of the share below the median, over the density there (Woodruff's way)."""
    ordered = [np.sort(score) for score in scores]
    everything = ordered[0]
    if len(ordered) > 1:
        everything = np.concatenate(ordered)
        everything.sort()
    weights = [stratum.weight / score.size for stratum, score in zip(strata, scores, strict=True)]

    def share_up_to(value: float) -> float:
        return sum(w * o.searchsorted(value, "right") for w, o in zip(weights, ordered, strict=True))

    def quantile(share: float) -> float:
        position = bisect_left(everything, share, key=share_up_to)  # type: ignore[call-overload]
        return float(everything[min(position, everything.size - 1)])

    median = (quantile(0.5 - 1e-12) + quantile(0.5 + 1e-12)) / 2
    above = _mean([score > median for score in scores], strata)
    if not above.error > 0:
        return Estimate(median, above.shares)
    span = min(2 * above.error, 0.5)
    return Estimate(median, above.shares * (quantile(0.5 + span) - quantile(0.5 - span)) / (2 * span))
