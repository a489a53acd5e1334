"""The compiled solve for all fleets' F, against the catch equation written plainly."""

import subprocess
import sys

import numpy as np
import pytest

from operating_models.population.catch import Baranov, Fleets, Quotas


@pytest.mark.parametrize("seed", range(12))
def test_each_fleet_takes_its_catch_or_stops_at_the_cap(seed):
    random = np.random.default_rng(seed)
    fleets, ages, width = random.integers(1, 6), random.integers(1, 12), 90 if seed % 2 else 1
    killed = random.random((fleets, 1, 1, ages, width)) ** 2 + 1e-3
    weighed, numbers = killed * random.uniform(0.1, 3, (ages, 1)), random.random((1, 1, ages, 90))
    mortality = random.random((1, 1, ages, 1)) * (seed % 3 > 0)
    asked = 10 ** random.uniform(-3, 0.5, (fleets, 90)) * numbers.sum(axis=(0, 1, 2))
    quotas = Quotas(np.eye(fleets), np.ones(fleets, bool))
    fished = Baranov.of(Fleets(killed, weighed), mortality, 3.0, quotas).take(numbers, asked)

    effort = fished.effort[:, None, None, None]
    total = mortality + (killed * effort).sum(axis=0)
    catch = (weighed * effort * numbers * -np.expm1(-total) / total).sum(axis=(1, 2, 3))
    capped = np.isclose((killed * effort).max(axis=(1, 2, 3)), 3.0)
    assert 0 < capped.mean() < 1
    np.testing.assert_allclose(fished.survivors, numbers * np.exp(-total), rtol=1e-12)
    np.testing.assert_allclose(fished.catch, catch, rtol=1e-9)
    np.testing.assert_allclose(catch[~capped], asked[~capped], rtol=1e-5)
    assert (catch[capped] < asked[capped]).all()
    assert ((fished.cap_usage > 1) == capped.any(axis=0)).all()


def test_a_run_that_needs_no_kernel_never_imports_numba(reference_file):
    path = reference_file(procedures={"p": {"rule": "constant_f", "f": 0.1}}, replicates=5)
    script = f"import mse, sys; mse.run({str(path)!r}, jobs=1); print('numba' in sys.modules)"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.strip() == "False", done.stderr
