import warnings

import numpy as np
import pytest
from scipy.signal import lfilter

from mse._conditioning.posterior.agreement import Agreement
from mse._conditioning.posterior.sample import judge
from mse._conditioning.posterior.sampler import _kept

NOISE = np.random.default_rng(0).standard_normal((4, 1000))
NONE = np.zeros(NOISE.shape, bool)


def test_the_effective_size_of_an_autoregression():
    """It is n (1 - rho) / (1 + rho)."""
    series = lfilter([1], [1, -0.6], np.random.default_rng(1).standard_normal((4, 20_000)))
    assert Agreement.of({"x": series}).bulk[0] == pytest.approx(80_000 / 4, rel=0.1)


def test_it_agrees_with_arviz():
    with warnings.catch_warnings(action="ignore"):
        arviz = pytest.importorskip("arviz")
    series = np.exp(lfilter([1], [1, -0.7], NOISE) + np.array([[0], [0], [0], [0.2]])).round(1)
    ours = Agreement.of({"x": series})
    assert ours.r_hat[0] == pytest.approx(arviz.rhat(series), abs=1e-6)
    for method in ("bulk", "tail"):
        assert getattr(ours, method)[0] == pytest.approx(arviz.ess(series, method=method), rel=0.03)


@pytest.mark.parametrize(
    ("series", "words"),
    [
        (NOISE + np.array([[0], [0], [0], [1]]), "disagree on bad"),
        (NOISE * np.array([[1], [1], [1], [2]]), "disagree on bad"),
        (NOISE[:, :50].repeat(20, axis=1), "for bad, and should be above 400"),
        (0 * NOISE, "R-hat is inf"),
    ],
)
def test_the_worst_series_is_named(series, words):
    assert judge(Agreement.of({"good": NOISE}), NONE)[1] == []
    assert words in judge(Agreement.of({"good": NOISE, "bad": series}), NONE)[1][0]


def test_many_divergences_fail_the_check():
    assert "of its 4000 draws diverged" in judge(Agreement.of({"x": NOISE}), NOISE > 0)[1][0]


def test_walkers_that_all_drift_together_do_not_pass_for_mixed():
    noise = np.random.default_rng(2).standard_normal((126, 4, 8))
    drift = np.linspace(0, 1.5, 126)[:, None, None]
    steady, drifting = (Agreement.of({"x": _kept(each, 1000)}) for each in (noise, noise + drift))
    assert steady.r_hat[0] < 1.01 < drifting.r_hat[0]
