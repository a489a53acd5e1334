"""Pool replicates' scores by operating-model weight, with the Monte Carlo error.

Every summary is, to first order, a weighted mean of one "influence" for each replicate. Its error
is that of a stratified sample, in which each operating model is a stratum, and replicates that
share a parameter draw are a cluster. Neighbouring draws of a posterior sample are correlated, so
there a cluster is a batch of draws, in all the models that share the sample: the error then
includes the sample's own. Differences of influences give paired comparisons.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from mse._simulation.statistics.statistic import Floats, Summary

PIECE = 500_000
"""Replicates that are read at once."""
BATCH, FEWEST_BATCHES = 50, 16
"""Draws of a posterior sample in a cluster. A sample of fewer batches is not batched."""


class Scores(Protocol):
    """Scores by replicate: an array, or something that reads slices of one from disk."""

    def __getitem__(self, span: slice, /) -> NDArray[Any]: ...


@dataclass(frozen=True)
class Stratum:
    """One operating model: its weight, each replicate's cluster, and each cluster's size.

    `sample` names the posterior sample that its draws are positions in, if they are.
    """

    weight: float
    clusters: NDArray[np.integer]
    sizes: NDArray[np.int64]
    sample: str | None = None

    @classmethod
    def of(cls, weight: float, draws: NDArray[np.integer], sample: str | None = None) -> "Stratum":
        if sample is not None and draws.max() >= BATCH * (FEWEST_BATCHES - 1):
            batches = draws // BATCH
            draws = batches if batches.min() < batches.max() else draws
        length = int(draws.max()) + 1
        counts = (np.bincount(draws[span], minlength=length) for span in _spans(draws.size))
        return cls(weight, draws, sum(counts, np.zeros(length, np.int64)), sample)

    def pieces(self, scores: Scores) -> Iterator[NDArray[Any]]:
        return (scores[span] for span in _spans(self.clusters.size))

    def mean(self, influences: Iterable[NDArray[Any]]) -> tuple[float, Floats]:
        """From pieces: the mean, and each cluster's share of the error of its weighted value.

        The squares of the shares sum to the variance.
        """
        totals, origin = np.zeros(self.sizes.size), None
        for clusters, piece in zip(self.pieces(self.clusters), influences, strict=True):
            origin = float(piece[0]) if origin is None else origin  # A constant stays exact.
            totals += np.bincount(clusters, piece - origin, self.sizes.size)
        offset, count = totals.sum() / self.clusters.size, np.count_nonzero(self.sizes)
        correction = np.sqrt(count / (count - 1)) if count > 1 else np.nan
        scale = self.weight / self.clusters.size * correction
        return origin + offset, (totals - offset * self.sizes) * scale


@dataclass(frozen=True)
class SummaryValue:
    value: float
    shares: Floats

    @property
    def error(self) -> float:
        """The Monte Carlo standard error."""
        return float(np.sqrt(np.square(self.shares).sum()))

    def error_of_difference(self, other: "SummaryValue") -> float:
        """The standard error of `self - other`, when both come from the same random numbers."""
        return float(errors_of_differences([self], [other]).item())


def errors_of_differences(
    firsts: Sequence[SummaryValue], seconds: Sequence[SummaryValue]
) -> Floats:
    """By (first, second): the standard error of one less the other."""
    shares = np.array(np.broadcast_arrays(*(second.shares for second in seconds)))
    return np.array([np.linalg.norm(first.shares - shares, axis=1) for first in firsts])


def summarise(
    summary: Summary, scores: Sequence[Scores], strata: Sequence[Stratum]
) -> SummaryValue:
    """One statistic of one procedure, from each stratum's scores. The weights sum to one.

    It is NaN if any replicate has no score: none is ever dropped.
    """
    with np.errstate(invalid="ignore"):
        sample = list(zip(strata, scores, strict=True))
        estimate = (
            _SUMMARIES[summary](sample) if isinstance(summary, str) else _quantile(sample, summary)
        )
    return estimate if np.isfinite(estimate.value) else _UNKNOWN


_UNKNOWN = SummaryValue(np.nan, np.full(1, np.nan))
Sample = list[tuple[Stratum, Scores]]


def _mean(sample: Sample, influence: Callable[[Any], Any] = np.asarray) -> SummaryValue:
    means, shares = zip(
        *(stratum.mean(map(influence, stratum.pieces(scores))) for stratum, scores in sample),
        strict=True,
    )
    weights = [stratum.weight for stratum, _ in sample]
    value = means[0] + np.dot(weights, np.subtract(means, means[0]))
    joined: dict[Any, Floats] = {}
    for place, ((stratum, _), own) in enumerate(zip(sample, shares, strict=True)):
        key = place if stratum.sample is None else stratum.sample
        shorter, longer = sorted([joined.get(key, own[:0]), own], key=len)
        joined[key] = longer + np.pad(shorter, (0, len(longer) - len(shorter)))
    return SummaryValue(float(value), np.concatenate(list(joined.values())))


def _worst_year(sample: Sample) -> SummaryValue:
    yearly = 0.0
    for stratum, scores in sample:
        for piece in stratum.pieces(scores):
            if piece.min() < 0:
                return _UNKNOWN
            counts = np.einsum("ry->y", piece, dtype=np.int32)
            yearly = yearly + stratum.weight / stratum.clusters.size * counts
    return _mean(sample, lambda piece: piece[:, np.argmax(yearly)])


def _quantile(sample: Sample, level: float = 0.5) -> SummaryValue:
    """The error is that of the share below it, over the density there (Woodruff's way)."""
    ordered = [np.sort(scores[:]) for _, scores in sample]
    if any(np.isnan(each[-1]) for each in ordered):
        return _UNKNOWN
    everything = ordered[0]
    if len(ordered) > 1:
        everything = np.concatenate(ordered)
        everything.sort()
    weights = [stratum.weight / stratum.clusters.size for stratum, _ in sample]

    def share_up_to(value: float) -> float:
        pairs = zip(weights, ordered, strict=True)
        return sum(weight * each.searchsorted(value, "right") for weight, each in pairs)

    def quantile(share: float) -> float:
        position = bisect_left(everything, share, key=share_up_to)  # type: ignore[call-overload]
        return float(everything[min(position, everything.size - 1)])

    value = (quantile(level - 1e-12) + quantile(level + 1e-12)) / 2
    beyond = _mean(sample, lambda piece: piece > value)
    if level > 0.5 and value == everything[-1]:  # Too few replicates reach that far.
        beyond = _mean(sample, lambda piece: piece >= value)
    if not beyond.error > 0:
        return SummaryValue(value, beyond.shares)
    low, high = max(level - 2 * beyond.error, 0), min(level + 2 * beyond.error, 1)
    return SummaryValue(value, beyond.shares * ((quantile(high) - quantile(low)) / (high - low)))


def _spans(count: int) -> Iterator[slice]:
    return (slice(start, start + PIECE) for start in range(0, count, PIECE))


_SUMMARIES: dict[Summary, Callable[[Sample], SummaryValue]] = {
    "mean": _mean,
    "median": _quantile,
    "worst_year": _worst_year,
}
