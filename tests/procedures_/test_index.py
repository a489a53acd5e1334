"""The index rules, against cases worked out directly."""

import numpy as np
import pytest

import mse
from procedures.constant import constant_catch
from procedures.index import index_plateau, index_ratio, index_slope, index_target

NAN = np.nan


def seeing(*rows, **other_series):
    index = np.array(rows, dtype=float)
    years = 2000 + np.arange(index.shape[1])
    indices = {"cpue": index} | {name: np.array(rows) for name, rows in other_series.items()}
    catch = np.ones_like(index)
    return mse.Observations(years[-1] + 1, np.full(len(index), 100.0), catch, years, indices, years)


def test_constant_catch():
    assert constant_catch(seeing([1], [2]), catch=7).tolist() == [7, 7]


def test_slope_is_a_regression_on_calendar_years():
    rows = [[99, 1.0, 1.3, 0.9, 1.6, 1.7], [99, 1.0, NAN, NAN, 1.6, 1.7], [99, NAN, 2, 1, NAN, NAN]]
    expected = []
    for row in np.array(rows)[:, 1:]:
        seen = ~np.isnan(row)
        expected.append(100 * (1 + 0.5 * np.polyfit(np.flatnonzero(seen), np.log(row[seen]), 1)[0]))
    assert index_slope(seeing(*rows), gain=0.5, window=5) == pytest.approx(expected)


def test_slope_over_a_record_shorter_than_its_window():
    assert index_slope(seeing([1, np.e**0.1]), window=9) == pytest.approx([110])


def test_ratio():
    obs = seeing([99, 1, 2, 3, 4, 6], [99, NAN, 2, 4, NAN, 6])
    assert index_ratio(obs, recent=2, previous=3) == pytest.approx([250, 200])


def test_target():
    obs = seeing([99, 1, 2, 6], [99, 1, NAN, 2])
    assert index_target(obs, target=2, gain=10, window=3) == pytest.approx([110, 95])


def test_plateau():
    obs = seeing(*[[level] for level in (0.2, 0.5, 0.75, 1, 2, 2.1, 2.6)])
    shape = {"closure": 0.5, "plateau_start": 1, "plateau_end": 2, "plateau": 200}
    assert index_plateau(obs, **shape) == pytest.approx([0, 0, 100, 200, 200, 200, 200])
    assert index_plateau(obs, **shape, slope=50)[-3:] == pytest.approx([200, 205, 230])
    stepped = index_plateau(obs, **shape, step_width=0.5, step_height=0.1)
    assert stepped[-3:] == pytest.approx([200, 220, 242])


@pytest.mark.parametrize(
    "keys",
    [
        {"closure": 1.0},
        {"plateau_end": 0.5},
        {"slope": 1.0},
        {"plateau_end": 2.0, "step_width": 1.0},
        {"plateau_end": 2.0, "step_width": 1.0, "step_height": 0.1, "slope": 1.0},
    ],
)
def test_a_plateau_that_makes_no_sense_is_refused(keys):
    with pytest.raises(mse.InputError, match="index_plateau"):
        index_plateau(seeing([1]), plateau=1, plateau_start=1, **keys)


def test_too_few_values_give_no_tac():
    obs = seeing([1, 1, NAN, NAN, 2], [1, 1, NAN, NAN, NAN])
    with np.errstate(all="ignore"):
        assert np.isnan(index_slope(obs, window=3)).all()
    assert np.isnan(index_ratio(obs, recent=1, previous=2)).all()
    assert np.isnan(index_target(obs, target=1, gain=1)).tolist() == [False, True]
    assert np.isnan(index_plateau(obs, plateau=1, plateau_start=1)).tolist() == [False, True]


def test_a_rule_can_follow_another_series():
    obs = seeing([1, 1], survey=[[1, 3.0]])
    assert index_ratio(obs, recent=1, previous=1, series="survey") == pytest.approx([300])
    with pytest.raises(mse.InputError, match="Did you mean 'survey'"):
        index_ratio(obs, series="surveys")
