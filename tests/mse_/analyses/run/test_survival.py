"""Interruptions, dead workers and clusters leave the numbers as they would have been."""

import errno
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
import xarray as xr

import mse
from mse._base.workers import Workers
from mse._results.raw import RawFile

QUICK = {"jobs": 1, "report": False}
INTERRUPTIBLE = """
import signal, mse._cli
signal.signal(signal.SIGINT, signal.default_int_handler)  # A background shell turns it off.
mse._cli.main()
"""
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")


def blocks_started(folder):
    """Since the last time of asking."""
    count = len((folder / "started").read_text())
    (folder / "started").unlink()
    return count


@pytest.fixture
def fills_the_disk(monkeypatch):
    def run(study, out, **options):
        write, room = RawFile.write, iter(range(3))

        def write_until_full(self, pieces):
            if next(room, None) is None:
                write(self, [next(iter(pieces))])
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            return write(self, pieces)

        with monkeypatch.context() as patch:
            patch.setattr(RawFile, "write", write_until_full)
            with pytest.raises(mse.InputError, match=r"No space left.*--resume"):
                mse.run(study, out, **QUICK, **options)

    return run


@posix_only
@pytest.mark.parametrize(("stop", "status"), [("SIGKILL", -9), ("SIGINT", 130)])
def test_a_killed_run_resumes_to_the_same_numbers(
    watched, tmp_path, assert_same_results, stop, status
):
    unbroken, out = mse.run(watched, **QUICK), tmp_path / "out"
    assert blocks_started(tmp_path) == 5
    (tmp_path / "hang").touch()
    command = [sys.executable, "-c", INTERRUPTIBLE, "run", watched, "--out", out, "--jobs", "1"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            while not (tmp_path / "hanging").exists():
                assert process.poll() is None, process.stderr.read()
                time.sleep(0.05)
            with pytest.raises(mse.InputError, match="Another run is writing"):
                mse.run(watched, out, overwrite=True, **QUICK)
        finally:
            process.send_signal(getattr(signal, stop))
        assert "Traceback" not in process.communicate()[1]
    assert process.returncode == status
    (tmp_path / "hang").unlink()

    with pytest.raises(mse.InputError, match="unfinished"):
        mse.open_results(out)
    with pytest.raises(OSError, match="NetCDF"):
        xr.open_dataset(next(out.glob(".partial/*.part")), engine="netcdf4")
    with pytest.raises(mse.InputError, match="holds an unfinished run"):
        mse.run(watched, out, **QUICK)
    assert blocks_started(tmp_path) == 3
    assert_same_results(mse.run(watched, out, resume=True, **QUICK), unbroken)
    assert blocks_started(tmp_path) == 3
    assert not (out / ".partial").exists()


def test_a_full_disk_spares_the_earlier_result(
    watched, tmp_path, fills_the_disk, assert_same_results
):
    out = tmp_path / "out"
    mse.run(watched, out, seed=1, replicates=5, **QUICK).close()
    earlier = {path: path.read_bytes() for path in out.glob("[a-z]*")}
    fills_the_disk(watched, out, overwrite=True)
    assert {path: path.read_bytes() for path in out.glob("[a-z]*")} == earlier
    assert_same_results(mse.run(watched, out, resume=True, **QUICK), mse.run(watched, **QUICK))


def test_blocks_lost_in_a_power_cut_are_done_again(
    watched, tmp_path, fills_the_disk, assert_same_results
):
    """The journal says they were written, and its last line is cut short."""
    out = tmp_path / "out"
    fills_the_disk(watched, out)
    partial, journal = next(out.glob(".partial/*.part")), out / ".partial" / "journal.jsonl"
    with partial.open("r+b") as file:
        file.seek(json.loads(journal.read_text().splitlines()[-2])[-1][0][-1][0] - 4096)
        file.write(bytes(4096))
    journal.write_bytes(journal.read_bytes()[:-20])
    assert_same_results(mse.run(watched, out, resume=True, **QUICK), mse.run(watched, **QUICK))


def test_resuming_another_run_is_refused(watched, tmp_path, fills_the_disk, root):
    out, catch = tmp_path / "out", tmp_path / "catch.csv"
    catch.write_text((root / "data/south_coast/catch.csv").read_text())
    changes = {"data": {"catch": str(catch)}}
    study = mse.load_study(watched).with_changes(**changes)
    fills_the_disk(study, out)

    def refused(study, cause, **options):
        with pytest.raises(mse.InputError, match=f"cannot be resumed.*change to {cause}\\."):
            mse.run(study, out, resume=True, **QUICK, **options)

    refused(study, "the study", seed=5)
    refused(study.with_changes(management={"max_increase": 0.1}), "the study")
    refused(study, "the options", trajectories=10)
    catch.write_text(catch.read_text().replace("2006,382", "2006,383"))
    refused(study.with_changes(), "the data")
    catch.write_text(catch.read_text().replace("2006,383", "2006,382"))
    (tmp_path / "rules.py").write_text("def watched(obs, *, folder):\n    return 1\n")
    refused(study.with_changes(), "the code of a rule, family or statistic")


def test_resuming_a_whole_run_only_writes_what_is_missing(watched, tmp_path):
    out = tmp_path / "out"
    mse.run(watched, out, resume=True, replicates=500, **QUICK).close()
    table = (out / "performance.csv").read_bytes()
    (out / "performance.csv").unlink()
    mse.run(watched, out, resume=True, replicates=500, **QUICK).close()
    assert blocks_started(tmp_path) == 1
    assert (out / "performance.csv").read_bytes() == table
    with pytest.raises(mse.InputError, match="cannot be resumed"):
        mse.run(watched, out, resume=True, replicates=6, **QUICK)


@pytest.mark.filterwarnings("ignore::mse.StudyWarning")
def test_a_run_resumes_to_every_file_wherever_it_was_killed(root, tmp_path, monkeypatch):
    """A kill leaves the folder as it stood, so it is copied before each file is moved.

    The run replaces one with another seed, of which nothing may remain.
    """
    shutil.copytree(root / "tests/stored/format_2", tmp_path, dirs_exist_ok=True)
    study, out, killed = mse.load_study(tmp_path / "study.toml"), tmp_path / "out", []
    options = {"procedure": "constant", **QUICK}
    mse.run(study, out, seed=9, **options).close()
    replace = Path.replace

    def copy_and_replace(path, target):
        killed.append(shutil.copytree(out, tmp_path / f"killed {len(killed)}"))
        return replace(path, target)

    def contents(folder):
        held = {f.name: f.suffix == ".csv" and f.read_bytes() for f in folder.iterdir()}
        part = json.loads((folder / "prior_sensitivity.part.json").read_bytes())
        return held, part["attributes"] | {"created": ""}

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", copy_and_replace)
        mse.run(study, out, overwrite=True, **options).close()
    assert len(killed) > 10
    for folder in killed:
        mse.run(study, folder, resume=True, **options).close()
        assert contents(folder) == contents(out), folder.name


@posix_only
def test_workers_end_when_their_parent_is_killed(watched, tmp_path):
    (tmp_path / "hang").touch()
    command = [sys.executable, "-m", "mse", "run", watched, "--out", tmp_path / "o", "--jobs", "2"]
    with subprocess.Popen(command, stderr=subprocess.PIPE) as process:
        try:
            while not (tmp_path / "hanging").exists():
                assert process.poll() is None, process.stderr.read()
                time.sleep(0.05)
            process.kill()
            process.communicate(timeout=20)  # The pipe closes once the last of them has ended.
        finally:
            process.kill()
            (tmp_path / "hang").unlink()


@posix_only
def test_a_worker_that_dies_is_retried(watched, tmp_path, assert_same_results):
    (tmp_path / "die once").touch()
    survived = mse.run(watched, jobs=2)
    assert not (tmp_path / "die once").exists()
    assert_same_results(survived, mse.run(watched, **QUICK))


@posix_only
def test_a_block_that_always_kills_its_worker_is_named(watched, tmp_path, cli):
    (tmp_path / "always die").touch()
    (tmp_path / "started").write_text("xxx")
    status, _, error = cli(
        "run", watched, "--out", tmp_path / "out", "--jobs", 2, "--replicates", 2500
    )
    assert status == 1
    assert "died each time it ran block 1 of operating model 'base'" in error
    assert not (tmp_path / "out" / "results.nc").exists()


def test_workers_follow_the_callers_working_folder_and_need_no_other(tmp_path, monkeypatch):
    monkeypatch.setenv("JOBLIB_TEMP_FOLDER", str(tmp_path / "José"))
    for folder in (Path.cwd(), tmp_path):
        monkeypatch.chdir(folder)
        found = Workers(2).map(lambda _: Path.cwd(), {"one": 1, "other": 2}, "")
        assert dict(found) == {"one": folder, "other": folder}


def test_a_worker_that_has_grown_is_replaced_without_a_word(recwarn):
    """joblib looks at a worker's size once a second, and ends it if it has grown by 300 MB."""

    def grow(number):
        vars(sys).setdefault("held", []).append(b"x" * 320_000_000)
        time.sleep(1.1)
        return number, os.getpid()

    found = dict(answer for _, answer in Workers(2).map(grow, {str(n): n for n in range(6)}, ""))
    assert sorted(found) == list(range(6))
    assert len(set(found.values())) > 2
    assert not recwarn.list


def test_projection_workers_and_help_never_import_jax(watched):
    mse.fit(watched, jobs=1)
    program = (
        "import sys, mse, mse._cli\n"
        "mse._cli._application()\n"
        "print('numpy' in sys.modules)\n"
        f"mse.run({str(watched)!r}, replicates=2, jobs=1)\n"
        "print('jax' in sys.modules)\n"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.stdout.split() == ["False", "False"], done.stderr
