"""Studies and results of every released format still open, whole."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest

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


def test_a_cached_fit_from_a_newer_version_is_refused():
    path = cache_path("fits", "from the future", ".json")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps({"format": 99}))
    with pytest.warns(mse.StudyWarning, match="in format 99"):
        assert load_fit("from the future") is None
