"""Pooling by weight, and Monte Carlo errors against the spread over many repeats."""

import numpy as np
import pytest

from mse._simulation.statistics import summary
from mse._simulation.statistics.summary import Stratum, summarise


def strata(weights, scores):
    return [Stratum.of(w, np.arange(len(s))) for w, s in zip(weights, scores, strict=True)]


def test_a_mean_is_stratified():
    scores = [np.array([1.0, 2, 6]), np.array([10.0, 20, 30])]
    estimate = summarise("mean", scores, strata([0.75, 0.25], scores))
    assert estimate.value == pytest.approx(0.75 * 3 + 0.25 * 20)
    assert estimate.error == pytest.approx(np.sqrt(0.75**2 * 7 / 3 + 0.25**2 * 100 / 3))


def test_a_median_is_that_of_the_pooled_replicates_not_a_mean_of_medians():
    scores = list(np.random.default_rng(0).lognormal([[0], [2]], 1, (2, 101)))
    estimate = summarise("median", scores, strata([0.75, 0.25], scores))
    assert estimate.value == pytest.approx(np.median([*np.repeat(scores[0], 3), *scores[1]]))


def test_the_worst_year_is_that_of_the_pooled_risk():
    scores = [np.array([[1, 0], [1, 1]], np.int8), np.array([[0, 1], [0, 0]], np.int8)]
    assert summarise("worst_year", scores, strata([0.2, 0.8], scores)).value == pytest.approx(0.5)


@pytest.mark.parametrize("kind", ["mean", "median"])
def test_a_replicate_with_no_score_is_never_dropped(kind):
    scores = [np.array([1.0, 2]), np.array([1.0, np.nan])]
    assert np.isnan(summarise(kind, scores, strata([0.5, 0.5], scores)).value)


@pytest.mark.parametrize("kind", ["mean", "median"])
def test_errors_match_the_spread_when_replicates_share_draws(kind):
    random, draws = np.random.default_rng(1), np.arange(600) % 150
    layers = [Stratum.of(0.7, draws), Stratum.of(0.3, draws)]
    rows = []
    for _ in range(400):
        first = random.normal(size=(2, 150))[:, draws] + random.normal([[0], [1]], 0.5, (2, 600))
        second = first + random.normal(0, 0.6, first.shape)
        a, b = (summarise(kind, list(scores), layers) for scores in (first, second))
        rows.append([a.value, a.error, a.value - b.value, a.error_of_difference(b)])
    values, errors, differences, paired_errors = np.transpose(rows)
    assert errors.mean() == pytest.approx(values.std(), rel=0.12)
    assert paired_errors.mean() == pytest.approx(differences.std(), rel=0.15)


@pytest.mark.parametrize("kind", ["mean", "median", "worst_year"])
def test_reading_in_pieces_changes_nothing(kind, monkeypatch):
    values = np.random.default_rng(2).random((2, 50, 4))
    scores = list((values < 0.3).astype(np.int8) if kind == "worst_year" else values[..., 0])
    whole = summarise(kind, scores, strata([0.4, 0.6], scores))
    monkeypatch.setattr(summary, "PIECE", 7)
    pieced = summarise(kind, scores, strata([0.4, 0.6], scores))
    assert (pieced.value, pieced.error) == pytest.approx((whole.value, whole.error))


def test_the_error_takes_in_that_of_a_correlated_sample_which_two_models_share():
    """The 4,000 draws are 400 values, ten times each, so their mean is out by 1 / sqrt(400)."""
    random = np.random.default_rng(0)
    errors = []
    for _ in range(10):
        sample = random.standard_normal(400).repeat(10)
        draws = random.integers(4000, size=(2, 40_000))
        strata = [Stratum.of(0.5, own, "shared") for own in draws]
        errors.append(summarise("mean", list(sample[draws]), strata).error)
    assert np.mean(errors) == pytest.approx(400**-0.5, rel=0.1)
