"""A rule that never works is no candidate, `sys.exit()` is a failure, and effort escapes limits."""

import sys

import numpy as np
import pandas as pd
import pytest

import mse

STEADY = {"rule": "constant_catch", "catch": 60}
OBJECTIVES = {"risk_at_least_once": {"max": 0.5}}
ONCE = {"jobs": 1, "deterministic": True}


def table(obs, level=1.0):
    return {"tac": level * obs.last_tac}


def from_sixty_up(obs, level=0.0):
    return level if level >= 60 else np.nan


@pytest.fixture(scope="module")
def study(toy):
    return toy({"broken": {"rule": table}, "steady": STEADY}, objectives=OBJECTIVES)


@pytest.mark.parametrize(
    ("answer", "said"),
    [
        (None, "nothing"),
        ("300", r"a str \('300'\)"),
        (True, "a bool"),
        (1j, "a complex"),
        ((np.ones(3), "note"), "a tuple"),
        (np.ones((3, 2)), r"an array of float64 with shape \(3, 2\)"),
        (pd.DataFrame({"tac": [1.0]}), "a DataFrame"),
        (mse.Effort({"f_msy": 1}), "a dict"),
        (np.nan, "NaN"),
    ],
)
def test_an_answer_that_is_no_tac_is_named(toy, answer, said):
    with pytest.warns(mse.StudyWarning, match=f"'odd' is not scored.* returned {said}"):
        results = toy.run(toy({"odd": {"rule": lambda obs: answer}}), deterministic=True)
    assert np.isnan(toy.statistic(results, "mean_catch"))


def test_a_rule_that_never_works_has_no_score_and_meets_no_objective(study, tmp_path):
    with pytest.warns(mse.StudyWarning, match="'broken' is not scored.*returned a dict"):
        mse.run(study, tmp_path, jobs=1, replicates=5).close()
    scores = pd.read_csv(tmp_path / "performance.csv", index_col=[1, 2]).query("om == 'base'").value
    assert scores["broken"].dropna().to_dict() == {"rule_failures": 1}
    assert scores["steady", "mean_catch"] == pytest.approx(60)
    assert set(mse.compare(tmp_path).query("statistic == 'mean_catch'").verdict) == {"unknown"}
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    finding = " ".join(page.split('class="finding">')[1].split("</p>")[0].split())
    assert finding.index("steady") < finding.index("meets every") < finding.index("broken")
    assert "is no candidate" in finding


def test_it_is_no_candidate_though_the_weights_do_not_sum_to_exactly_one(toy):
    study = toy({"broken": {"rule": table}}, operating_models={f"m{n}": {} for n in range(7)})
    with pytest.warns(mse.StudyWarning, match="'broken' is not scored"):
        results = toy.run(study, deterministic=True)
    assert mse.performance(results).query("statistic == 'mean_catch'").value.isna().all()


def test_the_command_fails_if_no_rule_works(toy, cli, tmp_path):
    folder = toy.folder(toy({}))
    (folder / "rules.py").write_text("def broken(obs): return [1, 2]")
    with (folder / "study.toml").open("a") as file:
        file.write("procedures.broken.rule = 'rules.py:broken'")
    options = "--out", tmp_path, "--deterministic", "--jobs", 1
    status, printed, error = cli("run", folder / "study.toml", *options)
    assert (status, "broken: not scored" in printed, "a list" in error) == (2, True, True)
    assert "No procedure can be scored" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_to_fail_throughout_a_trial_alone_is_a_finding(toy):
    rule = {"rule": "index_ratio", "recent": 1, "first_decision": 2022}
    with pytest.warns(mse.StudyWarning, match="up to 100% of decisions .*'blind'"):
        results = toy.run(toy({"p": rule}, trials={"blind": {"future": {"missing_index": 1}}}))
    catches = mse.performance(results).query("statistic == 'mean_catch'").set_index("om").value
    assert catches["blind"] == pytest.approx(toy.catch[-1])


def test_no_analysis_takes_it_for_a_candidate(study):
    with pytest.raises(mse.InputError, match="returned a dict"):
        mse.tune(
            study,
            procedure="broken",
            parameter="level",
            bounds=(0, 1),
            statistic="mean_catch",
            target=95,
            **ONCE,
        )
    with pytest.raises(mse.InputError, match="returned a dict"):
        mse.search(study, procedure="broken", vary={"level": (0, 1)}, evaluations=20, **ONCE)
    with pytest.warns(mse.StudyWarning, match="'broken' is not scored.*returned a dict"):
        found = mse.stress(study, threats="unreported_catch", points=2, **ONCE)
    assert found.procedure.tolist() == ["steady"]


def test_values_at_which_it_never_works_are_passed_over(study):
    """Below 60 the last TAC of 95 stands: more than any level gives, and past the target."""
    partly = study.with_procedure("p", from_sixty_up)
    goal = {"parameter": "level", "bounds": (0, 80), "statistic": "mean_catch", "target": 70}
    assert mse.tune(partly, procedure="p", **goal, **ONCE).value.item() == pytest.approx(70)
    with pytest.warns(mse.StudyWarning, match="were refused"):
        found = mse.search(partly, procedure="p", vary={"level": (0, 80)}, evaluations=20, **ONCE)
    assert found.level.min() >= 60
    assert found.mean_catch[0] <= 80


def test_an_exit_in_a_rule_is_one_failure_and_ctrl_c_interrupts(toy):
    def quits(obs):
        return sys.exit() if obs.year == 2023 else 50

    def interrupted(obs):
        raise KeyboardInterrupt

    for rule in (quits, mse.per_replicate(quits)):
        with pytest.warns(mse.StudyWarning, match=r"20% .*sys.exit\(\) was called in test_broken"):
            results = toy.run(toy({"p": {"rule": rule}}), replicates=2)
        assert toy.statistic(results, "mean_catch") == pytest.approx(50)
    with pytest.raises(KeyboardInterrupt):
        toy.run(toy({"p": {"rule": interrupted}}))


EXITS = """
import sys
import mse
from operating_models.surplus_production import SurplusProduction

@mse.statistic("Score")
def score(outcome): sys.exit(0)

class Early(SurplusProduction):
    def parameters(self): sys.exit(0)

class Late(SurplusProduction):
    def project(self, *arguments): sys.exit(0)
"""


@pytest.mark.parametrize(
    "keys",
    [
        {"procedures": {"p": {"rule": "script.py:rule"}}},
        {"statistics": {"extra": ["mine.py:score"]}},
        {"model": {"family": "mine.py:Early"}},
        {"model": {"family": "mine.py:Late", "uncertainty": "mode"}},
    ],
)
def test_an_exit_in_other_code_is_an_error_that_says_where(toy, keys):
    folder = toy.folder(study := toy({"steady": STEADY}))
    (folder / "mine.py").write_text(EXITS)
    (folder / "script.py").write_text("raise SystemExit(0)")
    with pytest.raises(mse.InputError, match=r"sys.exit\(0\) was called in (mine|script).py, line"):
        toy.run(study.with_changes(**keys), deterministic=True)


def test_limits_on_the_tac_are_said_not_to_hold_effort(toy, recwarn):
    def stepped(obs):
        return mse.Effort(0.1 if obs.year < 2023 else 0.3)

    procedures = {"p": {"rule": stepped, "max_decrease": 0.05}, "steady": STEADY}
    procedures["free"] = {"rule": "constant_f", "max_increase": False}
    study = toy(procedures, management={"max_increase": 0.05}, objectives=OBJECTIVES)
    results = toy.run(study, deterministic=True)
    mse.stress(study, threats="unreported_catch", points=2, **ONCE)
    said = [str(each.message) for each in recwarn if "effort" in str(each.message)]
    assert len(said) == 2
    assert all("'p'" in each and "(max_increase, max_decrease) do not" in each for each in said)
    assert results.harvest_rate[0, 0, 0].values == pytest.approx([0.1, 0.1, 0.3, 0.3, 0.3])
