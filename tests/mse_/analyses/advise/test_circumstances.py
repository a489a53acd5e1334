"""The newer data here are made up."""

import warnings

import numpy as np
import pandas as pd
import pytest

import mse

CATCH, CPUE = {2007: 305.0, 2008: 250.0}, {2006: 0.11, 2007: 0.115}


@pytest.fixture
def check(evaluated, newer, tmp_path):
    """The advice, the comparisons by series and year, and the warnings."""

    def check(catch=CATCH, cpue=CPUE, scale=1.0, changes=None, **options):
        study = mse.load_study(evaluated / "study.toml").with_changes(**changes or {})
        options = {"procedure": "constant_catch", "last_tac": 250, "results": evaluated} | options
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            advice = mse.advise(study, tmp_path, **newer(catch, cpue, scale), **options)
        table = pd.read_csv(tmp_path / "advice_circumstances.csv", index_col=["series", "year"])
        return advice, table, "\n".join(str(warning.message) for warning in caught)

    return check


def simulated_index(evaluated):
    """(replicate, year) for 2006 and 2007, in the one weighted model."""
    where = {"om": "base", "series": "cpue"}
    with mse.open_results(evaluated) as future, mse.open_results(evaluated, "history") as history:
        later = future.observed_index.sel(**where, procedure="constant_catch", year=2007)
        return np.column_stack([history.observed_index.sel(**where, year=2006), later])


def test_ordinary_data_lie_inside_the_range_of_the_reference_set(check, evaluated):
    advice, table, warned = check(level=0.9)
    assert (advice.exceptional.item(), warned) == (False, "")
    assert table.index.tolist() == [
        ("cpue", 2006),
        ("cpue", 2007),
        ("catch", 2007),
        ("catch", 2008),
    ]
    ordered = np.sort(simulated_index(evaluated), axis=0)
    for year, values in zip(CPUE, ordered.T, strict=True):
        row = table.loc["cpue", year]
        assert values[9] <= row.lower * (1 + 1e-12) <= values[10] * (1 + 2e-12)
        assert values[189] <= row.upper * (1 + 1e-12) <= values[190] * (1 + 2e-12)
        assert row.percentile == pytest.approx(100 * (values < CPUE[year]).mean())
    assert table["median"]["catch"].tolist() == pytest.approx([0.8 * 382, 250], rel=0.03)


@pytest.mark.parametrize(
    ("catch", "cpue", "place", "verdict"),
    [
        (CATCH, CPUE | {2007: 0.05}, ("cpue", 2007), "below"),
        (CATCH, CPUE | {2006: 0.25}, ("cpue", 2006), "above"),
        (CATCH, CPUE | {2008: 0.03}, ("cpue", 2008), "below"),
        (CATCH, {2007: 0.115}, ("cpue", 2006), "missing"),
        (CATCH | {2008: 400}, CPUE, ("catch", 2008), "above"),
    ],
)
def test_an_observation_that_was_not_foreseen_is_exceptional(check, catch, cpue, place, verdict):
    advice, table, warned = check(catch, cpue)
    assert advice.exceptional.item() is True
    assert table.verdict[table.verdict != "inside"].to_dict() == {place: verdict}
    assert "exceptional circumstances" in warned
    assert "{} {}".format(*place) in warned


def test_the_chance_of_a_false_alarm_is_that_of_the_simulations(check, evaluated):
    _, table, warned = check({}, {2006: 0.3}, level=0.8)
    values = simulated_index(evaluated)[:, 0]
    outside = (values < table.lower.item() - 1e-12) | (values > table.upper.item() + 1e-12)
    assert outside.mean() == pytest.approx(0.2, abs=0.011)
    assert f"{outside.mean():.1%} of the simulated futures" in warned


def test_an_index_on_a_new_scale_is_compared_on_that_scale(check):
    advice, table, warned = check(scale=8.0)
    assert advice.exceptional.item() is False
    assert table["median"]["cpue", 2007] == pytest.approx(8 * 0.115, rel=0.15)
    assert "it is 8 times as large" in warned


def test_with_no_newer_data_nothing_is_called_ordinary(check):
    advice, table, _ = check({}, {})
    assert table.empty
    assert advice.exceptional.item() is None


@pytest.mark.parametrize(
    ("options", "warning"),
    [
        ({"changes": {"procedures": {"constant_catch": {"catch": 300}}}}, "evaluated in catch"),
        ({"changes": {"name": "Hake"}}, "The results are of 'Lobster', not 'Hake'"),
        ({"last_tac": None}, "last_tac is still that of 2006"),
        ({"procedure": "index_slope", "catch": {2007: 380}}, "makes no decision for 2008"),
        ({"catch": dict.fromkeys(range(2007, 2017), 250)}, "The evaluation ends in 2015"),
        (
            {"changes": {"procedures": {"new": {"rule": "index_slope"}}}, "procedure": "new"},
            "'new': it is not in the results",
        ),
    ],
)
def test_advice_that_departs_from_the_evaluation_is_pointed_out(check, options, warning):
    assert warning in check(**options)[2]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"replicates": 20}, "needs at least 40"),
        ({"trajectories": 0}, "no yearly values"),
        ({"deterministic": True, "replicates": 50}, "no random errors"),
        ({"om": "gaps"}, "only trials"),
    ],
)
def test_results_that_give_no_range_are_refused(check, evaluated, options, message):
    results = mse.run(evaluated / "study.toml", procedure="constant_catch", jobs=1, **options)
    with results, pytest.raises(mse.InputError, match=message):
        check(results=results)


def test_a_tuned_value_comes_from_the_results_and_never_from_new_data(check, evaluated):
    tune = {"parameter": "catch", "bounds": [100, 400], "statistic": "mean_catch", "target": 300}
    changes = {"procedures": {"constant_catch": {"catch": 1, "tune": tune}}}
    advice, _, warned = check(changes=changes)
    assert (advice.raw_tac.item(), warned) == (250, "")
    with pytest.raises(mse.InputError, match="advice needs the catch that was evaluated"):
        check(changes=changes, results=None)
