import pytest
import xarray as xr

import mse

RULES = '''
import os, signal, time
from pathlib import Path

def watched(obs, *, folder):
    """Notes each block that it starts, and at the third does what a file in the folder says."""
    folder = Path(folder)
    if obs.year == 2007 and len(obs.last_tac) in (2000, 500):  # Not when parts are tried again.
        with (folder / "started").open("a") as log:
            log.write("x")
        if len((folder / "started").read_text()) >= 3:
            while (folder / "hang").exists():
                (folder / "hanging").touch()
                time.sleep(0.05)
            if (folder / "always die").exists() and len(obs.last_tac) < 2000:
                os.kill(os.getpid(), signal.SIGKILL)
            try:
                (folder / "die once").unlink()
                os.kill(os.getpid(), signal.SIGKILL)
            except FileNotFoundError:
                pass
    return obs.last_tac * obs.index[:, -1] / obs.index[:, -2]
'''


@pytest.fixture
def watched(reference_file, tmp_path):
    """A study of five blocks, whose rule is in a user's file and can be made to misbehave."""
    (tmp_path / "rules.py").write_text(RULES)
    procedures = {"watched": {"rule": "rules.py:watched", "folder": str(tmp_path)}}
    model = {"uncertainty": "mode"}
    return reference_file(tmp_path, procedures=procedures, model=model, replicates=8500, years=3)


@pytest.fixture
def assert_same_results():
    def compare(first, second):
        for group in (None, "history", "scores", "summary", "fits", "observations"):
            with mse.open_results(first, group) as one, mse.open_results(second, group) as other:
                xr.testing.assert_equal(one, other)

    return compare
