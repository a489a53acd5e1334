import json

import pandas as pd
import pytest

import mse
from mse._results import store

RATIO = "median_biomass_ratio"
DECLARED = {
    "tuning": {"statistic": RATIO, "target": 1.1},
    "procedures": {
        "fixed": {"tune": {"parameter": "catch", "bounds": [0, 600]}},
        "capped": {
            "rule": "index_slope",
            "tune": {"parameter": "max_tac", "bounds": [0, 600], "target": 1.3},
        },
    },
}


@pytest.fixture
def declared(weighted):
    return weighted.with_changes(**DECLARED)


def stored_catch(results):
    return json.loads(results.attrs["study"])["resolved"]["procedures"]["fixed"]["parameters"]


def test_a_run_compares_tuned_rules_and_records_their_values(declared, tmp_path):
    with mse.run(declared, tmp_path, jobs=1, report=False) as results:
        ratios = mse.performance(results).set_index(["om", "statistic", "procedure"]).value
        stored, tacs = stored_catch(results), results.tac.sel(procedure="fixed").values
    table = pd.read_csv(tmp_path / "tuning.csv")
    pd.testing.assert_frame_equal(table, mse.tune(declared, jobs=1))
    assert ratios["reference_set", RATIO, "fixed"] == pytest.approx(1.1, abs=1e-4)
    assert ratios["reference_set", RATIO, "capped"] == pytest.approx(1.3, abs=1e-4)
    assert stored == {"catch": table.value[0]}
    assert (tacs == table.value[0]).all()


@pytest.mark.parametrize(
    "options",
    [{"om": "poached"}, {"om": "rough", "seed": 5, "replicates": 7}, {"deterministic": 1}],
)
def test_no_option_of_a_run_changes_the_procedure(declared, options):
    value = mse.tune(declared, procedure="fixed", jobs=1).value[0]
    with mse.run(declared, procedure="fixed", jobs=1, **options) as results:
        assert stored_catch(results) == {"catch": value}


def test_stress_and_tuning_of_another_value_hold_the_tuned_one(declared):
    value = mse.tune(declared, procedure="fixed", jobs=1).value[0]
    written = declared.with_procedure("fixed", "constant_catch", catch=value)
    common = {"procedure": "fixed", "statistic": RATIO, "jobs": 1}
    for function, options in [
        (mse.stress, {"threats": "unreported_catch", "limit": 1.0, "points": 2}),
        (mse.tune, {"parameter": "max_decrease", "bounds": (0, 1), "target": 1.0}),
    ]:
        pd.testing.assert_frame_equal(
            *(function(s, **common, **options) for s in (declared, written))
        )


def test_a_tuned_trial_resumes_unless_what_it_was_tuned_on_has_changed(
    declared, tmp_path, monkeypatch
):
    options = {"om": "poached", "procedure": "fixed", "jobs": 1, "report": False}
    with monkeypatch.context() as patch:
        patch.setattr(store, "summary_pieces", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            mse.run(declared, tmp_path, **options)
    reweighted = declared.with_changes(operating_models={"rough": {"weight": 9}})
    with pytest.raises(mse.InputError, match="what the procedures are tuned on"):
        mse.run(reweighted, tmp_path, resume=True, **options)
    with mse.run(declared, **options) as whole:
        for _ in ("unfinished", "finished"):
            with mse.run(declared, tmp_path, resume=True, **options) as resumed:
                assert resumed.equals(whole)


def test_the_command_shows_the_values_and_keeps_another_tuning(study_file, cli, tmp_path):
    path, out = study_file(**DECLARED, trials={"same": {}}), tmp_path / "out"
    common = [path, "--procedure", "fixed", "--jobs", 1, "--out", out]
    assert "catch = tuned for median_biomass_ratio of 1.1" in cli("check", path)[1]
    assert cli("tune", *common, "--target", 1.0, "--no-report")[0] == 0
    status, _, error = cli("run", *common)
    assert (status, "already holds tuning.csv" in error) == (2, True)
    status, shown, _ = cli("run", *common, "--om", "same", "--trajectories", 0, "--overwrite")
    value = f"{pd.read_csv(out / 'tuning.csv').value[0]:g}"
    assert (status, value in shown) == (0, True)
    assert f"<td>{value}</td>" in (out / "report.html").read_text()


@pytest.mark.filterwarnings("ignore:The indices end")
def test_advice_never_uses_an_untuned_value(declared):
    with pytest.raises(mse.InputError, match=r"procedures\.fixed\.tune"):
        mse.advise(declared)
    adopted = declared.with_changes(procedures={"fixed": {"catch": 271.5, "tune": False}})
    assert mse.advise(adopted, procedure="fixed").tac.tolist() == [271.5]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"parameter": "cath"}, r"fixed\.tune\.parameter: .*Did you mean 'catch'"),
        ({"statistic": "mean_cath"}, r"fixed\.tune\.statistic: .*Did you mean 'mean_catch'"),
        ({"bound": 1}, r"fixed\.tune\.bound: unknown key"),
        ({"bounds": [5, 5]}, "the lowest value and then the highest"),
        ({"parameter": "max_decrease"}, r"fixed\.max_decrease: should be less than or equal to 1"),
    ],
)
def test_a_faulty_declaration_is_found_on_loading(declared, change, message):
    with pytest.raises(mse.InputError, match=message):
        declared.with_changes(procedures={"fixed": {"tune": change}})
