import pandas as pd
import pytest

import mse

RATIO, RISK = "median_biomass_ratio", "risk_at_least_once"


def stress(study, threats, **options):
    defaults = {"procedure": "fixed", "statistic": RATIO, "limit": 0.9, "deterministic": True}
    return mse.stress(study, threats=threats, jobs=1, **defaults | options)


def test_unreported_catch_breaks_where_schaefers_equation_says(study, catch_that_leaves):
    row = stress(study, "unreported_catch").iloc[0]
    assert row.holds_at <= catch_that_leaves(0.9) / 300 - 1 < row.severity < row.holds_at + 0.0011


def test_a_run_just_inside_and_outside_falls_on_either_side(study):
    study = study.with_changes(objectives={RISK: {"max": 0.2}})
    threats = "recruitment_failure,catchability_creep,unreported_catch"
    table = mse.stress(study, threats=threats, procedure="slope", jobs=1)
    trials = {
        f"{row.threat} {side}": {"future": {row.threat: severity}}
        for row in table.itertuples()
        for side, severity in (("inside", row.holds_at), ("outside", row.severity))
    }
    with mse.run(study.with_changes(trials=trials), procedure="slope", jobs=1) as results:
        risks = mse.performance(results).set_index(["statistic", "om"]).value[RISK]
    for row in table.itertuples():
        assert risks[f"{row.threat} inside"] <= 0.2 < risks[f"{row.threat} outside"]
        assert 0 < row.severity - row.holds_at <= 0.0101 * row.severity


def test_the_error_of_a_breaking_point_is_its_spread_over_seeds(study):
    options = {"deterministic": False, "statistic": "mean_catch", "limit": 250, "points": 5}
    found = pd.concat(stress(study, "unreported_catch", seed=s, **options) for s in range(16))
    assert 0.6 < found.severity.std() / found.mc_se.mean() < 1.6


def test_never_always_and_a_threat_that_the_family_lacks(study):
    study = study.with_procedure("none", "constant_catch", catch=0)
    study = study.with_procedure("greedy", "constant_catch", catch=900)
    with pytest.warns(mse.StudyWarning, match="surplus_production family has no future.mortality"):
        table = stress(study, None, procedure="none,greedy", limit=0.8, points=3)
    lacking = table.threat == "mortality_increase"
    assert table.outcome[lacking].tolist() == ["not applicable"] * 2
    assert table.outcome[~lacking].tolist() == ["never"] * 4 + ["always"] * 4
    unmoved = table.threat[table.note == "The statistic never changes."]
    assert unmoved.tolist() == ["catchability_creep", "unreported_catch", "hyperstability"]


def test_a_range_may_run_downwards_and_a_limit_may_hold_again(study, catch_that_leaves):
    study = study.with_changes(objectives={RATIO: {"min": 0.9, "max": 1.0}})
    falling, rising = (
        stress(study, {"unreported_catch": ends}, limit=None, points=41).iloc[0]
        for ends in [(round(catch_that_leaves(0.95) / 300 - 1, 2), 0), (0, 1)]
    )
    assert falling.severity < catch_that_leaves(1.0) / 300 - 1 <= falling.holds_at
    assert (rising.outcome, rising.severity) == ("breaks", 0)
    assert rising.note.startswith("It holds again")


def test_a_threat_in_whole_years_stays_whole(study):
    study = study.with_changes(future={"recruitment_failure": 0.4})
    row = stress(study, {"recruitment_failure_years": (1, 10)}).iloc[0]
    assert row.severity == row.holds_at + 1 == round(row.severity)


@pytest.mark.filterwarnings("ignore:Each severity of extra_mortality")
def test_each_cell_of_a_map_is_that_of_a_run(weighted, measured):
    threats = {"extra_mortality": (0, 0.06), "unreported_catch": (0, 0.4)}
    table = stress(weighted, threats, map=True, points=3, deterministic=False)
    cells = table.set_index(list(threats))
    assert len(cells) == 9
    assert table.breaks.equals(table.value < 0.9)
    future = {"future": {"extra_mortality": 0.03, "unreported_catch": 0.4}}
    study = weighted.with_changes(operating_models={"calm": future, "rough": future})
    assert measured(study, "fixed", RATIO) == tuple(cells.loc[(0.03, 0.4), ["value", "mc_se"]])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({}, "sets no limit on risk_at_least_once, so 0.1 is used"),
        ({"objectives": {RISK: {"max": 0.1}, "risk_worst_year": {"max": 0.1}}}, "use --statistic"),
        ({"objectives": {RISK: {"max": 0.1}}, "future": {"unreported_catch": 0.1}}, "the place of"),
    ],
)
def test_what_is_assumed_is_said(study, changes, message):
    with pytest.warns(mse.StudyWarning, match=message):
        stress(study.with_changes(**changes), "unreported_catch", statistic=None, limit=None)


@pytest.mark.parametrize(
    ("threats", "options", "message"),
    [
        ("unreported_cath", {}, "Did you mean 'unreported_catch'"),
        ("extra_mortality", {}, "needs its mildest and worst"),
        ("mortality_increase", {}, "does not apply"),
        ({"recruitment_failure": (0, 2)}, {}, "less than or equal to 1"),
        ("unreported_catch", {"map": True}, "exactly two threats"),
        ("unreported_catch,mortality_increase", {"map": True}, "does not apply"),
        ("unreported_catch", {"limit": None}, "no limit on median_biomass_ratio"),
        ("unreported_catch", {"statistic": "unknown"}, "'unknown' does not apply"),
    ],
)
def test_mistakes_are_explained(study, threats, options, message):
    with pytest.raises(mse.InputError, match=message):
        stress(study, threats, **options)


def test_the_command_builds_a_report_without_a_run_and_keeps_names_as_text(
    study_file, cli, tmp_path
):
    name, out = "=<b>$x^$", tmp_path / "out"
    path = study_file(procedures={name: {"rule": "constant_catch", "catch": 250}})
    command = ["stress", path, "--limit", 0.3, "--points", 3, "--jobs", 1, "--out", out]
    status, shown, _ = cli(*command)
    assert (status, "not applicable" in shown, name in shown) == (0, True, True)
    assert cli(*command)[0] == 2
    assert cli(*command, "--map", "--threat", "recruitment_failure,unreported_catch=0:0.5")[0] == 0

    assert pd.read_csv(out / "stress.csv").procedure.iloc[-1] == f"'{name}"
    page = (out / "report.html").read_text()
    assert all(text in page for text in ('id="stress"', 'id="threat_map"', "=&lt;b&gt;$x^$"))
    assert "<b>" not in page
    for figure, panels in (
        (mse.figures.breaking_points(out), 4),
        (mse.figures.threat_map(out, procedure=name), 1),
    ):
        figure.draw_without_rendering()
        assert len(figure.axes) == panels
    with pytest.raises(mse.InputError, match="holds no results of mse search"):
        mse.figures.pareto_front(out)
