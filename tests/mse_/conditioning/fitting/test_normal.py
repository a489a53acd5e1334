import numpy as np
import pytest
from scipy.special import digamma

import mse
from mse._conditioning.fitting.fit import fit_model
from mse._conditioning.fitting.normal import truncated_normal
from mse.modelling import Noise

MODE = np.array([0.9, 5.0, 0.0, 2.0])
SD = np.array([0.2, 3.0, 1.0, 0.0])
CORRELATION = np.array([[1, -0.8, 0.3, 0], [-0.8, 1, 0, 0], [0.3, 0, 1, 0], [0, 0, 0, 1]])
COVARIANCE = CORRELATION * np.outer(SD, SD)
LOWER, UPPER = np.array([0.2, -np.inf, -0.1, 2.0]), np.array([1.0, np.inf, 0.8, 9.0])


def draw(start, stop):
    return truncated_normal(MODE, COVARIANCE, LOWER, UPPER, Noise((1,), start, stop))


def test_hessian_draws_match_normal_draws_with_those_outside_thrown_away():
    normal = np.random.default_rng(0).multivariate_normal(MODE, COVARIANCE, 400_000)[:, :3]
    kept = normal[((normal >= LOWER[:3]) & (normal <= UPPER[:3])).all(axis=1)].T
    drawn = draw(0, 20_000)
    levels = [0.05, 0.5, 0.95]
    gaps = np.quantile(drawn[:3], levels, axis=1) - np.quantile(kept, levels, axis=1)
    assert np.abs(gaps / kept.std(axis=1)).max() < 0.05
    assert np.corrcoef(drawn[:3]) == pytest.approx(np.corrcoef(kept), abs=0.02)
    assert (drawn[3] == 2).all()


def test_a_replicates_draw_does_not_depend_on_the_others():
    assert draw(30, 40) == pytest.approx(draw(0, 100)[:, 30:40], rel=1e-12)


@pytest.fixture
def centre_of_y(awkward_stock):
    """With the penalty a (exp(y) - y), a exp(y) has a gamma distribution of shape a."""

    def centre(a):
        study = awkward_stock(skew=a, bowl=0, parameters={"K": 1000, "x": 0})
        fit = fit_model(mse.load_study(study)._record.models[0].built)
        assert fit.mode[-1] == pytest.approx(0, abs=1e-6)
        return fit.centre[-1]

    return centre


def test_the_centre_is_the_mean_of_a_skewed_posterior(centre_of_y):
    assert centre_of_y(10) == pytest.approx(digamma(10) - np.log(10), rel=0.02)


def test_a_move_that_would_spoil_the_draws_is_cut_short(centre_of_y, monkeypatch):
    """Steps of six standard errors give a move of -(cosh(6) - 1) / 36 = -5.6, and not -0.5."""
    monkeypatch.setattr("mse._conditioning.fitting.normal.STEP", 6.0)
    assert -3 < centre_of_y(1) <= 0


def test_the_reference_models_draws_have_the_posteriors_median_depletion(reference):
    """An independent sample of the posterior gives 0.35. Draws about the mode give 0.326."""
    study = reference.with_changes(years=1).with_procedure("none", "constant_catch", catch=0)
    with mse.run(study, replicates=2000, jobs=1) as run, mse.open_results(run, "history") as past:
        assert past.depletion.sel(year=2006).median() == pytest.approx(0.35, abs=0.01)
