"""What the kernels share: their arithmetic, and where their machine code is kept."""

import math
import os
import subprocess
import sys

import numpy as np
import pytest

from operating_models.parts.compiled import exp, log, rough_log

DOUBLING = """
from operating_models.parts.compiled import kernel

@kernel
def double(x):
    return 2 * x

print(double(21.0), sum(double.stats.cache_hits.values()))
"""


def test_exp_and_log_are_the_c_librarys_to_rounding():
    powers = np.concatenate([np.linspace(-700, 709, 4001), np.linspace(-1, 1, 2001)])
    numbers = np.exp(powers)
    np.testing.assert_allclose([exp(x) for x in powers], numbers, rtol=1e-14)
    logs = [math.log(x) for x in numbers]
    np.testing.assert_allclose([log(x) for x in numbers], logs, rtol=1e-14)
    np.testing.assert_allclose([rough_log(x) for x in numbers], logs, rtol=0, atol=1e-3)
    assert exp(-math.inf) < 1e-300


@pytest.fixture
def started(tmp_path):
    """Start a program that has a kernel, for a user whose home cannot be written to."""
    (tmp_path / "doubling.py").write_text(DOUBLING)
    (tmp_path / "home").touch()
    environment = os.environ | dict.fromkeys(("HOME", "XDG_CACHE_HOME"), str(tmp_path / "home"))
    environment.pop("NUMBA_CACHE_DIR", None)
    line = [sys.executable, tmp_path / "doubling.py"]
    return lambda: subprocess.Popen(line, env=environment, stdout=subprocess.PIPE, text=True)


def test_processes_that_start_at_once_leave_code_that_the_next_can_load(started):
    together = [started() for _ in range(3)]
    assert [each.communicate()[0].split()[0] for each in together] == ["42.0"] * 3
    assert started().communicate()[0].split() == ["42.0", "1"]


def test_a_kernel_runs_where_nothing_can_be_written(started, tmp_path):
    (tmp_path / "__pycache__").touch()  # A file in its place stops even root.
    assert started().communicate()[0].split() == ["42.0", "0"]
