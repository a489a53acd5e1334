import numpy as np
import pandas as pd
import pytest

import mse

RATIO = "median_biomass_ratio"


def tune(study, procedure, parameter, bounds, statistic, target, **options):
    goal = {"parameter": parameter, "bounds": bounds, "statistic": statistic, "target": target}
    return mse.tune(study, procedure=procedure, jobs=1, **goal, **options).iloc[0]


def test_the_tuned_catch_is_that_of_schaefers_equation(study, catch_that_leaves):
    row = tune(study, "fixed", "catch", (0, 600), RATIO, 1.2, deterministic=True)
    assert row.value == pytest.approx(catch_that_leaves(1.2), rel=2e-5)


def test_a_run_with_the_value_gives_what_was_achieved_on_both_seeds(weighted, measured):
    weighted = weighted.with_changes(operating_models={"rough": {"uncertainty": "hessian"}})
    row = tune(weighted, "fixed", "catch", (0, 600), RATIO, 1.1)
    tuned = weighted.with_procedure("fixed", "constant_catch", catch=row.value)
    assert row.achieved == pytest.approx(1.1, abs=1e-4)
    assert measured(tuned, "fixed", RATIO) == (row.achieved, row.mc_se)
    assert measured(tuned, "fixed", RATIO, seed=12) == (row.fresh_achieved, row.fresh_mc_se)
    assert 0 < abs(row.fresh_achieved - 1.1) < 3 * np.hypot(row.mc_se, row.fresh_mc_se)


def test_a_risk_is_tuned_to_the_boldest_value_that_keeps_it(study, measured):
    row = tune(study, "fixed", "catch", (0, 600), "risk_at_least_once", 0.2)
    bolder = study.with_procedure("fixed", "constant_catch", catch=row.value + 0.001)
    assert row.achieved <= 0.2 < measured(bolder, "fixed", "risk_at_least_once")[0]


def test_a_management_key_is_tuned_to_a_users_statistic(study):
    """From 382 t towards 10 t, the tenth TAC is 382 (1 - max_decrease)^10."""
    study = study.with_procedure("fixed", "constant_catch", catch=10)
    row = tune(study, "fixed", "max_decrease", (0, 1), "last_catch", 50, deterministic=True)
    assert row.value == pytest.approx(1 - (50 / 382) ** 0.1, rel=1e-5)


@pytest.mark.parametrize(
    ("procedure", "parameter", "target", "value"),
    [("dome", "n", 80, 5), ("stairs", "interval", 200, 5)],
)
def test_a_whole_number_is_the_neighbour_on_the_better_side(
    study, procedure, parameter, target, value
):
    """The dome gives 82 t at n = 5 and 72 t at 6. The stairs' two cuts of 25% leave 215 t, and
    the three that an interval of 4 allows leave 161 t."""
    study = study.with_procedure("stairs", "constant_catch", catch=0, max_decrease=0.25)
    with pytest.warns(mse.StudyWarning, match=f"{parameter} takes whole numbers, and none gives"):
        row = tune(study, procedure, parameter, (2.5, 9), "last_catch", target, deterministic=True)
    assert row.value == value


def test_a_typed_whole_number_is_never_given_a_fraction(study, tmp_path):
    with pytest.warns(mse.StudyWarning, match="whole numbers"):
        tune(study, "slope", "window", (2, 12), "tac_change", 0.05, out=tmp_path, report=False)
    assert pd.read_csv(tmp_path / "tuning_curves.csv").value.tolist() == list(range(2, 13))


def test_of_two_solutions_the_lower_is_used_even_between_the_values_scanned(study):
    """100 - 10 (x - 1)^2 is 99.9 at x = 0.9 and 1.1. The scan tries 0.75 and 1.5."""
    with pytest.warns(mse.StudyWarning, match="also crossed between"):
        row = tune(study, "dome", "x", (-1.5, 4.5), "mean_catch", 99.9, deterministic=True)
    assert row.value == pytest.approx(0.9, abs=1e-5)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("dome", "x", (0, 3), "mean_catch", 120), r"reached is 60 \(at 3\) to 100 \(at 1"),
        (("dome", "min_change", (0, 0.1), "mean_catch", 50), "is 90 for every min_change"),
        (("switch", "x", (0, 1), "mean_catch", 150), "jumps from 100 .* to 200"),
        (("fixed", "catch", (0, 9), "unknown", 1), "'unknown' does not apply to .*'base'"),
        (("fixed", "cath", (0, 9), RATIO, 1), "Did you mean 'catch'"),
        (("fixed", "catch", (0, 9), "mean_cath", 1), "Did you mean 'mean_catch'"),
        (("fixed", "catch", (-5, 9), RATIO, 1), "catch: should be greater than or equal to 0"),
        (("fixed", "catch", (9, 0), RATIO, 1), "the lowest value and then the highest"),
        (("fixed", "catch", (0, np.inf), RATIO, 1), "finite"),
        (("fixed", "catch", None, RATIO, 1), "bounds: is required"),
        (("fixed", "measures.size_limit", (60, 80), RATIO, 1), "has no such measure"),
        (("slope", "series", (0, 9), RATIO, 1), "series: should be a valid string"),
        (("slope", "window", (2.5, 3.5), RATIO, 1), "its bounds hold only 3"),
        ((None, "catch", (0, 9), RATIO, 1), "Name a procedure"),
    ],
)
def test_what_cannot_be_tuned_is_explained(study, arguments, message):
    with pytest.raises(mse.InputError, match=message):
        tune(study.with_procedure("switch", "own.py:switch"), *arguments, deterministic=True)


def test_a_rule_that_fails_at_its_tuned_value_is_reported(study):
    study = study.with_procedure("frail", "own.py:low_index_fails")
    with pytest.warns(mse.StudyWarning, match="the rule fails, and keeps the last TAC"):
        tune(study, "frail", "min_tac", (300, 500), "mean_catch", 350)


def test_the_command_writes_its_table_once_and_fails_with_the_range(study_file, cli, tmp_path):
    out = tmp_path / "out"
    command = ["tune", study_file(), "--procedure", "dome", "--parameter", "x", "--jobs", 1]
    command += ["--bounds", -2, 1, "--statistic", "mean_catch", "--deterministic", "--out", out]
    status, _, error = cli(*command, "--target", 120)
    assert (status, list(out.glob("*.csv"))) == (2, [])
    assert "10 (at -2) to 100 (at 1)" in error

    assert cli(*command, "--target", 60)[0] == 0
    table = pd.read_csv(out / "tuning.csv")
    assert list(table)[:5] == ["procedure", "parameter", "value", "statistic", "achieved"]
    assert table.iloc[0, :5].tolist() == ["dome", "x", -1, "mean_catch", 60]
    assert 'id="tuning"' in (out / "report.html").read_text()
    assert mse.figures.tuning(out).axes[0].get_xlabel() == "x"

    status, _, error = cli(*command, "--target", 90)
    assert (status, "--overwrite" in error) == (2, True)
    assert pd.read_csv(out / "tuning.csv").equals(table)
