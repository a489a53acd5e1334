import numpy as np
import pandas as pd
import pytest

import mse
from procedures.catch_at_age import fitting

pytestmark = pytest.mark.filterwarnings("ignore::mse.StudyWarning")


def stating(study, **settings):
    estimator = {"name": "catch_at_age", **settings}
    return study.with_changes(procedures={"refit": {"estimator": estimator}})


def assessed(study, folder):
    mse.advise(study, folder, overwrite=True)
    return pd.read_csv(folder / "assessment.csv").set_index("year")


def test_exact_data_give_the_truth(aged, errors, tmp_path):
    table = assessed(study := aged(), tmp_path)
    assert list(table) == ["procedure", "spawning_biomass", "f", "recruitment"]
    assert table.spawning_biomass.loc[:2020].values == pytest.approx(aged.spawners, rel=0.01)
    assert table.f.loc[:2020].values == pytest.approx(aged.f[:, 4], rel=0.015)
    assert table.recruitment.loc[:2018].values == pytest.approx(aged.numbers[:-2, 0], rel=0.03)
    assert errors(study, deterministic=True)[0] == pytest.approx(1, abs=0.01)


def test_the_tac_is_baranovs_catch_at_that_f(aged):
    left = aged.numbers[-1] * np.exp(-aged.m - aged.f[-1])
    numbers, f = np.r_[1000, left[:-2], left[-2] + left[-1]], 0.3 * aged.selectivity
    catch = aged.weight @ (numbers * f / (f + aged.m) * (1 - np.exp(-f - aged.m)))
    assert mse.advise(aged()).tac[0] == pytest.approx(catch, rel=0.015)


def test_noise_leaves_little_bias_and_creep_fools_it(aged, errors):
    """The past is exact, since all replicates would share the luck of its errors."""
    future = {"age_sample_size": 100, "index_autocorrelation": 0}
    trials = {"creep": {"future": {"catchability_creep": 0.04}}}
    ratios, converged = errors(aged(model={"min_index_sd": 0.2}, future=future, trials=trials))
    assert np.log(ratios[0]).std() > 0.04
    assert converged.mean() >= 0.99
    assert np.median(ratios[0]) == pytest.approx(1, abs=0.06)
    assert np.median(ratios[1, :, -3:]) > 1.05
    assert np.median(ratios[1, :, -3:] / ratios[0, :, -3:]) > 1.08


def test_a_higher_m_is_believed_and_gives_a_larger_stock(noisy, tmp_path):
    own, higher = (assessed(s, tmp_path) for s in (noisy, stating(noisy, mortality=0.4)))
    assert (higher.recruitment > 1.4 * own.recruitment).all()
    doubled = assessed(stating(noisy, stock_weight=[*0.2 * np.arange(1, 8) ** 1.5]), tmp_path)
    assert doubled.spawning_biomass.values == pytest.approx(2 * own.spawning_biomass.values, 1e-4)


@pytest.mark.parametrize(
    "management", [{}, {"data_lag": 2}, {"data_lag": 2, "agreed_tacs": {"2021": 300}}]
)
def test_the_first_decision_is_the_advice(noisy, management):
    rule = {"f": {"f_msy": 0.8}, "trigger": {"K": 0.5}}
    study = noisy.with_changes(management=management, procedures={"refit": rule}, years=3)
    advice, results = mse.advise(study), mse.run(study, replicates=3, jobs=1)
    assert results.tac.sel(year=advice.year[0]).values == pytest.approx(advice.tac[0], rel=1e-9)


def test_no_replicate_depends_on_its_neighbours(noisy, errors, monkeypatch):
    many = errors(noisy, replicates=30)[0]
    monkeypatch.setattr(fitting, "TOGETHER", 4)
    assert errors(noisy, replicates=7)[0] == pytest.approx(many[:, :7], rel=1e-9)


def test_a_fit_from_last_years_is_the_one_from_scratch(noisy, errors):
    @mse.rule(sees=("catch_at_age", "surveys_at_age", "biology"))
    def forgetful(obs):
        from procedures.catch_at_age import catch_at_age

        obs.state.clear()
        return catch_at_age(obs)

    afresh = noisy.with_procedure("refit", "hockey_stick", f=0.3, estimator=forgetful)
    assert errors(afresh, replicates=8)[0] == pytest.approx(errors(noisy, replicates=8)[0], 0.005)


def test_a_closed_or_collapsed_fishery_is_still_assessed(noisy, errors):
    for limits in ({"max_tac": 0}, {"min_tac": 700}):
        assert errors(noisy.with_changes(management=limits), replicates=10)[1].mean() > 0.9


def test_reference_points_and_forecasts_are_those_of_the_same_stock(aged):
    seen = {}

    @mse.rule(sees="assessment")
    def look(obs, *, key):
        stock = obs.assessment
        points = stock.harvest_at_spr(0.4), stock.biomass_after(300), stock.catch_at(0.5)
        seen[key] = np.ravel([*points, stock.unfished_biomass, stock.dynamic_unfished_biomass])
        return 0

    for key in ("shortcut", "catch_at_age"):
        mse.advise(aged().with_procedure("look", look, key=key, estimator=key), procedure="look")
    assert seen["catch_at_age"][:3] == pytest.approx(seen["shortcut"][:3], rel=0.02)
    assert seen["catch_at_age"][3:] == pytest.approx(seen["shortcut"][3:], rel=0.1)


@pytest.mark.parametrize("age_data", [True, False])
def test_it_serves_the_lobsters(reference, errors, age_data):
    estimator = {"name": "catch_at_age", "age_data": age_data}
    study = reference.with_procedure("refit", "hockey_stick", f=0.1, estimator=estimator)
    ratios, converged = errors(study.with_changes(years=8), deterministic=True)
    assert converged.all()
    assert ratios[..., -1] == pytest.approx(1, abs=0.1)  # Once exact data have come in.


def test_a_family_with_no_ages_needs_its_beliefs_stated(tmp_path, errors):
    study = mse.load_study(mse.init(tmp_path)).with_changes(years=3, model={"uncertainty": "mode"})
    with pytest.raises(mse.InputError, match="no ages, so the estimator needs mortality"):
        study.with_procedure("refit", "hockey_stick", estimator="catch_at_age")
    grown = [0, 0, 0, 0.5, 1, 1, 1, 1]
    stated = {"mortality": 0.15, "stock_weight": [*range(8)], "maturity": grown}
    estimator = {"name": "catch_at_age", "selectivity": grown, **stated}
    study = study.with_procedure("refit", "hockey_stick", estimator=estimator)
    assert errors(study, procedure="refit", replicates=4)[1].all()


def test_beliefs_must_fit_the_ages(noisy):
    with pytest.raises(mse.InputError, match="each of the 7 ages from 1 to 7"):
        stating(noisy, maturity=[0, 1])
    with pytest.raises(mse.InputError, match="Did you mean 'mortality'"):
        stating(noisy, mortalty=0.2)


@pytest.mark.parametrize("drift", [0, 0.1])
def test_north_sea_cod_is_inside_sams_interval(outside, tmp_path, drift):
    folder = outside / "assessments/ices/cod"
    study = mse.load_study(mse.init(tmp_path / "cod", assessment=folder))
    estimator = {"name": "catch_at_age", "selectivity_drift": drift}
    study = study.with_changes(procedures={"hockey_stick": {"estimator": estimator}})
    sam = pd.read_csv(folder / "output/summary.csv", index_col="Year").filter(regex="^SSB.")
    ours = assessed(study, tmp_path).spawning_biomass
    assert ours.between(sam.min(axis=1), sam.max(axis=1)).mean() >= 0.75
