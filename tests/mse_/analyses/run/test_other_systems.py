"""Windows, macOS, power cuts, and the program that calls a run."""

import copy
import errno
import os
import pickle
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import psutil
import pytest
import xarray as xr

import mse
from mse._results.store import Unfinished

QUICK = {"jobs": 1, "report": False}
NAMES = ["fits.csv", "performance.csv", "results.nc"]


@pytest.fixture(scope="module")
def study(reference):
    return reference.with_changes(
        procedures={"slope": {"rule": "index_slope"}}, replicates=5, years=3
    )


@pytest.fixture
def open_files_stay(monkeypatch):
    """As on Windows, a file that this process has open can be neither moved nor replaced."""
    replace = os.replace

    def refusing(source, target):
        held = {Path(file.path) for file in psutil.Process().open_files()}
        if held & {Path(source).resolve(), Path(target).resolve()}:
            error = PermissionError(13, "Access is denied", str(source), None, str(target))
            error.winerror = 5
            raise error
        replace(source, target)

    if os.name != "nt":
        monkeypatch.setattr(os, "replace", refusing)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.glob("[a-z]*")}


def test_a_dataset_never_shows_a_later_runs_numbers(study, tmp_path):
    first = mse.run(study, tmp_path, **QUICK)
    numbers, pickled = first.tac.values, pickle.dumps(first)
    first.close()
    assert (first.tac.values == numbers).all()
    views = [first, copy.deepcopy(first), first.isel(om=0), mse.open_results(first, "history")]
    assert (mse.run(study, tmp_path, seed=2, overwrite=True, **QUICK).tac.values != numbers).any()
    if os.name != "nt":
        assert (first.tac.values == numbers).all()
    with xr.set_options(file_cache_maxsize=1):  # As when many files are open, it closes the rest.
        mse.performance(tmp_path)
    for view in [*views, pickle.loads(pickled)]:
        with pytest.raises(mse.InputError, match=r"replaced by another run.*load\(\)"):
            view.depletion.load()
    with pytest.raises(mse.InputError, match="replaced by another run"):
        mse.performance(first)


def test_a_run_overwrites_one_whose_dataset_is_still_open(study, tmp_path, open_files_stay):
    first = mse.run(study, tmp_path, **QUICK)
    assert mse.run(study, tmp_path, seed=2, overwrite=True, **QUICK).attrs["seed"] == 2
    with pytest.raises(mse.InputError, match="replaced by another run"):
        first.tac.load()


@pytest.mark.parametrize("name", NAMES[1:])
def test_a_file_that_another_program_holds_costs_nothing(study, tmp_path, open_files_stay, name):
    mse.run(study, tmp_path, **QUICK).close()
    earlier = contents(tmp_path)
    with (
        (tmp_path / name).open("rb"),
        pytest.raises(mse.InputError, match=f"{name} is .*open in another program.*--resume"),
    ):
        mse.run(study, tmp_path, seed=2, overwrite=True, **QUICK)
    assert contents(tmp_path) == earlier
    assert mse.run(study, tmp_path, seed=2, resume=True, **QUICK).attrs["seed"] == 2
    assert sorted(contents(tmp_path)) == NAMES


@pytest.mark.parametrize("name", ["José 龍蝦", *["Jos\udce9"] * (sys.platform == "linux")])
def test_results_go_under_a_folder_of_any_name(study, tmp_path, name):
    """netCDF4 cannot take the first name on Windows, nor the second, in Latin-1, on Linux."""
    here, results = Path.cwd(), mse.run(study, tmp_path / name, **QUICK)
    results.close()
    xr.testing.assert_equal(results, mse.run(study, **QUICK))
    assert sorted(contents(tmp_path / name)) == NAMES
    assert Path.cwd() == here


@pytest.mark.skipif(os.name != "posix", reason="Windows cannot sync a folder")
def test_results_reach_the_disk_before_their_journal_goes(study, tmp_path, monkeypatch):
    synced, results, journal = {}, tmp_path / "results.nc", tmp_path / ".partial/journal.jsonl"

    def note(descriptor):
        synced[os.fstat(descriptor).st_ino] = {"named": results.exists(), "kept": journal.exists()}

    monkeypatch.setattr(os, "fsync", note)
    mse.run(study, tmp_path, **QUICK).close()
    assert synced[results.stat().st_ino] == {"named": False, "kept": True}
    assert synced[tmp_path.stat().st_ino] == {"named": True, "kept": True}
    assert (tmp_path / "performance.csv").stat().st_ino in synced


def test_a_write_that_the_disk_loses_during_a_run_stops_it(study, tmp_path, monkeypatch):
    """The system tells only the first to ask, which is the thread that syncs as blocks come."""
    told, take = threading.Event(), Unfinished.take

    def fail_once(descriptor):
        if threading.current_thread() is not threading.main_thread() and not told.is_set():
            told.set()
            raise OSError(errno.EIO, "Input/output error")

    monkeypatch.setattr(os, "fsync", fail_once)
    monkeypatch.setattr(Unfinished, "take", lambda *given: (take(*given), told.wait(60)))
    with pytest.raises(mse.InputError, match="cannot be written: Input/output error"):
        mse.run(study, tmp_path, **QUICK)
    assert not (tmp_path / "results.nc").exists()


def test_units_are_never_taken_for_dates(reference_file, tmp_path):
    (tmp_path / "mine.py").write_text(
        "import mse\n"
        "@mse.statistic('Last year', units='years since 2025', summary='mean', better='lower')\n"
        "def last_year(outcome):\n"
        "    '''The last year.'''\n"
        "    return 0 * outcome.reported_catch[:, 0] + outcome.years[-1] - 2025\n"
    )
    keys = {"procedures": {"slope": {"rule": "index_slope"}}, "replicates": 5, "years": 3}
    study = reference_file(tmp_path, statistics={"extra": ["mine.py:last_year"]}, **keys)
    mse.run(study, tmp_path, jobs=1).close()
    with xr.open_dataset(tmp_path / "results.nc", group="scores") as scores:
        assert (scores.last_year == 2009 - 2025).all()
    assert "years since 2025" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_legacy_console_and_default_encoding_are_no_obstacle(reference_file, tmp_path):
    """Any text file that the engine opened without naming its encoding would raise."""
    procedures = {"龍蝦 één": {"rule": "index_slope"}}
    study = reference_file(tmp_path, name="Île ≥ 1", procedures=procedures, replicates=5, years=3)
    mse.fit(study, jobs=1)
    program = (
        "import warnings, mse._cli\n"
        "warnings.filterwarnings('error', '', EncodingWarning, 'mse|operating_models|procedures')\n"
        "mse._cli.main()"
    )
    command = [
        "-X",
        "warn_default_encoding",
        "-c",
        program,
        "run",
        study,
        "--out",
        tmp_path / "out",
    ]
    done = subprocess.run(
        [sys.executable, *command, "--jobs", "1"],
        env=os.environ | {"PYTHONIOENCODING": "cp850", "FORCE_COLOR": "1"},
        capture_output=True,
    )
    assert done.returncode == 0, done.stderr
    assert "Île \\u2265 1" in done.stdout.decode("cp850")
    assert "龍蝦 één" in (tmp_path / "out/report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("path", "problem"),
    [
        ("'data\\new.csv'", None),
        ('"data\\\\new.csv"', None),
        ('"data\\new.csv"', r"no file 'data\\new.csv'.*forward slashes"),
        ('"C:\\Users\\me\\new.csv"', r"not valid TOML.*line 3.*forward slashes"),
        ('"data/new.csv', r"not valid TOML.*\)\.$"),
    ],
)
def test_backslashes_in_a_path(root, tmp_path, path, problem):
    (tmp_path / "data").mkdir()
    shutil.copy(root / "data/south_coast/catch.csv", tmp_path / "data/new.csv")
    (tmp_path / "data/rules.py").write_text("def same(obs):\n    return obs.last_tac\n")
    text = (
        f"# C:\\\r\n[data]\r\ncatch = {path}\r\n[procedures.mine]\r\nrule = 'data\\rules.py:same'"
    )
    (tmp_path / "study.toml").write_bytes(text.encode())
    if problem is None:
        assert mse.advise(tmp_path / "study.toml").tac.tolist() == [382]
    else:
        with pytest.raises(mse.InputError, match=problem):
            mse.load_study(tmp_path / "study.toml")


def test_a_blas_that_loads_during_the_work_has_one_thread_and_the_host_keeps_its_own():
    program = """
import os, threadpoolctl
from mse._base.workers import Workers

def threads(task=None):
    import scipy.linalg
    return [pool["num_threads"] for pool in threadpoolctl.threadpool_info()]

threadpoolctl.threadpool_limits(3)
environment, loaded = dict(os.environ), len(threadpoolctl.threadpool_info())
((_, during),) = Workers(1).map(threads, {"only": None}, "")
print(len(during) > loaded, set(during), set(threads()), environment == dict(os.environ))
"""
    environment = {key: value for key, value in os.environ.items() if "THREADS" not in key}
    found = subprocess.check_output([sys.executable, "-c", program], env=environment, text=True)
    if found.startswith("False"):
        pytest.skip("SciPy has no BLAS of its own here")
    assert found.split() == ["True", "{1}", "{3}", "True"]
