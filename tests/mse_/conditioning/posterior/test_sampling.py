"""NUTS gives the right distribution, and a study's replicates come from it."""

import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.special import softmax

import mse
from mse._conditioning.fitting.store import cache_path
from mse._conditioning.posterior import stage
from mse._conditioning.posterior.sample import judge
from mse._conditioning.posterior.store import load_sample, sample_key

pytest.importorskip("numpyro")
with warnings.catch_warnings():
    warnings.simplefilter("ignore", FutureWarning)
    arviz = pytest.importorskip("arviz")


def test_the_south_coast_reference_posterior_matches_an_independent_one(reference, tmp_path):
    """The quantiles are from a separate implementation of the paper's equations."""
    study = reference.with_changes(model={"uncertainty": "posterior", "sampler": {"draws": 4000}})
    found = mse.fit(study, tmp_path, jobs=1).set_index("quantity").estimate
    opened = arviz.from_netcdf(tmp_path / "posterior_base.nc")
    for name, expected, tolerance in (
        ("depletion", [0.28, 0.35, 0.45], 0.015),
        ("h", [0.47, 0.79, 0.98], 0.04),
        ("M", [0.087, 0.109, 0.138], 0.005),
    ):
        quantiles = np.quantile(opened.posterior[name], [0.05, 0.5, 0.95])
        assert quantiles == pytest.approx(expected, abs=tolerance)
        reported = [found[f"posterior_{level}_{name}"] for level in ("q05", "median", "q95")]
        assert reported == pytest.approx(quantiles)
    assert arviz.rhat(opened, var_names="M")["M"] <= found.posterior_r_hat < 1.01
    assert min(found.posterior_ess_bulk, found.posterior_ess_tail) > 400
    assert found.posterior_divergences == opened.sample_stats.diverging.sum() == 0
    assert opened.posterior.recruitment_residual.sel(recruitment_residual_label=1997).size == 16000


@pytest.fixture(scope="module")
def bounded(awkward_stock):
    """The mode of x is on its lower bound, and y has no bounds."""
    sampler = {"chains": 2, "warmup": 200, "draws": 3000}
    return awkward_stock(tilt=2, uncertainty="posterior", sampler=sampler)


@pytest.fixture(scope="module")
def sampled(bounded, tmp_path_factory):
    folder = tmp_path_factory.mktemp("sampled")
    with pytest.warns(mse.StudyWarning, match="On a bound"):
        mse.fit(bounded, folder, jobs=1)
    return xr.load_dataset(folder / "posterior_base.nc", group="posterior")


def test_the_sample_matches_quadrature(bounded, sampled):
    """The priors are uniform in ln r and ln K; with q and sd at their best, L = SS^(-n/2)."""
    catch, index = (
        pd.read_csv(bounded.with_name(name)).iloc[:, 1] for name in ("catch.csv", "indices.csv")
    )
    r, capacity = np.meshgrid(np.geomspace(0.25, 0.6, 400), np.geomspace(700, 1400, 400))
    biomass, errors = capacity, []
    for caught, seen in zip(catch, index, strict=True):
        errors.append(np.log(seen / biomass))
        biomass = np.maximum(biomass + r * biomass * (1 - biomass / capacity) - caught, 1e-9)
    weights = softmax(-len(index) / 2 * np.log(np.var(errors, axis=0)))
    for name, grid in (("r", r), ("K", capacity)):
        mean = (weights * grid).sum()
        spread = np.sqrt((weights * (grid - mean) ** 2).sum())
        assert sampled[name].mean() == pytest.approx(mean, abs=0.08 * spread)
        assert sampled[name].std() == pytest.approx(spread, rel=0.06)


def test_a_parameter_leaves_its_bound_and_one_without_bounds_is_free(sampled):
    """x + 2 is exponential with rate 2, cut off at 4; y is standard normal."""
    assert sampled.x.mean() + 2 == pytest.approx(1 / 2 - 4 / np.expm1(8), abs=0.03)
    assert [sampled.y.mean(), sampled.y.std()] == pytest.approx([0, 1], abs=0.06)
    assert sampled.attrs["data_origin"] == "simulated"


@pytest.fixture
def cached(sampled, monkeypatch):
    """Any further sampling fails."""
    monkeypatch.setattr(stage, "_chain", None)


@pytest.mark.filterwarnings("ignore:.*On a bound")
@pytest.mark.usefixtures("cached")
class TestOnceSampled:
    def test_replicates_are_draws_of_the_cached_sample(self, bounded, sampled, tmp_path):
        mse.run(bounded, tmp_path, replicates=300, seed=5, jobs=1, report=False).close()
        with mse.open_results(tmp_path, "scores") as scores:
            positions = scores.draw.values[0]
        with mse.open_results(tmp_path, "history") as history:
            today = history.depletion.values[0, :, -1]
        assert today == pytest.approx(sampled.depletion.values.ravel()[positions], rel=1e-5)
        assert len(set(positions)) > 280
        assert positions.max() > 3000  # Both chains are used.
        assert "base,posterior_r_hat,1.0" in (tmp_path / "fits.csv").read_text()
        assert xr.load_dataset(tmp_path / "posterior_base.nc", group="posterior").equals(sampled)

    def test_a_trial_shares_the_sample_and_its_file(self, bounded, tmp_path):
        trials = {"creep": {"future": {"catchability_creep": 0.02}}}
        fits = mse.fit(mse.load_study(bounded).with_changes(trials=trials), tmp_path, jobs=1)
        assert list(fits.om[fits.quantity == "posterior_r_hat"]) == ["base", "creep"]
        assert [path.name for path in tmp_path.glob("*.nc")] == ["posterior_base.nc"]

    def test_a_deterministic_run_needs_no_sample(self, bounded, tmp_path):
        study = mse.load_study(bounded).with_changes(model={"sampler": {"draws": 11}})
        mse.run(study, tmp_path, deterministic=True, jobs=1, report=False).close()
        assert not list(tmp_path.glob("posterior*"))

    def test_another_file_of_that_name_is_not_replaced_unasked(self, bounded, cli, tmp_path):
        (file := tmp_path / "posterior_base.nc").write_text("mine")
        status, _, error = cli("fit", bounded, "--out", tmp_path, "--jobs", 1)
        assert (status, file.read_text()) == (2, "mine")
        assert "already holds posterior_base.nc" in error
        assert (
            "worst R-hat" in cli("fit", bounded, "--out", tmp_path, "--overwrite", "--jobs", 1)[1]
        )
        assert cli("fit", bounded, "--out", tmp_path, "--jobs", 1)[0] == 0  # The same again.
        hessian = mse.load_study(bounded).with_changes(model={"uncertainty": "hessian"})
        mse.fit(hessian, tmp_path, overwrite=True, jobs=1)
        assert not file.exists()

    def test_diagnose_judges_the_sample(self, bounded):
        checks = mse.diagnose(bounded, restarts=0, peels=0, simulations=0, profile=[], jobs=1)
        assert list(checks.verdict[checks.diagnostic == "draws"]) == ["pass"] * 3


def test_a_poor_sample_warns_and_is_remarked_on(schaefer_stock, tmp_path):
    """Chains this short, with steps this long, diverge and do not mix."""
    sampler = {"warmup": 20, "draws": 30, "target_acceptance": 0.05}
    study = mse.load_study(schaefer_stock(uncertainty="posterior", sampler=sampler))
    with pytest.warns(mse.StudyWarning) as caught, mse.run(study, jobs=1) as results:
        remarks = results.attrs["fit_remarks"]
    for text in (remarks, " ".join(str(warning.message) for warning in caught)):
        assert "chains disagree" in text
        assert "effective sample size is" in text
        assert "of the posterior's 120 draws diverged" in text
    with pytest.warns(mse.StudyWarning):
        checks = mse.diagnose(study, restarts=0, peels=0, simulations=0, profile=[], jobs=1)
    assert list(checks.verdict[checks.diagnostic == "draws"]) == ["fail"] * 3
    file = cache_path("posteriors", key := sample_key(study._record.models[0]), ".npz")
    file.write_bytes(file.read_bytes()[:500])
    assert load_sample(key) is None


def test_the_worst_series_is_named():
    noise, none = np.random.default_rng(0).standard_normal((4, 1000)), np.zeros((4, 1000), bool)
    assert judge({"good": noise}, none)[1] == []
    apart = noise + np.array([[0], [0], [0], [1]])
    assert " for apart," in judge({"good": noise, "apart": apart}, none)[1][0]
    assert "R-hat is inf for stuck" in judge({"good": noise, "stuck": 0 * noise}, none)[1][0]


def test_without_the_extra_the_user_is_told_what_to_install(bounded, monkeypatch, cli, tmp_path):
    monkeypatch.setattr(stage, "find_spec", lambda name: None)
    status, _, error = cli("run", bounded, "--out", tmp_path)
    assert status == 2
    assert 'pip install "fishery-mse[posterior]"' in error
