"""Which values of which index a rule acts on. The stock is made up."""

import tomllib

import numpy as np
import pandas as pd
import pytest

import mse

YEARS = range(2001, 2013)
CATCH = np.array([10, 30, 50, 80, 90, 95, 70, 50, 40, 45, 50, 55])
CPUE = np.array([2.0, 1.9, 1.9, 1.6, 1.4, 1.1, 0.9, 1.0, 1.1, 1.2, 1.2, 1.4])
SURVEY = np.array([95.5, 99.1, 80.2, 77.7, 60.4, 58.3, 41.9, 52.6, 50.8, 49.2, 40.1, 38.5])
RATIO = 55 * 1.3 / 1.1
STUDY = """
name = "Toy"
years = 3
replicates = 40
[data]
catch = "catch.csv"
indices = "index.csv"
[model]
family = "surplus_production"
uncertainty = "mode"
[procedures]
ratio = { rule = "index_ratio" }
"""


def table(path, years=YEARS, **columns):
    pd.DataFrame({"year": years, **columns}).to_csv(path, index=False)
    return path


@pytest.fixture
def study(tmp_path):
    def study(procedures="", **indices):
        table(tmp_path / "catch.csv", catch=CATCH)
        table(tmp_path / "index.csv", **indices)
        (tmp_path / "study.toml").write_text(STUDY + procedures)
        return tmp_path / "study.toml"

    return study


def test_a_column_that_is_read_as_the_catch_is_not_an_index(study):
    path = study(saalis=CATCH, cpue=CPUE)
    assert mse.advise(path).tac.item() == pytest.approx(RATIO)


def test_a_total_of_unreported_catches_is_not_added_to_them(study, tmp_path):
    path = study(cpue=CPUE)
    table(tmp_path / "extra.csv", a=CATCH // 5, b=3, koko=CATCH // 5 + 3)
    path.write_text(STUDY.replace("[model]", 'unreported_catch = "extra.csv"\n[model]'))
    assert mse.load_study(path)._record.data.catch.tolist() == (CATCH + CATCH // 5 + 3).tolist()


def test_a_doubt_stops_init_and_warns_an_existing_study(cli, study, tmp_path):
    path = study(lances=SURVEY.round(), biomasa=CPUE)
    with pytest.warns(mse.StudyWarning, match=r'columns = \["biomasa"\]'):
        assert list(mse.load_study(path)._record.data.indices) == ["lances", "biomasa"]
    files = ["--catch", tmp_path / "catch.csv", "--indices", tmp_path / "index.csv"]
    status, _, error = cli("init", tmp_path / "new", *files)
    assert (status, "--option indices.columns=biomasa " in error) == (2, True)
    assert cli("init", tmp_path / "new", *files, "--option", "indices.columns=biomasa")[0] == 0
    written = tomllib.loads((tmp_path / "new/study.toml").read_text())
    assert [entry["columns"] for entry in written["data"].values()] == [["catch"], ["biomasa"]]
    series = [written["procedures"][name]["series"] for name in ("slope", "ratio", "assessment")]
    assert series == ["biomasa", "biomasa", ["biomasa"]]


def test_a_newer_file_may_have_its_columns_in_any_order(study, tmp_path):
    path = study(cpue=CPUE, survey=SURVEY)
    newer = table(tmp_path / "new.csv", survey=SURVEY, cpue=CPUE)
    assert mse.advise(path, indices=newer).tac.item() == pytest.approx(RATIO)
    table(newer, acoustic=SURVEY[::-1], survey=SURVEY, cpue=CPUE)
    with pytest.warns(mse.StudyWarning, match="no rule was tested on 'acoustic'"):
        assert mse.advise(path, indices=newer).tac.item() == pytest.approx(RATIO)
    with pytest.raises(mse.InputError, match="has no index 'cpue', on which 'ratio' was tested"):
        mse.advise(path, indices=table(newer, survey=SURVEY))


def test_results_say_which_index_was_first_when_the_studys_own_file_has_changed(study, tmp_path):
    mse.run(study(cpue=CPUE, survey=SURVEY), tmp_path / "out", jobs=1, report=False).close()
    path = study(survey=SURVEY, cpue=CPUE)
    assert mse.advise(path, results=tmp_path / "out").tac.item() == pytest.approx(RATIO)
    with pytest.warns(mse.StudyWarning, match="No `series` is set for 'ratio'.*'survey' is first"):
        mse.advise(path)


def first_tacs(path):
    with mse.run(path, path.parent / "out", jobs=1, report=False) as results:
        return results.tac.sel(om="base").isel(year=0).to_pandas()


@pytest.mark.filterwarnings("ignore::mse.StudyWarning")
def test_rules_see_an_index_from_before_the_first_catch(tmp_path):
    catch = table(tmp_path / "catch.csv", YEARS[6:], catch=CATCH[6:])
    index = table(tmp_path / "index.csv", cpue=CPUE, cv=0.2)
    path = mse.init(tmp_path, catch=catch, indices=index)
    text = path.read_text().split("[procedures.")[0].replace("replicates = 500", "replicates = 4")
    text = text.replace("[model]\n", '[model]\nuncertainty = "mode"\n')
    path.write_text(text + '[procedures.long]\nrule = "index_ratio"\nprevious = 6')
    expected = 55 * 1.3 / CPUE[4:10].mean()
    assert mse.advise(path).tac.item() == pytest.approx(expected)
    assert first_tacs(path).values == pytest.approx(expected)


ZERO_RULES = """
slope = { rule = "index_slope", window = 3 }
target = { rule = "index_target", target = 1, gain = 10 }
rb = { rule = "ices_rb" }
yield = { rule = "replacement_yield", initial_harvest = 0.02 }
refit = { rule = "surplus_production" }
"""


@pytest.mark.filterwarnings("ignore::mse.StudyWarning")
def test_a_zero_is_a_value_in_advice_and_in_the_loop(study, tmp_path):
    blank = mse.advise(study(ZERO_RULES, cpue=[*CPUE[:-1], np.nan])).tac.tolist()
    path = study(ZERO_RULES, cpue=[*CPUE[:-1], 0])
    with pytest.warns(mse.StudyWarning, match="'cpue' is zero in 2012.*leave it out"):
        advice = mse.advise(path).tac.tolist()
    slope = np.log(0.45 / 1.2) / 2
    assert advice == pytest.approx([55 * 0.6 / 1.1, 55 * (1 + slope), 53, 0, *blank[4:]])
    assert pytest.approx(np.tile(advice, (40, 1))) == first_tacs(path).values.T
    with mse.open_results(tmp_path / "out", "history") as past:
        assert (past.observed_index.sel(year=2012) == 0).all()


@pytest.mark.filterwarnings("ignore:Index 'cpue' is zero")
def test_an_index_that_stays_at_zero_closes_the_fishery_and_one_that_leaves_it_is_told(study):
    assert mse.advise(study(cpue=[*CPUE[:7], 0, 0, 0, 0, 0])).tac.item() == 0
    with pytest.warns(mse.StudyWarning, match="risen from a mean of zero"):
        assert mse.advise(study(cpue=[*CPUE[:7], 0, 0, 0, 0, 1])).tac.item() == 55
