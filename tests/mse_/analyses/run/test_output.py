"""What a run leaves in its folder."""

import csv
import json
import shutil
from types import SimpleNamespace

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mse

PROCEDURES = {"slope": {"rule": "index_slope"}, "fixed": {"rule": "constant_catch", "catch": 330}}
QUICK = {"jobs": 1, "report": False}


@pytest.fixture(scope="module")
def study_file(reference_file):
    trials = {"creep": {"future": {"catchability_creep": 0.02}}}
    return reference_file(procedures=PROCEDURES, trials=trials, replicates=30, years=4)


@pytest.fixture(scope="module")
def folder(study_file, tmp_path_factory):
    out = tmp_path_factory.mktemp("results")
    mse.run(study_file, out, **QUICK).close()
    return out


def test_results_open_with_plain_xarray(folder):
    with xr.open_dataset(folder / "results.nc") as future:
        assert future.tac.sizes == {"om": 2, "procedure": 2, "replicate": 30, "year": 4}
        assert future.observed_index.dims == ("om", "procedure", "replicate", "year", "series")
        assert future.year.values.tolist() == [2007, 2008, 2009, 2010]
        assert future.weight.to_series().to_dict() == {"base": 1, "creep": 0}
        assert (future.tac.sel(procedure="fixed") == 330).all()
        assert future.attrs["seed"] == 2007
        assert (
            json.loads(future.attrs["study"])["resolved"]["procedures"].keys() == PROCEDURES.keys()
        )
        assert len(json.loads(future.attrs["data_hashes"])["base"]["catch"]) == 64
        assert json.loads(future.attrs["versions"])["numpy"] == np.__version__
        with xr.open_dataset(folder / "results.nc", group="history") as past:
            assert past.depletion.sizes == {"om": 2, "replicate": 30, "year": 34}
            assert past.tac.isnull().all()
            assert np.allclose(future.spawning_biomass / past.unfished_biomass, future.depletion)
            for variable in [*future.data_vars.values(), *past.data_vars.values()]:
                assert {"units", "long_name"} <= variable.attrs.keys()


def test_the_tables(folder):
    fits, table = (pd.read_csv(folder / name) for name in ("fits.csv", "performance.csv"))
    assert list(fits) == ["om", "quantity", "estimate", "se"]
    assert list(table) == ["om", "procedure", "statistic", "value", "mc_se"]
    assert table.om.unique().tolist() == ["base", "creep", "reference_set"]
    assert np.allclose(table.value, mse.performance(folder).value)


def test_keeping_fewer_trajectories_changes_no_statistic(study_file, folder):
    few, none = (mse.run(study_file, trajectories=count, **QUICK) for count in (4, 0))
    with mse.open_results(folder) as whole:
        xr.testing.assert_equal(few, whole.isel(replicate=slice(4)))
    assert not none.data_vars
    for results in (few, none):
        pd.testing.assert_frame_equal(mse.performance(results), mse.performance(folder))


def test_statistics_of_the_whole_do_not_pass_for_those_of_a_selection(folder):
    with mse.open_results(folder) as results:
        for selection in (results.sel(year=slice(2008)), results.isel(om=0)):
            with pytest.raises(mse.InputError, match="whole"):
                mse.performance(selection)


def test_earlier_results_are_not_overwritten_unasked(study_file, folder, tmp_path, cli):
    out = shutil.copytree(folder, tmp_path / "out")
    before = (out / "results.nc").read_bytes()
    again = ("run", study_file, "--out", out, "--seed", 9, "--jobs", 1, "--no-report")
    status, _, error = cli(*again)
    assert (status, (out / "results.nc").read_bytes()) == (2, before)
    assert "already holds results.nc, performance.csv" in error
    status, output, _ = cli(*again, "--overwrite")
    assert status == 0
    assert "reference set" in output
    with mse.open_results(out) as results:
        assert results.attrs["seed"] == 9


def test_a_run_may_follow_a_fit_into_its_folder_but_not_replace_another(study_file, tmp_path, cli):
    assert cli("fit", study_file, "--out", tmp_path / "a")[0] == 0
    mse.run(study_file, tmp_path / "a", **QUICK).close()
    (tmp_path / "fits.csv").write_text("mine")
    with pytest.raises(mse.InputError, match=r"already holds fits\.csv"):
        mse.run(study_file, tmp_path, **QUICK)
    assert (tmp_path / "fits.csv").read_text() == "mine"


def test_a_run_that_will_not_fit_is_refused_before_it_starts(study_file, tmp_path, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=10**9))
    with pytest.raises(mse.InputError, match=r"needs [\d.]+ GB.*1.00 GB free.*--trajectories"):
        mse.run(study_file, tmp_path, replicates=10**6, **QUICK)
    assert not (tmp_path / ".partial").exists()


def test_names_stay_text(reference, tmp_path):
    names = ["=1+1", 'Kreef, \'n "groot" één', "龍蝦/[b]"]
    study = reference.with_changes(name="Île", procedures=dict.fromkeys(names, PROCEDURES["fixed"]))
    with mse.run(study, tmp_path, replicates=2, **QUICK) as results:
        assert results.procedure.values.tolist() == names
        for _ in range(3):  # Opening a file twice is what crashes netCDF, given its string type.
            assert mse.performance(results).procedure.unique().tolist() == names
    with (tmp_path / "performance.csv").open(encoding="utf-8") as file:
        assert {row["procedure"] for row in csv.DictReader(file)} == {"'=1+1", *names[1:]}


def test_models_with_other_years_and_series_share_one_file(reference, tmp_path, root):
    cpue = pd.read_csv(root / "data/south_coast/cpue.csv").query("year >= 1980")
    cpue.assign(survey=2 * cpue.cpue).to_csv(tmp_path / "two.csv", index=False)
    catch = {"file": str(root / "data/south_coast/catch.csv"), "first_year": 1980}
    data = {"catch": catch, "indices": str(tmp_path / "two.csv"), "catch_at_age": False}
    trials = {"late": {"family": "replacement_yield", "initial_harvest": 0.1, "data": data}}
    results = mse.run(reference.with_changes(trials=trials, procedures=PROCEDURES), **QUICK)
    known = mse.open_results(results, "history").spawning_biomass.notnull().all("replicate")
    assert known.sum("year").values.tolist() == [34, 27]
    assert known.sel(year=2006).all()
    observed = results.observed_index.notnull().all(["procedure", "replicate", "year"])
    assert observed.values.tolist() == [[True, False], [True, True]]
    values = mse.performance(results).query("om == 'late'").groupby("statistic").value.count()
    assert values[["final_depletion", "kobe_green", "risk_worst_year", "mean_catch"]].tolist() == [
        0,
        0,
        0,
        2,
    ]


def test_a_file_from_a_newer_version_is_refused(folder, tmp_path):
    path = shutil.copy(folder / "results.nc", tmp_path)
    with netCDF4.Dataset(path, "a") as file:
        file.format_version = 99
    with pytest.raises(mse.InputError, match=r"is in format 99.*Upgrade"):
        mse.performance(tmp_path)


@pytest.mark.parametrize("kept", [0, 5000])
def test_a_damaged_file_is_refused(folder, tmp_path, kept):
    (tmp_path / "results.nc").write_bytes((folder / "results.nc").read_bytes()[:kept])
    with pytest.raises(mse.InputError, match="not a whole netCDF file"):
        mse.open_results(tmp_path)
