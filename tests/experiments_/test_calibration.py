import runpy

import pytest


@pytest.mark.parametrize(("family", "stocks"), [("surplus_production", 12), ("aspm", 4)])
def test_the_truth_is_where_the_posterior_says(root, family, stocks):
    """A rank's normal score is standard normal, so the sum of their squares is chi-squared."""
    from scipy.stats import chi2, norm

    script = runpy.run_path(root / "experiments" / "calibration.py")
    found = script["ranks"](family, stocks, chains=2, draws=200, warmup=20)
    squares = (norm.ppf(found.drop(columns="passed").clip(1e-4, 1 - 1e-4)) ** 2).sum(axis=0)
    assert (chi2.sf(squares, stocks) > 0.001).all()
    assert (chi2.cdf(squares, stocks) > 0.001).all()
