"""A risk that is the priors' doing says so, and one that is the data's does not."""

import re
import tomllib
import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mse


@pytest.fixture(scope="module")
def haddon(outside, tmp_path_factory):
    folder = tmp_path_factory.mktemp("dataspm")
    table = pd.read_csv(outside / "production" / "dataspm_fishery.csv")
    for name in ("catch", "cpue"):
        table[["year", name]].to_csv(folder / f"{name}.csv", index=False)
    (folder / "study.toml").write_text(
        'data = { catch = "catch.csv", indices = "cpue.csv" }\n'
        'model = { family = "surplus_production", estimate_initial_biomass = true }\n'
    )
    return mse.load_study(folder / "study.toml")


@pytest.mark.parametrize("seed", range(5))
def test_the_long_tail_of_haddons_fishery_is_found(haddon, tmp_path, seed):
    """The shares are those of the posterior summed over a grid."""
    with pytest.warns(mse.StudyWarning, match="rests on the priors") as caught:
        mse.fit(haddon.with_changes(model={"sampler": {"seed": seed}}), tmp_path, jobs=1)
    assert len(caught) == 1
    draws = xr.load_dataset(tmp_path / "posterior_base.nc", group="posterior")
    assert (draws.depletion < 0.2).mean() == pytest.approx(0.141, abs=0.03)
    assert (draws.K > 20_000).mean() == pytest.approx(0.259, abs=0.04)


def test_the_hessian_is_said_to_be_off_there(haddon):
    with pytest.warns(mse.StudyWarning, match='The risks may be wrong: uncertainty = "hessian"'):
        mse.fit(haddon.with_changes(model={"uncertainty": "hessian"}), jobs=1)


@pytest.mark.parametrize("uncertainty", ["posterior", "hessian"])
def test_a_well_determined_stock_gives_no_warning(schaefer_stock, uncertainty):
    study = mse.load_study(schaefer_stock()).with_changes(model={"uncertainty": uncertainty})
    with warnings.catch_warnings(action="error", category=mse.StudyWarning):
        mse.run(study, replicates=500, jobs=1).close()


@pytest.fixture(scope="module")
def one_way(schaefer_stock, tmp_path_factory):
    """Until 1993 the index has only fallen. A catch of 70 is safe unless r is low."""
    study = mse.load_study(schaefer_stock(last_year=1993, sd=0.15)).with_changes(
        years=20, replicates=4000
    )
    study = study.with_changes(procedures={"steady": {"catch": 70}})
    with pytest.warns(mse.StudyWarning) as caught:
        mse.run(study, folder := tmp_path_factory.mktemp("one_way"), jobs=1).close()
    return study, folder, " ".join(str(warning.message) for warning in caught)


def test_the_move_is_what_a_run_with_that_bound_gives(one_way):
    study, folder, _ = one_way
    table = pd.read_csv(folder / "prior_sensitivity.csv").set_index(["parameter", "statistic"])
    row = table.loc["r", "risk_at_least_once"]
    assert row.matters
    bound = float(re.fullmatch(r"its lower bound were (\S+) and not 0.005", row.change)[1])
    narrower = study.with_changes(model={"parameters": {"r": {"lower": bound}}})
    with warnings.catch_warnings(action="ignore"), mse.run(narrower, jobs=1) as results:
        again = mse.performance(results).query("statistic == 'risk_at_least_once'").value.iloc[0]
    assert abs(row.value - again) > 0.08
    assert row.changed == pytest.approx(again, abs=0.04)


def test_the_warning_gives_a_line_that_a_study_takes(one_way):
    study, _, warned = one_way
    assert "the data do not settle r (how fast the stock can grow)" in warned
    assert "mse init --resilience" in warned
    line = re.search(r"r\.prior = \{.*?\}", warned)[0]
    model = study.with_changes(model={"parameters": tomllib.loads(line)})._record.models[0]
    assert model.built.parameters.by_name["r"].prior.median == 0.1


def test_the_report_says_so_and_draws_each_prior(one_way):
    _, folder, _ = one_way
    page = (folder / "report.html").read_text(encoding="utf-8")
    for words in (
        "The answer rests on the priors",
        "its lower bound were",
        "Priors and posteriors",
    ):
        assert words in page
    figure = mse.figures.priors(folder)
    assert [axes.get_title("left") for axes in figure.axes] == ["r", "K"]
    curves = pd.read_csv(folder / "prior_sensitivity_curves.csv").query("parameter == 'r'")
    draws = xr.load_dataset(folder / "posterior_base.nc", group="posterior").r
    assert (curves.prior == 1).all()
    mean = np.average(np.log(curves.value), weights=curves.posterior)
    assert mean == pytest.approx(np.log(draws.values).mean(), abs=0.03)


def test_a_run_with_no_sample_leaves_no_earlier_findings(schaefer_stock, tmp_path):
    for deterministic in (False, True):
        options = {"deterministic": deterministic, "overwrite": True, "report": False, "jobs": 1}
        mse.run(schaefer_stock(), tmp_path, **options).close()
        assert bool(list(tmp_path.glob("prior_sensitivity*"))) != deterministic
    with pytest.raises(mse.InputError, match="has no sample of a posterior"):
        mse.figures.priors(tmp_path)
