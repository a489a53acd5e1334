"""Recruitment, observation and implementation have the distributions that the manual states."""

import numpy as np
import pytest

import mse

CONSTANT = {"constant": {"rule": "constant_catch", "catch": 300}}
MODE = {"uncertainty": "mode"}


@pytest.fixture(scope="module")
def fitted(reference):
    return mse.fit(reference, jobs=1).set_index("quantity").estimate


def only(array):
    return array.squeeze(drop=True)


def off_the_curve(results, past, steepness):
    """Recruitment over the Beverton-Holt curve's. The first year of history is unfished."""
    unfished_recruits, depletion = only(past.recruitment).isel(year=0), only(results.depletion)
    curve = 4 * steepness * depletion / (1 - steepness + (5 * steepness - 1) * depletion)
    return only(results.recruitment) / (unfished_recruits * curve)


def lag_one(series):
    return np.corrcoef(series[:, 1:].ravel(), series[:, :-1].ravel())[0, 1]


def test_each_replicate_takes_the_real_catches_with_its_own_parameters(project, root):
    _, past = project()
    real = np.loadtxt(root / "data/south_coast/catch.csv", delimiter=",", skiprows=1)
    assert past.year.values.tolist() == real[:, 0].tolist()
    assert np.allclose(past.catch, real[:, 1])
    assert np.unique(past.unfished_biomass).size == 200
    assert np.allclose(past.depletion.isel(year=0), 1)


def test_cohorts_after_the_last_residual_are_random(project, fitted):
    _, past = project(model=MODE, replicates=2000, years=1)
    spread = np.log(off_the_curve(past, past, fitted["h"])).std("replicate")
    assert float(spread.sel(year=slice(None, 1997)).max()) < 1e-9
    assert np.allclose(spread.sel(year=slice(1998, 2006)), 0.4, atol=0.03)


@pytest.mark.parametrize("rho", [0.0, 0.8, -0.5])
def test_mean_recruitment_lies_on_the_curve(project, fitted, rho):
    changes = {"recruitment_sd": 0.6, "recruitment_autocorrelation": rho}
    future, past = project(CONSTANT, model=MODE, future=changes, replicates=2000, years=40)
    multipliers = off_the_curve(future, past, fitted["h"]).values[:, 15:]
    assert multipliers.mean() == pytest.approx(1, abs=0.025)  # The median is exp(-0.18) = 0.84.
    assert np.log(multipliers).std() == pytest.approx(0.6, abs=0.015)
    assert lag_one(np.log(multipliers)) == pytest.approx(rho, abs=0.02)


def test_indices_continue_from_the_last_real_residual(project, fitted, root):
    quiet = {"future": {"index_noise": 0.0, "index_autocorrelation": 0.0}}
    future, past = project(CONSTANT, model=MODE, trials={"exact": quiet}, replicates=2000, years=30)
    index = only(future.observed_index)
    errors = np.log(index.sel(om="base") / index.sel(om="exact")).values
    sd, rho = fitted["sigma_cpue"], fitted["rho_cpue"]
    assert rho == pytest.approx(0.79, abs=0.01)
    assert errors[:, 15:].std() == pytest.approx(sd, rel=0.03)
    assert lag_one(errors[:, 15:]) == pytest.approx(rho, abs=0.02)

    fit = mse.open_results(future, "observations").to_dataframe().query("source == 'cpue'")
    last_residual = np.log(fit.observed / fit.fitted).iloc[-1]
    assert abs(last_residual) > 0.05
    assert errors[:, 0].mean() == pytest.approx(rho**2 * last_residual, abs=0.012)
    assert errors[:, 0].std() == pytest.approx(sd * np.sqrt(1 - rho**4), rel=0.05)

    real = np.loadtxt(root / "data/south_coast/cpue.csv", delimiter=",", skiprows=1)[:, 1]
    seen = only(past.observed_index.sel(om="base"))
    assert (seen.sel(year=slice(1977, 2005)) == real).all()
    assert seen.sel(year=slice(None, 1976)).isnull().all()
    assert np.log(seen.sel(year=2006)).std() == pytest.approx(sd * np.sqrt(1 - rho**2), rel=0.1)


def test_each_replicate_has_its_own_catchability(project):
    """In this family the index follows the biomass that is stored, so q can be worked out."""
    model = {"family": "replacement_yield", "initial_harvest": 0.1}
    exact = {"index_noise": 0.0, "index_autocorrelation": 0.0}
    future, past = project(CONSTANT, model=model, future=exact, data={"catch_at_age": False})
    real = past.sel(year=slice(1977, 2005))
    log_q = only(np.log(real.observed_index / real.spawning_biomass)).mean("year")
    assert float(log_q.std()) > 0.005
    assert np.allclose(only(future.observed_index), np.exp(log_q) * only(future.spawning_biomass))


def test_threats_to_the_index(project):
    trials = {
        "creep": {"future": {"catchability_creep": 0.02}},
        "exact": {"future": {"index_noise": 0.0, "index_autocorrelation": 0.0}},
        "stable": {
            "future": {"index_noise": 0, "index_autocorrelation": 0, "hyperstability": 0.25}
        },
        "gaps": {"future": {"missing_index": 0.3, "missing_years": [2010]}},
    }
    index = only(project(CONSTANT, model=MODE, trials=trials)[0].observed_index)
    assert np.allclose(index.sel(om="creep") / index.sel(om="base"), 1.02 ** np.arange(1, 21))
    exact, stable = (np.log(index.sel(om=name)).diff("year") for name in ("exact", "stable"))
    assert np.allclose(stable, 0.75 * exact)
    missing = index.sel(om="gaps").isnull()
    assert missing.sel(year=2010).all()
    assert float(missing.drop_sel(year=2010).mean()) == pytest.approx(0.3, abs=0.03)


def test_threats_to_the_stock(project):
    spell = {"recruitment_failure_start": 2009, "recruitment_failure_years": 3}
    trials = {
        "failure": {"future": {"recruitment_failure": 0.6, **spell}},
        "deaths": {"future": {"mortality_increase": 0.5}},
    }
    closed = {"closed": {"rule": "constant_catch", "catch": 0}}
    future, _ = project(closed, {"deterministic": True}, trials=trials, years=8)
    recruits, biomass = only(future.recruitment), only(future.spawning_biomass)
    assert np.allclose(
        recruits.sel(om="failure") / recruits.sel(om="base"), [1, 1, 0.4, 0.4, 0.4, 1, 1, 1]
    )
    lost = np.log(biomass.sel(om="base") / biomass.sel(om="deaths"))
    assert np.allclose(lost, 0.5 * 0.099 * np.arange(8), rtol=0.01)


def test_catch_is_not_tac_and_rules_see_what_is_reported(project):
    def last_catch(obs):
        return np.where(obs.year == 2007, 100.0, obs.catch[:, -1])

    changes = {"implementation_sd": 0.2, "unreported_catch": 0.25}
    future, _ = project({"echo": {"rule": last_catch}}, future=changes, replicates=2000, years=2)
    first, second = (only(future).sel(year=year) for year in (2007, 2008))
    assert float(first.catch.mean()) == pytest.approx(125, rel=0.015)
    assert float(np.log(first.catch).std()) == pytest.approx(0.2, abs=0.01)
    assert np.allclose(first.unreported_catch, first.catch * 0.2)
    assert np.allclose(second.tac, first.catch / 1.25)


def test_a_collapse_stays_finite_and_records_its_shortfall(project):
    future, _ = project({"greedy": {"rule": "constant_catch", "catch": 1e6}}, years=150)
    for name, values in future.data_vars.items():
        assert np.isfinite(values).all(), name
        assert (values >= 0).all(), name
    assert np.allclose(future.harvest_rate, 0.9)
    assert np.allclose(future.catch + future.shortfall, 1e6)
    assert float(future.depletion.sel(year=2156).median()) < 0.02
