"""Draws that cannot take the real catches are rejected, and counted."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

import mse
from mse._base.workers import Workers
from mse._conditioning.condition import condition


@dataclass
class Uniform:
    low: float
    high: float

    def draw(self, model, noise):
        return np.log(self.low + (self.high - self.low) * noise.uniform("P", 1)), None


@pytest.fixture
def study(reference):
    model = {"family": "replacement_yield", "initial_harvest": 0.1}
    changed = reference.with_changes(model=model, data={"catch_at_age": False}, years=1)
    return changed.with_procedure("none", "constant_catch", catch=0)


@pytest.fixture
def least(study):
    """The least production P that keeps B[t] = B[0] + t P - the catches so far above each catch."""
    catch = study._record.data.reported_catch[4:]
    return ((np.cumsum(catch) - catch[0] / 0.1)[1:] / np.arange(1, catch.size)).max()


def drawing(study, monkeypatch, draws):
    (model,) = condition(study._record.models, study._record.settings.seed, Workers(1))
    drawn = [replace(model, draws=draws)]
    monkeypatch.setattr("mse._simulation.continuity.condition", lambda *_, **__: drawn.copy())


def test_the_rejected_share_is_reported(study, least, monkeypatch):
    drawing(study, monkeypatch, Uniform(least - 30, least + 70))
    with pytest.warns(mse.StudyWarning, match="of parameter draws could not take the real catches"):
        results = mse.run(study, replicates=3000, jobs=1)
    share = mse.open_results(results, "summary").rejected_share
    assert share.values == pytest.approx([0.3, 0.3], abs=0.025)
    assert np.allclose(
        mse.open_results(results, "history").catch, study._record.data.reported_catch
    )
    with pytest.warns(mse.StudyWarning):
        fewer = mse.run(study, replicates=40, jobs=1)
    assert np.array_equal(fewer.spawning_biomass, results.spawning_biomass[:, :, :40])


def test_a_model_whose_draws_nearly_all_fail_is_refused(study, least, monkeypatch):
    drawing(study, monkeypatch, Uniform(least - 99, least + 1))
    with pytest.raises(mse.InputError, match=r"'base': 9\d% of its parameter draws"):
        mse.run(study, jobs=1)


def test_a_rejection_leaves_the_other_replicates_their_draws(study, least):
    (model,) = condition(study._record.models, study._record.settings.seed, Workers(1))
    sound, risky = (
        replace(model, draws=Uniform(low, low + 100)).worlds(0, 300).values["P"]
        for low in (least + 1, least - 30)
    )
    kept = sound - 31 > least
    assert 0.6 < kept.mean() < 0.8
    assert np.allclose(risky[kept], sound[kept] - 31)
    assert (risky > least).all()
