import numpy as np
import pandas as pd
import pytest

import mse
from mse._analyses.search.explorer import non_dominated

DOME = {"procedure": "dome", "vary": {"x": (-1, 2.5), "n": (1, 6)}, "deterministic": True}


def test_the_top_of_a_known_surface_is_found(study):
    best = mse.search(study, **DOME, limits={"closures": 0}, evaluations=200, jobs=1).iloc[0]
    assert (best["best"], best.n) == (True, 3)
    assert best.x == pytest.approx(1, abs=0.05)


def test_the_best_catch_lies_on_the_limit(study, catch_that_leaves):
    """Any TAC below `catch` only lowers the mean, so the cap should not bind."""
    table = mse.search(
        study.with_changes(objectives={"median_biomass_ratio": {"min": 1.2}}),
        procedure="fixed",
        vary={"catch": (0, 600), "max_tac": (100, 700)},
        deterministic=True,
        evaluations=200,
        jobs=1,
    )
    most = catch_that_leaves(1.2)
    assert 0.99 * most < table.mean_catch[0] <= most
    assert len(table) <= 200


@pytest.mark.filterwarnings("ignore:.*under a fresh seed")
def test_the_front_is_undominated_and_tried_on_fresh_draws(weighted, measured):
    vary, limits = {"gain": (0, 3), "max_tac": (150, 500)}, {"risk_mean_annual": 0.05}
    table = mse.search(
        weighted, procedure="slope", vary=vary, limits=limits, evaluations=40, jobs=1
    )
    aims = [-table.mean_catch, table.risk_mean_annual, table.tac_change]
    costs = list(zip(*aims, strict=True))
    front = {a for a in costs if not any(b != a and np.less_equal(b, a).all() for b in costs)}
    assert {cost for cost, on in zip(costs, table.on_front, strict=True) if on} == front
    assert table.fresh_mean_catch.notna().equals(table.on_front)
    assert table.meets_limits.equals(table.risk_mean_annual <= 0.05)

    best = table.iloc[0]
    assert best.mean_catch == table.mean_catch[table.meets_limits].max()
    chosen = weighted.with_procedure("slope", "index_slope", gain=best.gain, max_tac=best.max_tac)
    assert measured(chosen, "slope", "mean_catch")[0] == best.mean_catch
    assert measured(chosen, "slope", "mean_catch", seed=12)[0] == best.fresh_mean_catch


def test_of_equal_points_one_is_on_the_front():
    costs = np.array([[2, 2], [1, 3], [2, 2], [2, 3], [3, 1.0]])
    assert non_dominated(costs).tolist() == [True, True, False, False, True]


def test_values_that_cannot_go_together_are_counted(study):
    vary = {"min_tac": (0, 400), "max_tac": (0, 400)}
    with pytest.warns(mse.StudyWarning, match=r"\d+ sets of values were refused.*min_tac is above"):
        table = mse.search(study, **DOME | {"vary": vary}, limits={"closures": 1}, evaluations=30)
    assert (table.min_tac <= table.max_tac).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"procedure": None}, "Name one procedure"),
        ({"vary": {}}, "at least one control value"),
        ({"vary": {"y": (0, 1)}}, "no control value 'y'"),
        ({"vary": {"x": (1, 1)}}, "two different finite numbers"),
        ({"vary": {"max_decrease": (2, 3)}}, "No values within the bounds work"),
        ({"limits": {"risk_worst_year": 5}}, "write 5% as 0.05"),
        ({"risk": "unknown"}, "'unknown' does not apply"),
    ],
)
def test_mistakes_are_explained(study, options, message):
    with pytest.raises(mse.InputError, match=message):
        mse.search(study, **DOME | options, jobs=1)


@pytest.mark.parametrize(
    ("least", "status", "words"), [(50, 0, "best values"), (101, 2, "None of")]
)
def test_the_command_keeps_the_front_even_if_no_limit_is_met(
    study_file, cli, tmp_path, least, status, words
):
    command = ["search", study_file(), "--procedure", "dome", "--vary", "x=0:2", "--vary", "n=1:5"]
    command += ["--limit", f"last_catch={least}", "--evaluations", 20, "--deterministic"]
    assert cli(*command, "--out", tmp_path)[0] == status
    table = pd.read_csv(tmp_path / "search.csv")
    assert (table.best.sum(), table.on_front.any()) == (status == 0, True)
    assert words in (tmp_path / "report.html").read_text()
    assert len(mse.figures.pareto_front(tmp_path).axes) == 2
