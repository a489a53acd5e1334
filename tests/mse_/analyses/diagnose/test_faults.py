"""Every diagnostic passes a model that is right, and fails the fault that it is meant to find."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import mse
from mse._analyses.diagnose.convergence import judge_hessian
from mse._base.workers import Workers
from mse._conditioning.fitting.stage import fit_all

NOTHING = {"restarts": 0, "peels": 0, "simulations": 0, "profile": []}


def diagnose(study, diagnostic, out=None, **effort):
    checks = mse.diagnose(study, out, jobs=1, report=False, **NOTHING | effort)
    return checks[checks.diagnostic == diagnostic]


def test_the_true_model_passes_everything(schaefer_stock):
    study = schaefer_stock()
    checks = mse.diagnose(study, restarts=4, simulations=20, jobs=1)
    assert set(checks.verdict) == {"pass"}
    assert checks.diagnostic.nunique() == 8


def test_hidden_catch_gives_a_retrospective_pattern_and_poor_hindcasts(schaefer_stock):
    """Mohn's rho is worked out again from separate fits to files that end in each year."""
    hidden = 75 * (schaefer_stock.years >= 2011)
    studies = [schaefer_stock(hidden, sd=0.05, last_year=year) for year in range(2020, 2016, -1)]
    checks = mse.diagnose(studies[0], jobs=1, **NOTHING | {"peels": 3}).set_index("diagnostic")
    assert checks.verdict.retrospective == checks.verdict.hindcast == "fail"
    full, *earlier = (mse.fit(s, jobs=1).set_index("quantity").estimate for s in studies)
    biomass = [full.K]
    for caught in schaefer_stock.catch[:-2]:
        biomass.append(biomass[-1] * (1 + full.r * (1 - biomass[-1] / full.K)) - caught)
    rho = np.mean([then.spawning_biomass / biomass.pop() - 1 for then in earlier])
    assert checks.value.retrospective == pytest.approx(rho, abs=1e-5)


def test_a_peel_is_the_fit_that_would_have_been_made_then(schaefer_stock, tmp_path):
    """Even though that stock could not have taken a later catch."""
    reported = np.append(schaefer_stock.catch[:-1], 900)
    with pytest.warns(mse.StudyWarning):
        diagnose(schaefer_stock(reported=reported), "", tmp_path, peels=2)
    earlier = schaefer_stock(last_year=2018)
    then = mse.fit(earlier, jobs=1).set_index("quantity").estimate
    peel = pd.read_csv(tmp_path / "diagnostics_peels.csv").iloc[-1]
    assert (peel.peel, peel.year, peel.converged) == (2, 2018, True)
    assert peel.spawning_biomass == pytest.approx(then.spawning_biomass, rel=1e-6)
    production = then.r * then.spawning_biomass * (1 - then.depletion)
    forecast = then.q_survey * (then.spawning_biomass + production - reported[-3])
    hindcast = pd.read_csv(tmp_path / "diagnostics_hindcasts.csv").iloc[-1]
    assert (hindcast.year, hindcast.predicted) == (2019, pytest.approx(forecast, rel=1e-6))
    assert hindcast.naive == pytest.approx(
        pd.read_csv(earlier.with_name("indices.csv")).iloc[-1, 1]
    )


def test_the_reference_models_cpue_fails_the_runs_test(reference):
    checks = diagnose(reference, "residuals").set_index("subject")
    assert dict(checks.verdict) == {"cpue": "fail", "catch_at_age": "pass"}


def test_restarts_and_a_profile_find_a_better_minimum(awkward_stock):
    """The tilt makes the well at x = -0.2 deeper, by 0.4, than the one where the fit starts."""
    study = awkward_stock(wells=0.25, tilt=1, parameters={"x": {"start": 0.2}})
    checks = mse.diagnose(study, jobs=1, **NOTHING | {"restarts": 10, "profile": "x"})
    restarts, profile = (checks[checks.diagnostic == d].iloc[0] for d in ("restarts", "profiles"))
    assert restarts.verdict == profile.verdict == "fail"
    assert "lowers the objective by 0.39" in restarts.note
    assert "x = -0.21" in restarts.note
    assert "The fit is better at x = -0." in profile.note


def test_a_profile_is_the_fit_with_that_parameter_fixed(schaefer_stock, tmp_path):
    study = mse.load_study(schaefer_stock())
    diagnose(study, "", tmp_path, profile="K")
    table = pd.read_csv(tmp_path / "diagnostics_profiles.csv")
    point = table[(table.step == 3) & (table.term == "total")].iloc[0]
    held = study.with_changes(model={"parameters": {"K": float(point.value)}})
    free, fixed = (mse.fit(s, jobs=1).set_index("quantity").estimate for s in (study, held))
    assert point.change == pytest.approx(fixed.nll_total - free.nll_total, abs=1e-6)


def test_indices_that_disagree_fail_their_profiles(schaefer_stock):
    study = schaefer_stock(indices={"survey": 0.01, "cpue": 0.01 * 0.985 ** np.arange(40)})
    conflict = diagnose(study, "profiles", profile="K").iloc[0]
    assert conflict.verdict == "fail"
    assert "is fitted best at K" in conflict.note


def test_a_wrong_prior_biases_the_self_test(schaefer_stock):
    prior = {"distribution": "lognormal", "median": 3000, "sd": 0.3}
    study = schaefer_stock(sd=0.25, parameters={"K": {"prior": prior}})
    checks = diagnose(study, "self-test", simulations=10)
    assert "fail" in set(checks.verdict[checks.measure == "median relative error"])


def test_overweighted_data_fail_the_coverage(schaefer_stock):
    """A weight of 25 makes the intervals a fifth as wide, so that they cover 31% of the time."""
    checks = diagnose(schaefer_stock(index_weights={"survey": 25}), "self-test", simulations=20)
    coverage = checks[checks.measure == "coverage of 95% intervals"]
    assert set(coverage.verdict) == {"fail"}
    assert coverage.value.mean() == pytest.approx(0.31, abs=0.2)


def test_draws_that_are_three_times_too_wide_have_nine_times_the_misfit(schaefer_stock):
    (om,) = mse.load_study(schaefer_stock())._record.models
    fit = fit_all([om], Workers(1))[om.name]
    (right,) = judge_hessian(om.built, fit)
    (wide,) = judge_hessian(om.built, replace(fit, covariance=9 * fit.covariance))
    assert (right.value, right.verdict) == (pytest.approx(1, rel=0.2), "pass")
    assert (wide.value, wide.verdict) == (pytest.approx(9, rel=0.3), "fail")


def test_an_unsound_fit_fails_and_is_not_peeled_or_simulated(awkward_stock):
    with pytest.warns(mse.StudyWarning, match="No sound fit|hardly determine"):
        checks = mse.diagnose(awkward_stock(ridge=1, bowl=0), restarts=1, profile="x", jobs=1)
    checks = checks.set_index("diagnostic")
    assert checks.verdict.convergence == "fail"
    assert "do not rule out other values" in checks.note.profiles
    assert set(checks.note[["retrospective", "hindcast", "self-test"]]) == {"It needs a sound fit."}
