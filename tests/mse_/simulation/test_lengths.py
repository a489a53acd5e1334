"""Simulated lengths continue the real ones, with the error of a sample."""

import numpy as np
import pandas as pd
import pytest

import mse
from mse._simulation.lengths import regrouping

CLASSES = np.arange(50, 130, 5)
SHARES = np.exp(-(((CLASSES - 78) / 12) ** 2) / 2)
SHARES /= SHARES.sum()
MEAN = SHARES @ CLASSES


@pytest.fixture(scope="module")
def sampled(reference, tmp_path_factory):
    """South Coast, with made-up lengths to 2005."""

    def study(procedures, scale=1, **keys):
        file = tmp_path_factory.mktemp("lengths") / "lengths.csv"
        table = pd.DataFrame([1e4 * SHARES] * 5, range(2001, 2006), scale * CLASSES)
        table.rename_axis("year").to_csv(file)
        return reference.with_changes(data={"catch_at_length": file}, procedures=procedures, **keys)

    return study


@mse.rule(sees="catch_at_length")
def mean_length(obs):
    numbers = obs.catch_at_length.numbers()
    return numbers @ obs.catch_at_length.classes / numbers.sum(axis=1)


def test_classes_are_shared_out_evenly_and_the_ends_take_the_tails():
    found = regrouping(np.array([0.0, 10, 20, 30]), np.array([5.0, 15]))
    assert found.tolist() == [[1, 0.5, 0], [0, 0.5, 1]]


def test_the_mean_length_goes_on_from_the_real_one_with_a_samples_error(toy, sampled):
    keys = {"future": {"length_sample_size": 400}, "replicates": 2000, "years": 3}
    seen = toy.run(sampled({"p": {"rule": mean_length}}, **keys)).tac.squeeze()
    assert np.allclose(seen.sel(year=2007), MEAN)
    error = np.sqrt(SHARES @ (CLASSES - MEAN) ** 2 / 400)
    for year in (2008, 2009):
        assert seen.sel(year=year).mean() == pytest.approx(MEAN, abs=0.25)
        assert seen.sel(year=year).std() == pytest.approx(error, rel=0.1)


def test_heavy_fishing_shortens_the_catch(toy, sampled):
    @mse.rule(sees="catch_at_length")
    def watch(obs, *, catch):
        return mean_length(obs) if obs.year == 2036 else catch

    study = sampled({str(c): {"rule": watch, "catch": c} for c in (50, 450)}, years=30)
    light, heavy = toy.run(study, deterministic=True).tac.sel(year=2036).values.ravel()
    assert heavy < MEAN < light


def test_rfb_gives_advices_tac_and_mixes_no_replicates(toy, sampled):
    from procedures.ices import ices_rfb

    study = sampled({"p": {"rule": ices_rfb, "linf": 112}}, replicates=20, years=6)
    results = toy.run(study)
    assert np.allclose(results.tac.sel(year=[2007, 2008]), mse.advise(study).tac.item())
    assert not results.rule_failed.any()


def test_lengths_in_other_units_are_refused(sampled):
    with pytest.raises(mse.InputError, match="Give them in the same units"):
        sampled({"p": {"rule": mean_length}}, scale=10)
