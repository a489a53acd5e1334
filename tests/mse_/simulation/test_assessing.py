"""Simulated assessments, the hockey stick that acts on them, and effort control.

In the Schaefer model the catch at a harvest rate F is F times the biomass.
"""

import numpy as np
import pytest

import mse

PERFECT = {"rule": "hockey_stick", "assessment_sd": 0}


def test_the_estimate_has_the_stated_error(toy):
    error = {"assessment_sd": 0.3, "assessment_autocorrelation": 0.7, "assessment_bias": 0.1}
    study = toy({"p": {"rule": "hockey_stick", "f": 0.05}}, future=error, replicates=4000)
    results = toy.run(study).squeeze().sel(year=slice(2022, None))
    ratio = (results.tac / 0.05 / results.spawning_biomass).values
    assert ratio.mean() == pytest.approx(1.1, abs=0.025)  # Each tolerance is five standard errors.
    assert np.log(ratio).std() == pytest.approx(0.3, abs=0.015)
    assert np.corrcoef(np.log(ratio[:, :2].T))[0, 1] == pytest.approx(0.7, abs=0.04)


def test_a_late_estimate_is_forecast_with_the_tacs_and_not_the_true_catches(toy):
    keys = {"future": {"unreported_catch": 0.5}, "model": {"uncertainty": "mode"}, "replicates": 2}
    study = toy({"p": PERFECT | {"f": 0.1, "data_lag": 2}}, **keys)
    fit = mse.fit(study, jobs=1).set_index("quantity").estimate
    results = toy.run(study).squeeze()
    biomass, tac = results.spawning_biomass[:, :-1].values, results.tac.values
    forecast = biomass + fit.r * biomass * (1 - biomass / fit.K) - tac[:, :-1]
    assert np.allclose(tac[:, 1:], 0.1 * forecast)


def test_the_first_estimate_is_the_studys_own_fit_in_every_model(toy):
    models = {"fox": {"shape": "fox"}, "main": {"weight": 2}}
    study = toy({"p": {"rule": "hockey_stick"}}, operating_models=models)
    fit = mse.fit(study, om="main", jobs=1).set_index("quantity").estimate
    last = fit.spawning_biomass
    expected = fit.r / 2 * (last + fit.r * last * (1 - last / fit.K) - toy.catch[-1])
    assert mse.advise(study).tac.item() == pytest.approx(expected)
    assert np.allclose(toy.run(study, om="fox").tac.sel(year=2021), expected)


@pytest.mark.parametrize("ramp", ["f", "catch"])
def test_the_shape_of_the_stick(toy, ramp):
    rule = PERFECT | {
        "f": {"f_msy": 1.8},
        "trigger": {"K": 0.7},
        "limit": {"b_msy": 0.2},
        "ramp": ramp,
    }
    results = toy.run(toy({"p": rule}, years=8)).squeeze()
    past = mse.open_results(results.encoding["source"], "history").squeeze()
    depletion = results.depletion
    share = np.clip((depletion - 0.1) / 0.6, 0, 1)
    assert (share < 1).mean() > 0.5
    fished = np.maximum(depletion, 0.7) if ramp == "catch" else depletion
    assert np.allclose(
        results.tac, share * fished * past.unfished_biomass * 1.8 * past.harvest_at_msy, rtol=1e-5
    )


def test_the_tac_is_cut_to_leave_the_escapement(toy):
    results = toy.run(
        toy({"p": PERFECT | {"f": 0.6, "escapement": 500}}, years=8), deterministic=True
    )
    assert np.allclose(results.spawning_biomass.sel(year=slice(2023, None)), 500, rtol=1e-3)


@pytest.mark.parametrize("family", ["toy", "aspm"])
def test_with_no_errors_f_msy_settles_at_b_msy_and_msy(toy, reference, family):
    rules = {"stick": {"rule": "hockey_stick", "data_lag": 2}, "effort": {"rule": "constant_f"}}
    study = (
        toy(rules, years=400)
        if family == "toy"
        else reference.with_changes(procedures=rules, years=400)
    )
    results = toy.run(study, deterministic=True)
    past, end = mse.open_results(results, "history"), results.isel(year=-1)
    assert np.allclose(end.catch, past.msy.item(), rtol=1e-3)
    assert np.allclose(end.spawning_biomass, past.biomass_at_msy.item(), rtol=1e-3)


def test_effort_has_implementation_error_and_no_limit_on_its_catch(toy):
    future = {"implementation_sd": 0.2, "tac_uptake": 0.9}
    management = {"max_increase": 0.01, "max_tac": 1, "agreed_tacs": {"2021": 30}}
    rule = {"rule": "constant_f", "f": 0.1}
    study = toy({"p": rule}, future=future, management=management, replicates=2000)
    results = toy.run(study)
    assert (results.tac.sel(year=2021) == 30).all()
    results = results.sel(year=slice(2022, None))
    assert results.harvest_rate.mean() == pytest.approx(0.09, rel=0.012)
    assert np.log(results.harvest_rate).std() == pytest.approx(0.2, rel=0.04)
    assert np.allclose(results.catch, results.harvest_rate * results.spawning_biomass)
    assert mse.advise(study).constraint.item() == "effort"


@pytest.mark.parametrize("adapt", [lambda rule: rule, mse.per_replicate])
def test_users_rules_can_ask_for_the_estimate_and_return_an_effort(toy, adapt):
    @mse.rule(sees="assessment")
    def mine(obs):
        if obs.year == 2023:
            return mse.Effort(0.2)
        return obs.assessment.catch_at(0.1) if obs.year < 2024 else np.nan

    with pytest.warns(mse.StudyWarning, match="failed"):
        results = toy.run(toy({"p": {"rule": adapt(mine), "assessment_sd": 0}}, replicates=6))
    assert np.allclose(results.harvest_rate, [0.1, 0.1, 0.2, 0.2, 0.2])


def test_a_rule_that_has_not_asked_is_told_how(toy):
    with pytest.warns(mse.StudyWarning, match='put @mse.rule.sees="assessment"'):
        toy.run(toy({"p": {"rule": lambda obs: obs.assessment.spawning_biomass}}, replicates=2))


def test_only_perfect_information_is_labelled(toy, tmp_path):
    def page(rule):
        mse.run(toy({"p": rule}), tmp_path, jobs=1, overwrite=True).close()
        return (tmp_path / "report.html").read_text(encoding="utf-8")

    assert "perfect information" in page(PERFECT)
    assert "perfect information" not in page({"rule": "hockey_stick"})


def test_a_share_stays_a_share_when_it_is_tuned(toy):
    study = toy({"p": PERFECT | {"f": {"f_msy": 1}}}, years=150)
    goal = {"statistic": "final_depletion", "target": 0.7, "deterministic": True, "jobs": 1}
    tuned = mse.tune(study, parameter="f", bounds=(0.1, 1.5), **goal)
    assert tuned.value.item() == pytest.approx(0.6, rel=1e-4)  # B / K = 1 - F / (2 F_MSY).


@pytest.mark.parametrize(
    ("rule", "cause"),
    [
        ({"rule": "hockey_stick"}, "has no F_MSY"),
        ({"rule": "constant_f"}, "has no F_MSY"),
        ({"rule": "ices_rfb", "linf": 50}, "does not know its animals' lengths"),
    ],
)
def test_what_a_family_lacks_is_said_before_the_run(toy, rule, cause):
    with pytest.raises(mse.InputError, match=cause):
        toy({"p": rule}, model={"family": "replacement_yield", "initial_harvest": 0.02})
