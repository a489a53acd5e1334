"""The sampler gives the right distribution, and a study's replicates come from it."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.special import softmax

import mse
from mse._conditioning.fitting.choice import derivatives_of
from mse._conditioning.fitting.stage import known_fit, new_fit
from mse._conditioning.fitting.store import cache_path
from mse._conditioning.posterior import sampler
from mse._conditioning.posterior.space import Path
from mse._conditioning.posterior.store import load_sample, sample_key


def saved(folder, group="posterior"):
    return xr.load_dataset(folder / "posterior_base.nc", group=group)


def test_the_south_coast_reference_posterior_matches_an_independent_one(reference, tmp_path):
    """The quantiles are from a separate implementation of the paper's equations."""
    study = reference.with_changes(model={"uncertainty": False, "sampler": {"draws": 2000}})
    found = mse.fit(study, tmp_path, jobs=1).set_index("quantity").estimate
    posterior = saved(tmp_path)
    for name, expected, tolerance in (
        ("depletion", [0.28, 0.35, 0.45], 0.018),
        ("h", [0.47, 0.79, 0.98], 0.04),
        ("M", [0.087, 0.109, 0.138], 0.005),
    ):
        quantiles = np.quantile(posterior[name], [0.05, 0.5, 0.95])
        assert quantiles == pytest.approx(expected, abs=tolerance)
        reported = [found[f"posterior_{level}_{name}"] for level in ("q05", "median", "q95")]
        assert reported == pytest.approx(quantiles)
    assert found.posterior_r_hat < 1.01
    assert min(found.posterior_ess_bulk, found.posterior_ess_tail) > 400
    assert found.posterior_divergences == saved(tmp_path, "sample_stats").diverging.sum() < 80
    assert posterior.recruitment_residual.sel(recruitment_residual_label=1997).shape == (4, 2000)


@pytest.fixture(scope="module")
def bounded(awkward_stock):
    """The mode of x is on its lower bound, and y has no bounds."""
    return awkward_stock(tilt=2, sampler={"chains": 2, "draws": 4000})


@pytest.fixture(scope="module")
def sampled(bounded, tmp_path_factory):
    folder = tmp_path_factory.mktemp("sampled")
    mse.fit(bounded, folder, jobs=1)
    return saved(folder)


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


def test_hamiltonian_walkers_find_the_same_distribution(bounded, sampled, monkeypatch):
    """They are what a model with many parameters gets. Here x and y are known, as above."""
    monkeypatch.setattr(sampler, "is_small", lambda built: False)
    om = mse.load_study(bounded)._record.models[0]
    settings = om.sampler.model_copy(update={"chains": 16, "draws": 400, "warmup": 40})
    sample = sampler.sample_posterior(derivatives_of(om.built), known_fit(om), settings)
    x, y, capacity = (sample.quantities[name] for name in ("x", "y", "K"))
    assert x.mean() + 2 == pytest.approx(1 / 2 - 4 / np.expm1(8), abs=0.04)
    assert [y.mean(), y.std()] == pytest.approx([0, 1], abs=0.08)
    assert capacity.std() == pytest.approx(sampled.K.std().item(), rel=0.1)


def test_two_peaks_get_their_shares_though_the_fit_finds_one(awkward_stock, tmp_path):
    """Between x = -0.2 and 0.2 the objective rises by 30. The tilt favours the first by e^0.8."""
    study = awkward_stock(wells=30, tilt=2, parameters={"K": 1000, "r": 0.4})
    mse.fit(study, tmp_path, jobs=1)
    assert (saved(tmp_path).x < 0).mean() == pytest.approx(1 / (1 + np.exp(-0.8)), abs=0.04)


def test_a_sample_depends_on_its_own_seed_and_not_on_jobs(schaefer_stock, monkeypatch, tmp_path):
    models = {"one": {}, "other": {"shape": "fox"}, "again": {"sampler": {"seed": 1}}}
    study = mse.load_study(schaefer_stock()).with_changes(operating_models=models)
    tables = []
    for jobs in (1, 2):
        monkeypatch.setenv("MSE_CACHE_DIR", str(tmp_path / str(jobs)))
        tables.append(mse.fit(study, jobs=jobs))
    assert tables[0].equals(tables[1])
    medians = tables[0].query("quantity == 'posterior_median_K'").set_index("om").estimate
    assert medians.one != medians.again == pytest.approx(medians.one, rel=0.01)


@pytest.fixture
def cached(sampled, monkeypatch):
    """Any further sampling fails."""
    monkeypatch.setattr(sampler, "sample_posterior", None)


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
        assert positions.max() > 4000  # Both chains are used.
        assert "base,posterior_r_hat," in (tmp_path / "fits.csv").read_text()
        assert saved(tmp_path).equals(sampled)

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
        with pytest.warns(mse.StudyWarning, match="On a bound"):
            mse.fit(hessian, tmp_path, overwrite=True, jobs=1)
        assert not file.exists()

    def test_diagnose_judges_the_sample(self, bounded):
        checks = mse.diagnose(bounded, restarts=0, peels=0, simulations=0, profile=[], jobs=1)
        assert list(checks.verdict[checks.diagnostic == "draws"]) == ["pass"] * 3


def test_a_poor_sample_warns_and_is_remarked_on(schaefer_stock, tmp_path):
    """So few draws cannot be enough, however long the sampler works."""
    study = mse.load_study(schaefer_stock(sampler={"warmup": 20, "draws": 10}))
    with pytest.warns(mse.StudyWarning) as caught, mse.run(study, jobs=1) as results:
        remarks = results.attrs["fit_remarks"]
    for text in (remarks, " ".join(str(warning.message) for warning in caught)):
        assert "failed its check" in text
        assert "effective sample size is" in text
    with pytest.warns(mse.StudyWarning):
        checks = mse.diagnose(study, restarts=0, peels=0, simulations=0, profile=[], jobs=1)
    assert checks.set_index("measure").verdict["least effective sample size"] == "fail"
    file = cache_path("posteriors", key := sample_key(study._record.models[0]), ".npz")
    sound, vectors = file.read_bytes(), load_sample(key).vectors
    with np.load(file) as stored:
        np.savez(tmp_path / "edited.npz", **{**stored, "vectors": vectors + 0.1})
    for damaged in (
        sound[:500],
        sound[:8] + b"c" + sound[9:],
        (tmp_path / "edited.npz").read_bytes(),
    ):
        file.write_bytes(damaged)
        with pytest.warns(mse.StudyWarning, match="is damaged, so it is made again"):
            assert load_sample(key) is None
    with pytest.warns(mse.StudyWarning):
        mse.run(study, jobs=1).close()
    assert np.array_equal(load_sample(key).vectors, vectors)


@pytest.mark.parametrize(("budget", "passes"), [(1, False), (60, True)])
def test_it_works_longer_until_the_chains_agree(schaefer_stock, monkeypatch, budget, passes):
    """These walkers refuse nineteen moves in twenty."""

    class Sluggish:
        WALKERS, FAR_OFF = 8, np.inf

        def __init__(self, space, settings, walkers, random):
            self.space, self.random = space, random
            self.points = self.fresh((settings.chains, walkers, 2))

        def fresh(self, shape):
            return self.space.centre + self.random.standard_normal(shape) @ self.space.factor.T

        def tune(self, path):
            """Tuning does not help them."""

        def advance(self, steps):
            path = []
            for moved in self.random.random((steps, *self.points.shape[:2], 1)) < 0.05:
                self.points = np.where(moved, self.fresh(self.points.shape), self.points)
                path.append(self.points)
            return Path(np.array(path), {"diverging": np.zeros(np.shape(path)[:3], bool)})

    monkeypatch.setattr(sampler, "Jumps", Sluggish)
    om = mse.load_study(schaefer_stock(sampler={"budget": budget}))._record.models[0]
    sample = sampler.sample_posterior(derivatives_of(om.built), new_fit(om), om.sampler)
    assert any("failed its check" in remark for remark in sample.remarks) != passes
