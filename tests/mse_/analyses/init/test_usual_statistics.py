import tomllib

import numpy as np
import pytest

import mse
from mse._analyses.init.usual_statistics import usual_set

pytestmark = pytest.mark.filterwarnings("ignore::mse.StudyWarning")


def defined(path):
    return tomllib.loads(path.read_text(encoding="utf-8"))["statistics"]["define"]


@pytest.fixture(scope="module")
def own(schaefer_stock):
    """Data that end in 2020, with a TAC agreed for 2021."""
    folder = schaefer_stock().parent
    files = {key: folder / f"{key}.csv" for key in ("catch", "indices")}
    return {**files, "agreed_tacs": {2021: 90}}


def by_hand(body, results):
    """Some of each set, with year 1 in 2022."""

    def of(name, first, last):
        return results[name].sel(year=slice(2021 + first, 2021 + last)).values[0, 0]

    if body == "iccat":  # A Schaefer stock's B_MSY is half of K.
        return {
            "LRP_med": (of("depletion", 11, 20) < 0.4 * 0.5).any(axis=1).mean(),
            "AvTAC_long": np.median(of("tac", 21, 30).mean(axis=1)),
        }
    if body == "iotc":
        return {
            "S2_lowest_depletion": of("depletion", 1, 20).min(axis=1).mean(),
            "F1_above_a_fifth": (of("depletion", 1, 20) > 0.2).mean(),
        }
    return {
        "risk3_long": (of("depletion", 11, 20) < 0.2).mean(axis=0).max(),
        "risk1_long": (of("depletion", 11, 20) < 0.2).mean(),
        "iav_medium": np.median(np.abs(of("catch", 6, 10) / of("catch", 5, 9) - 1).mean(axis=1)),
    }


@pytest.mark.parametrize(("body", "end"), [("iccat", 2051), ("iotc", 2041), ("ices", 2041)])
def test_each_set_runs_whole_from_the_first_open_year(body, end, own, tmp_path):
    path = mse.init(tmp_path, **own, statistics=body)
    assert defined(path).keys() == tomllib.loads(usual_set(body))["statistics"]["define"].keys()
    assert "# Source: " in path.read_text(encoding="utf-8")
    study = mse.load_study(path).with_changes(model={"uncertainty": "hessian"})
    results = mse.run(study, om="base", procedure="recent_catch", replicates=60, jobs=1)
    assert results.year[-1] == end
    values = mse.performance(results).query("om == 'base'").set_index("statistic").value
    assert np.isfinite(values[list(defined(path))]).all()
    for name, value in by_hand(body, results).items():
        assert value not in (0, 1)
        assert values[name] == pytest.approx(value, rel=1e-5)


def test_an_example_keeps_its_settings_and_the_set_is_cut_to_its_years(cli, tmp_path):
    plain = mse.init(tmp_path / "plain", example="south_coast_tuned")
    status, said, _ = cli("init", tmp_path, "--example=south_coast_tuned", "--statistics=ICCAT")
    assert status == 0
    assert (tmp_path / "study.toml").read_bytes().startswith(plain.read_bytes())
    tables = defined(tmp_path / "study.toml")
    assert tables["PGK_med"]["years"] == [2017, 2025]
    assert "PGK_long" not in tables
    assert "cut at 2025" in said
    assert "leaves out PGK_long" in said


def test_an_unknown_body_is_refused_before_anything_is_written(cli, tmp_path):
    status, _, error = cli("init", tmp_path / "new", "--statistics", "nafo")
    assert status == 2
    assert "iccat, ices, iotc" in error
    assert not (tmp_path / "new").exists()
