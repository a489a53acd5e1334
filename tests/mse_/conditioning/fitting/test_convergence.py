"""A fit that has not converged is restarted, and is never projected from unasked."""

import re
import subprocess
import sys

import numpy as np
import pytest

import mse
from mse._conditioning.fitting import stage
from mse._conditioning.fitting.store import cache_path


def estimates(study):
    return mse.fit(study, jobs=1).set_index("quantity")


def test_a_search_that_stops_on_a_saddle_is_mended_by_a_restart(awkward_stock):
    """At the start, x = 0, (25 x^2 - 1)^2 is level. Its minima are at 0.2, with curvature 200."""
    found = estimates(awkward_stock(wells=1))
    assert (found.estimate.converged, found.estimate.restarts) == (1, 1)
    assert abs(found.estimate.x) == pytest.approx(0.2)
    assert found.se.x == pytest.approx(200**-0.5)


@pytest.fixture(scope="module")
def ridge(awkward_stock):
    """Only x + y is determined."""
    return awkward_stock(ridge=1, bowl=0)


def test_a_run_refuses_an_unsound_fit_and_names_the_parameters(ridge, cli, tmp_path):
    status, _, error = cli("run", ridge, "--out", tmp_path, "--jobs", 1)
    assert status == 2
    assert "Operating model 'base' has no sound fit: the Hessian is not positive definite" in error
    assert "after 6 restarts. The parameters at fault are x, y:" in error
    assert "--allow-unconverged" in error
    assert not (tmp_path / "results.nc").exists()


def test_a_run_that_is_told_to_goes_on_and_says_so(ridge, cli, tmp_path):
    status, _, error = cli("run", ridge, "--out", tmp_path, "--jobs", 1, "--allow-unconverged")
    assert status == 0
    assert "Warning: base: No sound fit" in error
    assert "base,converged,0.0" in (tmp_path / "fits.csv").read_text()
    with mse.open_results(tmp_path) as results:
        assert np.isfinite(results.spawning_biomass).all()
        assert "No sound fit" in results.attrs["fit_remarks"]


def test_a_stock_too_small_for_the_real_catches_is_refused(schaefer_stock):
    study = schaefer_stock(parameters={"K": 400, "r": 0.2})
    with pytest.raises(mse.InputError, match="it cannot take the real catches of 19"):
        mse.run(study, jobs=1)


def test_a_parameter_on_its_bound_is_flagged(schaefer_stock):
    study = schaefer_stock(parameters={"r": {"upper": 0.3}}, uncertainty="hessian")
    with pytest.warns(mse.StudyWarning) as caught:
        found = estimates(study)
    assert "base: On a bound: the best fit puts r at the edge" in str(caught[0].message)
    assert (found.estimate.r, found.estimate.converged) == (pytest.approx(0.3), 1)


def test_a_fit_is_cached_and_made_again_if_the_cache_is_damaged(schaefer_stock, monkeypatch):
    study = mse.load_study(schaefer_stock())
    first, fitted, fit_model = estimates(study), [], stage.fit_model
    monkeypatch.setattr(stage, "fit_model", lambda *given: fitted.append(1) or fit_model(*given))
    assert estimates(study).equals(first)
    assert not fitted
    file = cache_path("fits", study._record.models[0].fit_key, ".json")
    sound = file.read_text()
    digit_changed = re.sub(r'("mode": \[-?\d+\.)', r"\g<1>9", sound)
    for count, damaged in enumerate([digit_changed, sound[:20], "[]", "{}"], 1):
        file.write_text(damaged)
        with pytest.warns(mse.StudyWarning, match="is damaged, so it is made again"):
            assert estimates(study).equals(first)
        assert (len(fitted), file.read_text()) == (count, sound)


def test_a_model_with_nothing_to_estimate_runs_without_jax(schaefer_stock):
    study = schaefer_stock(parameters={"K": 1000, "r": 0.4})
    script = (
        f"import sys, mse; mse.run({str(study)!r}, jobs=1); print(mse.fit({str(study)!r}).to_csv())"
        "; assert 'jax' not in sys.modules"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "base,msy,100.0," in done.stdout  # r K / 4
