"""The evaluation follows the fishery's calendar, and advice follows the evaluation."""

import numpy as np
import pandas as pd
import pytest

import mse

pytestmark = pytest.mark.filterwarnings("ignore::mse.StudyWarning")

SURVEY = {"rule": "index_ratio", "series": "survey", "recent": 1, "previous": 3}
LEVEL = {"rule": "index_plateau", "series": "survey", "plateau": 100, "plateau_start": 100}
EVEN = range(1982, 2021, 2)


def test_agreed_tacs_stand_and_decisions_count_from_them(toy):
    rule = {"rule": lambda obs: 50 + obs.year - 2000, "interval": 3, "max_increase": 0.1}
    study = toy({"p": rule}, management={"agreed_tacs": {"2021": 130}}, years=8)
    results = toy.run(study)
    assert (results.tac == [130, 72, 72, 72, 75, 75, 75, 78]).all()
    assert toy.statistic(results, "tac_change") == pytest.approx((58 + 3 + 3) / (130 + 216 + 225))
    assert mse.advise(study).iloc[0][["year", "tac", "last_tac"]].tolist() == [2022, 72, 130]


@pytest.mark.parametrize(
    ("agreed", "cause"),
    [({"2022": 5}, "cannot be agreed without 2021"), ({"2021": 5, "2022": 5}, "no projected year")],
)
def test_agreed_tacs_that_make_no_calendar_are_refused(toy, agreed, cause):
    with pytest.raises(mse.InputError, match=cause):
        toy({"p": LEVEL}, management={"agreed_tacs": agreed}, years=2)


def test_a_rule_may_still_have_a_parameter_named_as_a_newer_key(toy):
    def rule(obs, *, agreed_tacs):
        return agreed_tacs[0]

    assert (toy.run(toy({"p": {"rule": rule, "agreed_tacs": [7]}})).tac == 7).all()


def test_an_index_ahead_of_the_catch_is_used_once_that_tac_is_agreed(toy):
    """It must be as if the catch of that year were in, and equal to the TAC."""
    whole = toy({"p": SURVEY}, years=4)
    agreed = {"agreed_tacs": {"2020": toy.catch[-1]}}
    ahead = toy({"p": SURVEY}, last_catch=2019, management=agreed, years=5)
    pd.testing.assert_frame_equal(mse.fit(ahead, jobs=1), mse.fit(whole, jobs=1))
    results, expected = toy.run(ahead), toy.run(whole)
    assert results.year[0] == 2020
    assert (results.tac.sel(year=2020) == toy.catch[-1]).all()
    assert np.allclose(results.observed_index.sel(year=2020, series="survey"), toy.index[-1])
    assert np.allclose(results.tac.sel(year=slice(2021, None)), expected.tac)
    assert np.allclose(results.tac.sel(year=2021), mse.advise(ahead).tac.item())
    assert mse.open_results(results, "history").year[-1] == 2019
    with pytest.warns(mse.StudyWarning, match=r"value for 2020, after the last catch.*agreed_tacs"):
        toy({"p": SURVEY}, last_catch=2019)


def test_a_value_that_is_due_and_missing_is_never_invented(toy):
    with pytest.warns(mse.StudyWarning, match=r"'survey' ends in 2019.*data_lag of 2"):
        study = toy({"p": SURVEY}, survey=range(1981, 2020))
    results = toy.run(study)
    assert results.rule_failed.sel(year=2021).all()
    assert (results.tac.sel(year=2021) == mse.advise(study).tac.item()).all()
    past = mse.open_results(results, "history").observed_index
    assert past.sel(year=2020, series="survey").isnull().all()


def test_each_index_has_its_own_lag(toy):
    lags = {"data_lag": {"survey": 2}}
    cpue = SURVEY | {"series": "cpue"}
    study = toy({"survey": SURVEY, "cpue": cpue}, survey=range(1981, 2020), management=lags)
    results, index = toy.run(study), toy.index
    first = toy.catch[-1] * np.array(
        [index[-2] / index[-5:-2].mean(), index[-1] / index[-4:-1].mean()]
    )
    assert np.allclose(results.tac.sel(year=2021).squeeze().T, first)
    assert np.allclose(mse.advise(study).tac, first)
    assert not results.rule_failed.any()
    late = mse.open_results(results, "history").observed_index.sel(year=2020, series="survey")
    tac = results.tac.sel(procedure="survey")
    assert np.allclose(tac.sel(year=2022), first[0] * late / index[-4:-1].mean())


def test_a_procedures_lag_for_one_index_leaves_the_others_theirs(toy):
    def newest(obs):
        return [
            obs.index_years[~np.isnan(index[0])][-1] for index in obs.indices.values()
        ] @ np.array([1, 1e4])

    own = {"rule": newest, "data_lag": {"survey": 3}}
    assert mse.advise(toy({"p": own}, management={"data_lag": 2})).tac.item() == 2018_2019
    with pytest.raises(mse.InputError, match=r"no index 'survy'. Did you mean 'survey'"):
        toy({"p": LEVEL}, management={"data_lag": {"survy": 2}})


def test_a_survey_of_even_years_stays_so_and_rules_work_on_it(toy):
    with pytest.warns(mse.StudyWarning, match=r"'survey' has come every 2 years.*every = 2"):
        toy({"p": LEVEL}, survey=EVEN)
    rules = {"level": LEVEL, "ratio": SURVEY | {"previous": 1}}
    rules["slope"] = {"rule": "index_slope", "series": "survey", "window": 2}
    results = toy.run(toy(rules, survey=EVEN, future={"indices": {"survey": {"every": 2}}}))
    missing = results.observed_index.isnull()
    assert (missing.sel(series="survey") == (results.year % 2 == 1)).all()
    assert not missing.sel(series="cpue").any()
    assert not results.rule_failed.any()
    assert np.allclose(results.tac.sel(procedure="level", year=[2021, 2022]), toy.index[-1])


def test_each_index_has_its_own_future(toy):
    exact = {"index_noise": 0.0, "index_autocorrelation": 0.0}
    own = {"survey": {"missing_years": [2022]}}
    trial = {"future": {"indices": {"cpue": {"catchability_creep": 0.03}}}}
    constant = {"p": {"rule": "constant_catch", "catch": 50}}
    study = toy(constant, future=exact | {"indices": own}, trials={"creep": trial})
    index = toy.run(study).observed_index
    ratio = index.sel(om="creep") / index.sel(om="base")
    assert np.allclose(ratio.sel(series="cpue"), 1.03 ** np.arange(1, 6))
    assert np.allclose(ratio.sel(series="survey"), [1, np.nan, 1, 1, 1], equal_nan=True)
    old = {"series": ["survey"], "missing_years": [2022]}
    with pytest.warns(
        mse.StudyWarning, match=r"trials.creep: .* moves the inherited missing_years"
    ):
        toy(constant, future=old, trials={"creep": {"future": {"series": ["cpue"]}}})


def test_a_threat_reaches_an_index_that_has_its_own_value_and_may_name_one_index(toy):
    def curve(threat, **future):
        study = toy({"p": SURVEY}, future=future)
        options = {"statistic": "mean_catch", "limit": 0, "points": 2, "jobs": 1, "map": True}
        return mse.stress(
            study, threats={threat: (0, 0.2), "tac_uptake": (1, 0.9)}, **options
        ).value

    plain = curve("catchability_creep")
    assert plain.nunique() == 4
    assert curve("catchability_creep", indices={"survey": {"catchability_creep": 0.1}}).equals(
        plain
    )
    assert curve("indices.survey.catchability_creep").equals(plain)
    assert curve("indices.cpue.catchability_creep").nunique() == 2


def test_advice_knows_a_year_with_no_decision(toy, tmp_path):
    rule = {"p": {"rule": "constant_catch", "catch": 10, "interval": 3}}
    earlier, later = (toy(rule, last_catch=year, last_index=year) for year in (2019, 2020))
    newer = {"catch": toy.folder(later) / "catch.csv", "indices": toy.folder(later) / "indices.csv"}
    mse.run(earlier, tmp_path, jobs=1, report=False).close()
    for study, options in (
        (earlier, newer),
        (later, {"results": tmp_path}),
        (later.with_changes(management={"first_decision": 2020}), {}),
        (later.with_changes(management={"agreed_tacs": {"2019": 5}}), {}),
    ):
        with pytest.warns(mse.StudyWarning, match=r"no decision for 2021.* next is for 2023"):
            advice = mse.advise(study, last_tac=77, **options).iloc[0]
        assert (advice.year, advice.tac, advice.constraint) == (2021, 77, "not_due")
    assert mse.advise(later).tac.item() == 10


def test_uptake_and_autocorrelated_implementation(toy):
    future = {"tac_uptake": 0.8, "implementation_sd": 0.2, "implementation_autocorrelation": 0.6}
    results = toy.run(
        toy({"p": {"rule": "constant_catch", "catch": 10}}, future=future, replicates=4000)
    )
    share = (results.catch / results.tac).values.reshape(4000, -1)
    assert share.mean() == pytest.approx(0.8, abs=0.01)  # Five standard errors.
    assert np.corrcoef(np.log(share[:, 1:3].T))[0, 1] == pytest.approx(0.6, abs=0.05)
    with pytest.raises(mse.InputError, match=r"set tac_uptake = 0\.8"):
        toy({"p": LEVEL}, future={"unreported_catch": -0.2})


def shut_for_two_years(obs):
    return 0.0 if obs.year < 2023 else 100.0


def test_a_closed_fishery_reopens_and_limits_then_resume(toy):
    capped = {"rule": shut_for_two_years, "max_increase": 0.5}
    results = toy.run(toy({"p": capped | {"reopening_tac": 20}}))
    assert (results.tac == [0, 0, 20, 30, 45]).all()
    with pytest.warns(mse.StudyWarning, match=r"'p' leaves the fishery locked shut in up to 100%"):
        assert (toy.run(toy({"p": capped})).tac == 0).all()


def test_a_rule_that_multiplies_reopens_a_fishery_closed_today_when_the_index_rises(toy):
    rule, closed = SURVEY | {"previous": 1}, {"last_tac": 0}
    results = toy.run(toy({"p": rule}, management=closed | {"reopening_tac": 20}, years=2))
    assert toy.index[-1] < toy.index[-2]
    rose = results.observed_index.sel(year=2021, series="survey") > toy.index[-1]
    assert rose.any()
    assert (results.tac.sel(year=2021) == 0).all()
    assert (results.tac.sel(year=2022) == 20 * rose).all()
    with pytest.warns(mse.StudyWarning, match=r"locked shut in up to 100%"):
        toy.run(toy({"p": rule}, management=closed))


@pytest.mark.parametrize(("last_tac", "tac"), [(200, 100), (5, 20)])
def test_a_failed_rules_tac_obeys_the_bounds(toy, last_tac, tac):
    limits = {"last_tac": last_tac, "min_tac": 20, "max_tac": 100, "max_decrease": 0.1}
    study = toy({"p": {"rule": lambda obs: np.nan}}, management=limits)
    assert (toy.run(study).tac == tac).all()
    assert mse.advise(study).tac.item() == tac
