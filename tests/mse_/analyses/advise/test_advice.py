import numpy as np
import pandas as pd
import pytest

import mse
from mse._base.plugins import installed

NEED_MORE = {"constant_f", "hockey_stick", "ices_rfb"}
"""These act on more than the stored catches and indices."""


@pytest.mark.filterwarnings("ignore::mse.StudyWarning")
@pytest.mark.parametrize("rule", sorted(installed("mse.rules").keys() - NEED_MORE))
def test_advice_on_simulated_data_is_the_tac_of_the_closed_loop(evaluated, newer, rule):
    """Advice is also given the index that the lag hides, and must not use it."""
    with mse.open_results(evaluated) as future, mse.open_results(evaluated, "history") as history:
        for om, replicate, year in [("base", 0, 2009), ("base", 7, 2015), ("gaps", 3, 2013)]:
            path = future.sel(om=om, procedure=rule, replicate=replicate, series="cpue")
            gap = history.observed_index.sel(om=om, replicate=replicate, series="cpue", year=2006)
            known = path.sel(year=slice(year - 1))
            catch = (known.catch - known.unreported_catch).to_series()
            files = newer(catch, {2006: gap.item(), **known.observed_index.to_series()})
            last_tac = known.tac.values[-1]
            advice = mse.advise(
                evaluated / "study.toml", procedure=rule, last_tac=last_tac, **files
            )
            assert advice.year.item() == year
            assert advice.tac.item() == pytest.approx(path.tac.sel(year=year).item(), rel=1e-9)


@pytest.fixture
def study(tmp_path):
    """Made-up data, whose index falls by a tenth on the log scale each year. It has no model."""
    index = np.exp(-0.1 * np.arange(6))
    data = pd.DataFrame({"year": range(2000, 2006), "catch": 100.0, "cpue": index})
    data.to_csv(tmp_path / "data.csv", index=False)
    (tmp_path / "rules.py").write_text("def broken(obs):\n    return 1 / 0\n")

    def study(procedures):
        text = f"[data]\ncatch = 'data.csv'\nindices = 'data.csv'\n[procedures]\n{procedures}"
        (tmp_path / "study.toml").write_text(text)
        return tmp_path / "study.toml"

    return study


@pytest.mark.parametrize(
    ("keys", "raw_tac", "tac", "constraint"),
    [
        ("gain = 1", 90, 90, ""),
        ("gain = 1, last_tac = 200", 180, 180, ""),
        ("gain = 3, max_decrease = 0.15, max_increase = 0.1", 70, 85, "max_decrease"),
        ("gain = -3, max_increase = 0.2, max_tac = 110", 130, 110, "max_tac"),
        ("gain = 0.2, min_change = 0.05", 98, 100, "min_change"),
        ("gain = 20", -100, 0, "zero"),
    ],
)
def test_the_constraint_that_bound_is_named(study, keys, raw_tac, tac, constraint):
    row = mse.advise(study(f"a = {{ rule = 'index_slope', {keys} }}")).iloc[0]
    assert (row.year, row.constraint) == (2006, constraint)
    assert (row.raw_tac, row.tac) == pytest.approx((raw_tac, tac))


def test_the_study_may_be_a_dict_of_tables():
    years = range(2000, 2006)
    index = pd.Series(np.exp(-0.1 * np.arange(6)), years, name="cpue")
    data = {"catch": pd.Series(100.0, years), "indices": index}
    advice = mse.advise({"data": data, "procedures": {"a": {"rule": "index_slope", "gain": 1}}})
    assert advice.tac.item() == pytest.approx(90)


def test_the_command_writes_the_advice_with_its_inputs_and_working(study, cli, tmp_path):
    path = study("'=a' = { rule = 'index_slope', gain = 3, max_decrease = 0.15, data_lag = 2 }")
    status, output, _ = cli("advise", path, "--out", tmp_path / "out")
    assert status == 0
    assert "The catch of 2005 stands in for the last TAC" in output
    assert "indices after 2004 are not used" in output
    advice = pd.read_csv(tmp_path / "out/advice.csv")
    assert advice.iloc[0, :3].to_dict() == {"procedure": "'=a", "year": 2006, "tac": 85}
    inputs = pd.read_csv(tmp_path / "out/advice_inputs.csv", index_col="year")
    assert inputs.cpue.last_valid_index() == 2004
    working = pd.read_csv(tmp_path / "out/advice_working.csv", index_col="item").value
    items = ["window", "indices_to", "raw_tac", "after_max_decrease"]
    assert working[items].astype(float).tolist() == pytest.approx([5, 2004, 70, 85])


def test_a_rule_that_fails_keeps_the_last_tac_and_says_so(study):
    path = study("a = { rule = 'rules.py:broken' }\nb = { rule = 'index_slope' }")
    with pytest.warns(mse.StudyWarning, match="'a': the rule failed.*ZeroDivisionError"):
        advice = mse.advise(path)
    assert advice.constraint.tolist() == ["rule_failed", ""]
    assert advice.tac.tolist() == pytest.approx([100, 90])


def test_earlier_advice_is_not_overwritten_unasked(study, tmp_path):
    path, out = study("a = { rule = 'index_slope' }"), tmp_path / "out"
    mse.advise(path, out)
    mse.advise(path, out)
    (out / "advice_circumstances.csv").write_text("last season's")
    before = {file: file.read_bytes() for file in out.iterdir()}
    with pytest.raises(mse.InputError, match="--overwrite"):
        mse.advise(path, out, last_tac=50)
    assert {file: file.read_bytes() for file in out.iterdir()} == before
    mse.advise(path, out, last_tac=50, overwrite=True)
    assert pd.read_csv(out / "advice.csv").tac.item() == pytest.approx(45)
    assert not (out / "advice_circumstances.csv").exists()


def test_an_index_that_is_overdue_is_pointed_out(evaluated, newer):
    with pytest.warns(
        mse.StudyWarning, match="indices end in 2005, and by data_lag should reach 2006"
    ):
        mse.advise(evaluated / "study.toml", procedure="index_slope", **newer({2007: 300}, {}))


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ("--last-tac -1", "zero or more"),
        ("--last-tac nan", "zero or more"),
        ("--level 95", "between 0 and 1"),
        ("--procedure b", "no procedure 'b'"),
        ("--results nowhere", "no such file"),
    ],
)
def test_bad_options_are_refused(study, cli, tmp_path, option, message):
    path = study("a = { rule = 'index_slope' }")
    status, _, error = cli("advise", path, "--out", tmp_path / "out", *option.split())
    assert (status, message in error, (tmp_path / "out").exists()) == (2, True, False)
