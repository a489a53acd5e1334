import numpy as np
import pytest

from mse._conditioning.draws import truncated_normal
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
