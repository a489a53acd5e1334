"""Whether chains agree: the R-hat and effective sample sizes of Vehtari et al. (2021).

Arrays are (series, chain, draw). ArviZ gives the same numbers, but is not in the plain install.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from mse._conditioning.fitting.derivatives import Floats

MAX_R_HAT = 1.01
MIN_ESS = 400


@dataclass(frozen=True)
class Agreement:
    """By series. One that never moves has an infinite R-hat, and no effective draws."""

    names: list[str]
    r_hat: Floats
    bulk: Floats
    tail: Floats

    @classmethod
    def of(cls, series: Mapping[str, Floats]) -> "Agreement":
        values = np.stack(list(series.values()))
        low, middle, high = np.quantile(values, [0.05, 0.5, 0.95], axis=(1, 2), keepdims=True)
        half = values.shape[-1] // 2
        split = np.concatenate([values[..., :half], values[..., -half:]], axis=1)
        scores, moves = _normal_scores(split), np.ptp(values, axis=(1, 2)) > 0
        with np.errstate(all="ignore"):
            r_hat = np.fmax(_r_hat(scores), _r_hat(_normal_scores(np.abs(split - middle))))
            bulk = _effective_size(scores)
            tail = np.fmin(*(_effective_size(1.0 * (split <= level)) for level in (low, high)))
        sizes = (np.where(moves, size, 0) for size in (bulk, np.where(np.isnan(tail), bulk, tail)))
        return cls(list(series), np.where(moves, r_hat, np.inf), *sizes)

    @property
    def sizes(self) -> Floats:
        return np.minimum(self.bulk, self.tail)

    def shortfall(self, wanted: float) -> float:
        """About how many times as long the chains must be, to agree and have `wanted` draws."""
        disagreement = (self.r_hat.max() - 1) / (MAX_R_HAT - 1)
        return float(max(disagreement, wanted / max(self.sizes.min(), 1)))


def _normal_scores(values: Floats) -> Floats:
    """Each value's rank in its series, as a normal quantile. Ties share their mean rank."""
    from scipy.special import ndtri

    scores = []
    for series in values:
        _, place, counts = np.unique(series, return_inverse=True, return_counts=True)
        ranks = counts.cumsum() - (counts - 1) / 2
        scores.append(ndtri((ranks - 3 / 8) / (series.size + 1 / 4))[place])
    return np.reshape(scores, values.shape)


def _variances(values: Floats) -> tuple[Floats, Floats]:
    """Within chains, and overall."""
    within = values.var(axis=-1, ddof=1).mean(axis=-1)
    return within, within * (1 - 1 / values.shape[-1]) + values.mean(axis=-1).var(axis=-1, ddof=1)


def _r_hat(values: Floats) -> Floats:
    within, overall = _variances(values)
    return np.sqrt(overall / within)


def _effective_size(values: Floats) -> Floats:
    """Autocorrelations are summed in pairs while those are positive, and made to fall (Geyer)."""
    _, chains, draws = values.shape
    spectrum = np.fft.rfft(values - values.mean(axis=-1, keepdims=True), 2 * draws)
    covariances = np.fft.irfft((np.abs(spectrum) ** 2).mean(axis=1))[:, : draws // 2 * 2] / draws
    within, overall = _variances(values)
    correlations = 1 - (within[:, None] - covariances) / overall[:, None]
    correlations[:, 0] = 1
    pairs = np.minimum.accumulate(correlations[:, ::2] + correlations[:, 1::2], axis=1)
    time = 2 * np.maximum(pairs, 0).sum(axis=1) - 1
    return chains * draws / np.maximum(time, 1 / np.log10(chains * draws))
