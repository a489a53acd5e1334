"""Fixtures for the whole suite."""

import os
import tomllib
from pathlib import Path

import pytest
import tomli_w
from hypothesis import HealthCheck, settings

import mse
from mse._cli import main
from mse._study.document import merge

ROOT = Path(__file__).parent.parent
os.environ.setdefault("PJRT_NPROC", "1")  # As the command does: JAX's other threads mostly spin.

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _cache(tmp_path_factory):
    """Unless MSE_CACHE_DIR is set, fits are cached afresh, in one folder for all the workers."""
    base = tmp_path_factory.getbasetemp()
    base = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("MSE_CACHE_DIR", os.environ.get("MSE_CACHE_DIR", str(base / "cache")))
        yield


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def outside():
    """Other people's files, which are not distributed with the project."""
    folder = Path(os.environ.get("MSE_OUTSIDE_DATA", ROOT.parent / "shared" / "outside"))
    if not folder.is_dir():
        pytest.skip("set MSE_OUTSIDE_DATA to the folder of third-party data")
    return folder


@pytest.fixture(scope="session")
def south_coast():
    return mse.load_study(ROOT / "experiments" / "south_coast.toml")


@pytest.fixture
def cli(capsys):
    """Run the command in this process, and give its exit status, output and error output."""

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        return (stopped.value.code, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def reference_file(tmp_path_factory):
    """Write a study of the South Coast reference model alone, with these top-level keys."""
    document = tomllib.loads((ROOT / "experiments" / "south_coast.toml").read_text())
    data = {key: str(ROOT / "experiments" / file) for key, file in document["data"].items()}
    base = {key: document[key] for key in ("seed", "model", "management")} | {"data": data}
    base["model"]["uncertainty"] = "hessian"  # Most tests need only some draws, and soon.

    def write(folder=None, **keys):
        path = (folder or tmp_path_factory.mktemp("study")) / "study.toml"
        path.write_text(tomli_w.dumps(merge(base | {"replicates": 200}, keys)))
        return path

    return write


@pytest.fixture(scope="session")
def reference(reference_file):
    """That study, whose one operating model is "base". It has no procedures."""
    return mse.load_study(reference_file())
