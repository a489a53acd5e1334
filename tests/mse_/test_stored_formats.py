"""Studies and results of every released format still open, whole."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mse
from mse._conditioning.fitting.store import cache_path, load_fit


@pytest.fixture
def stored(root, tmp_path):
    return shutil.copytree(root / "tests" / "stored" / "format_1", tmp_path / "format_1")


def test_the_study_loads(stored):
    study = mse.load_study(stored / "study.toml")
    assert study.operating_models == {"schaefer": 0.75, "fox": 0.25, "hidden": 0}
    assert study.procedures == ("constant", "slope")


def test_the_results_hold_what_the_study_and_the_tables_say(stored):
    folder = stored / "results"
    with mse.open_results(folder) as future:
        assert future.attrs["format_version"] == 1
        assert future.observed_index.shape == (3, 2, 8, 4, 1)
        assert np.allclose(future.catch.sel(procedure="constant").T, [300, 300, 375])
        assert all(np.isfinite(variable).all() for variable in future.data_vars.values())
    with mse.open_results(folder, "history") as past:
        assert np.allclose(past.catch, pd.read_csv(stored / "catch.csv").catch)
    with mse.open_results(folder, "fits") as fits:
        assert np.allclose(fits.estimate, pd.read_csv(folder / "fits.csv").estimate)
    written = pd.read_csv(folder / "performance.csv")
    pd.testing.assert_frame_equal(mse.performance(folder), written, check_dtype=False)


def test_the_report_is_rebuilt_with_its_parts(stored):
    page = mse.report(stored / "results").read_text(encoding="utf-8")
    for words in ("Stored in format 1", "Decision table", "Breaking points", "Diagnostics"):
        assert words in page


def test_figures_and_advice_are_made_from_the_results(stored):
    folder = stored / "results"
    for draw in (mse.figures.trajectories, mse.figures.kobe, mse.figures.fits):
        assert draw(folder).axes
    advice = mse.advise(stored / "study.toml", results=folder, level=0.8)
    assert advice.set_index("procedure").tac["constant"] == 300


def test_a_finished_run_is_not_resumed_and_says_why(stored):
    before = (stored / "results/results.nc").read_bytes()
    with pytest.raises(
        mse.InputError, match=r"another version.*format 1.*is finished.*--overwrite"
    ):
        mse.run(stored / "study.toml", stored / "results", resume=True, jobs=1)
    assert (stored / "results/results.nc").read_bytes() == before


def test_an_unfinished_run_is_kept_for_the_version_that_began_it(stored, tmp_path):
    """A journal of format 1 names no format."""
    partial = tmp_path / "out" / ".partial"
    partial.mkdir(parents=True)
    (partial / "a.part").write_bytes(b"partial\n")
    header = {"fingerprint": {}, "overwrite": False, "file": "a.part", "places": {}}
    (partial / "journal.jsonl").write_text(f"\n{json.dumps(header)}\n[0, 0, 0, [], [[], 0]]")
    with pytest.raises(mse.InputError, match=r"another version.*format 1.*can finish it"):
        mse.run(stored / "study.toml", partial.parent, resume=True, jobs=1)
    assert len(list(partial.iterdir())) == 2


def test_a_cached_fit_from_a_newer_version_is_refused():
    path = cache_path("fits", "from the future", ".json")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps({"format": 99}))
    with pytest.warns(mse.StudyWarning, match="in format 99"):
        assert load_fit("from the future") is None


def test_format_2_opens_whole_with_its_sample_and_its_parts(root, tmp_path):
    stored = shutil.copytree(root / "tests" / "stored" / "format_2", tmp_path / "format_2")
    folder = stored / "results"
    with mse.open_results(folder) as future:
        assert future.attrs["format_version"] == 2
        assert np.allclose(future.tac.sel(procedure="constant"), [382, 300, 300, 300])
    written = pd.read_csv(folder / "performance.csv")
    assert "risk_worst_year_late" in written.statistic.values
    pd.testing.assert_frame_equal(mse.performance(folder), written, check_dtype=False)
    assert xr.load_dataset(folder / "posterior_base.nc", group="posterior").K.shape == (2, 20)
    page = mse.report(folder).read_text(encoding="utf-8")
    for words in ("Stored in format 2", "What the answer rests on", "Tuning", "left on the table"):
        assert words in page
    advice = mse.advise(stored / "study.toml", results=folder, procedure="constant", level=0.5)
    assert advice[["year", "tac"]].values.tolist() == [[2007, 300]]


@pytest.mark.parametrize("name", ["format_1", "format_2"])
def test_older_formats_give_the_paired_errors_that_they_stored(root, name):
    """They hold every pair however many the procedures, and do not say who shares a sample."""
    folder = root / "tests" / "stored" / name / "results"
    written = xr.load_dataset(folder / "results.nc", group="summary")
    with mse.open_results(folder, "summary") as summary:
        xr.testing.assert_identical(summary.load(), written)
    pairs = mse.compare(folder)
    assert len(pairs)
    for pair in pairs.itertuples():
        place = {key: getattr(pair, key) for key in written.difference_se.dims}
        assert pair.mc_se == pytest.approx(written.difference_se.sel(place).item(), nan_ok=True)


def test_format_3_opens_whole_with_its_fleets_and_areas(root, tmp_path):
    stored = shutil.copytree(root / "tests" / "stored" / "format_3", tmp_path / "format_3")
    folder = stored / "results"
    with mse.open_results(folder) as future, mse.open_results(folder, "fleets") as fleets:
        assert future.attrs["format_version"] == 3
        assert np.allclose(fleets.catch.sum("fleet"), 300)
    with (
        mse.open_results(folder, "history") as past,
        mse.open_results(folder, "history_areas") as areas,
    ):
        assert np.allclose(areas.spawning_biomass.sum("area"), past.spawning_biomass)
    assert "Stored in format 3" in mse.report(folder).read_text(encoding="utf-8")
    assert mse.load_study(stored / "study.toml").procedures == ("constant",)
