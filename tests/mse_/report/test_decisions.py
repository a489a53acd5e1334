"""The decision table and paired comparisons, against sums done here on the stored scores."""

import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import mse
from mse._report.sections.decision import content
from mse._report.stored import open_stored
from mse._results.compare import Difference
from mse.figures._decision import dominated_by, passes, standings, verdict
from mse.figures._run import open_run

WEIGHTS = {"calm": 0.75, "harsh": 0.25}


def row(table, *key):
    return table.set_index(["procedure", "other", "statistic"]).loc[key]


def test_a_difference_and_its_error_come_from_paired_replicates(run_study):
    results = run_study({"model": {"uncertainty": "hessian"}}, report=False)  # Independent draws.
    with mse.open_results(results, "scores") as scores:
        catch = scores.mean_catch.sel(om=list(WEIGHTS))
        paired = (catch.sel(procedure="slope") - catch.sel(procedure="own")).values
    weights, count = np.array(list(WEIGHTS.values())), paired.shape[1]
    difference = weights @ paired.mean(axis=1)
    error = np.sqrt(weights**2 @ paired.var(axis=1, ddof=1) / count)
    found = row(mse.compare(results), "slope", "own", "mean_catch")
    assert (found.difference, found.mc_se) == pytest.approx((difference, error))
    needed = count * ((1.959964 + 0.841621) * error / difference) ** 2
    assert found.replicates_needed == max(np.ceil(needed), 2)
    alone = row(mse.compare(results, om="harsh"), "slope", "own", "mean_catch")
    assert alone.mc_se == pytest.approx(stats.sem(paired[1]))


def test_verdicts_agree_with_a_paired_t_test(run_study):
    gains = {f"gain_{g}": {"rule": "index_slope", "gain": g} for g in (0.1, 0.2, 1, 2)}
    folder = run_study({"procedures": gains}, om="calm", replicates=12, report=False)
    table, seen = mse.compare(folder), set()
    with mse.open_results(folder, "scores") as stored:
        for name, higher_is_better in (("mean_catch", True), ("tac_change", False)):
            scores = stored[name].sel(om="calm").to_pandas()
            for each in table[(table.statistic == name) & (table.mc_se > 1e-9)].itertuples():
                test = stats.ttest_rel(scores.loc[each.procedure], scores.loc[each.other])
                clear = "better" if (test.statistic > 0) == higher_is_better else "worse"
                assert each.verdict == (clear if test.pvalue < 0.05 else "too close")
                seen.add(each.verdict)
    assert seen == {"better", "worse", "too close"}


def test_no_difference_is_the_same_and_no_value_is_unknown(results):
    assert row(mse.compare(results), "low", "high", "closures").verdict == "same"
    assert row(mse.compare(results, om="no_msy"), "low", "high", "kobe_green").verdict == "unknown"
    with pytest.raises(mse.InputError, match="Did you mean 'harsh'"):
        mse.compare(results, om="hersh")


def test_the_table_holds_each_procedure_to_the_objectives(results):
    pooled = mse.performance(results).query("om == 'reference_set'")
    value = pooled.pivot(index="procedure", columns="statistic", values="value")
    meets = (value.median_biomass_ratio >= 1) & (value.risk_at_least_once <= 0.3)
    with open_stored(results) as stored:
        table = content(stored)["tables"][0]
    assert 0 < meets.sum() < len(meets)
    assert {each.name for each in table["passing"]} == set(value.index[meets])
    costs = {each.name: each.cost for each in table["rows"]}
    assert costs == pytest.approx((value.mean_catch.max() - value.mean_catch).to_dict())


@pytest.fixture
def rigged(results):
    """The run, and a way to set its reference set's values by procedure, with no error."""
    with open_run(results) as run:
        run.summary.mc_se[:] = 0
        run.comparison.verdict[:] = Difference.BETTER

        def rig(of="value", **statistics):
            for name, values in statistics.items():
                run.summary[of].loc["reference_set", :, name] = values

        yield run, rig


def test_dominance_needs_no_loss_and_one_gain(rigged):
    run, rig = rigged
    rig(  # Of low, high, slope and own. The first and last are equal, but for rounding.
        mean_catch=[100, 200, 100, 100],
        risk_at_least_once=[0.1, 0.2, 0.1, 0.1],
        median_biomass_ratio=1,
        tac_change=[0, 0, 0.05, -1e-17],
    )
    expected = {"low": {}, "high": {}, "slope": {"low": False, "own": False}, "own": {}}
    assert dominated_by(run, run.main) == expected
    risk = run.comparison.statistics.index("risk_at_least_once")
    run.comparison.verdict[[0, 1], [1, 0], risk] = Difference.TOO_CLOSE
    assert dominated_by(run, run.main) == expected | {"low": {"high": True}}
    rig(risk_at_least_once=[0.29, 0.31, 0.29, 0.29])
    assert dominated_by(run, run.main) == expected


def test_a_value_within_its_error_of_the_limit_is_marked(rigged):
    run, rig = rigged
    rig(risk_at_least_once=[0.29, 0.31, 0.27, np.nan])
    rig("mc_se", risk_at_least_once=0.01)
    found = standings(run, run.main, "risk_at_least_once")
    assert [each.sign for each in found] == [" ✓?", " ✗?", " ✓", ""]
    assert [verdict(each) for each in found] == ["close", "close", "met", ""]


def test_a_risk_that_was_never_seen_in_few_replicates_is_not_sure(run_study):
    folder = run_study(om="calm", procedure="low", replicates=5, report=False)
    with open_run(folder) as run:
        assert standings(run, run.main, "risk_at_least_once") == [(0, True, True, False)]


def test_a_model_that_cannot_be_judged_is_not_counted(results):
    with open_run(results) as run:
        assert passes(run, ["calm", "no_msy"])["low"] == (1, 1)


def test_too_many_pairs_to_store_are_worked_out_when_read(schaefer_stock, tmp_path, monkeypatch):
    """Two of the models share a sample, and so their errors."""
    study = mse.load_study(schaefer_stock(sampler={"chains": 2, "draws": 40})).with_changes(
        replicates=30,
        years=3,
        operating_models={"a": {}, "b": {"weight": 3}, "c": {"uncertainty": "hessian"}},
        procedures={f"p{c}": {"rule": "constant_catch", "catch": c} for c in (20, 90, 150)},
    )
    for name, most in (("stored", len(study.procedures)), ("not", 2)):
        monkeypatch.setattr("mse._results.layout.MOST_PAIRED", most)
        with warnings.catch_warnings(action="ignore"):
            mse.run(study, tmp_path / name, jobs=1, report=False).close()
    stored, plain = (
        xr.load_dataset(tmp_path / name / "results.nc", group="summary")
        for name in ("stored", "not")
    )
    assert "difference_se" not in plain
    assert stored.difference_se.sel(statistic="median_biomass_ratio").max() > 0
    with mse.open_results(tmp_path / "not", "summary") as summary:
        for part in ({}, {"procedure": 2, "other": [1, 0], "statistic": slice(1, 4)}):
            xr.testing.assert_allclose(summary.difference_se[part], stored.difference_se[part])
        summary.copy(deep=True).to_netcdf(tmp_path / "whole.nc")
    xr.testing.assert_allclose(xr.load_dataset(tmp_path / "whole.nc"), stored)
    pd.testing.assert_frame_equal(mse.compare(tmp_path / "not"), mse.compare(tmp_path / "stored"))
