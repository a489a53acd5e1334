"""A draw depends on the seed, the stream, the model's name, the replicate and the year alone."""

import numpy as np
import pytest
import xarray as xr

import mse
from mse.modelling import Noise

SLOPE = {"rule": "index_slope"}
CONSTANT = {"rule": "constant_catch", "catch": 300}
NOISY = {"implementation_sd": 0.1, "missing_index": 0.05}


def test_one_job_and_two_give_identical_numbers(reference):
    procedures = {
        "slope": SLOPE,
        "refitted": {"rule": "replacement_yield", "initial_harvest": 0.1},
        "notebook": {"rule": lambda obs: obs.last_tac * np.exp(0.05 * obs.normal())},
    }
    study = reference.with_changes(procedures=procedures, future=NOISY, replicates=4100, years=6)
    one, two = (mse.run(study, jobs=jobs) for jobs in (1, 2))
    for group in (None, "history", "scores", "summary"):
        xr.testing.assert_equal(mse.open_results(one, group), mse.open_results(two, group))


@pytest.mark.filterwarnings("ignore:Procedure .slope. failed")
def test_other_procedures_models_replicates_and_years_change_nothing(project):
    alone, _ = project(operating_models={"a": {}}, future=NOISY, replicates=7, years=8)
    crowded, _ = project(
        {"constant": CONSTANT, "slope": SLOPE},
        operating_models={"b": {}, "a": {}},
        future=NOISY,
        replicates=2050,
    )
    same_part = crowded.sel(
        {name: alone[name] for name in ("om", "procedure", "replicate", "year")}
    )
    xr.testing.assert_allclose(alone.drop_vars("weight"), same_part.drop_vars("weight"), rtol=1e-9)


def test_the_decision_interval_changes_no_draw(project):
    future, _ = project({"yearly": CONSTANT, "rarely": CONSTANT | {"interval": 3}}, future=NOISY)
    yearly, rarely = (future.sel(procedure=name, drop=True) for name in ("yearly", "rarely"))
    xr.testing.assert_equal(yearly, rarely)


def test_a_trial_shares_its_bases_draws_and_another_model_does_not(project):
    trials = {"trial": {"base": "a", "future": {"catchability_creep": 0.02}}}
    future, _ = project({"constant": CONSTANT}, operating_models={"a": {}, "b": {}}, trials=trials)
    a, b, trial = (future.recruitment.sel(om=name).values for name in ("a", "b", "trial"))
    assert np.array_equal(a, trial)
    assert not np.intersect1d(a, b).size


def test_different_seeds_share_no_draws(project):
    first, second = (project(seed=seed, replicates=1100, years=2) for seed in (1, 2))
    assert not np.intersect1d(first[0].recruitment, second[0].recruitment).size
    assert not np.intersect1d(first[1].unfished_biomass, second[1].unfished_biomass).size


def test_replicates_that_share_a_world_have_their_own_futures(project):
    future, past = project(replicates=10_010, years=2)
    assert np.allclose(past.unfished_biomass[0, :10], past.unfished_biomass[0, 10_000:], rtol=1e-9)
    assert np.unique(future.recruitment).size == future.recruitment.size


@pytest.mark.parametrize(("start", "stop"), [(0, 1), (999, 1001), (1500, 3200)])
def test_any_range_of_a_stream_can_be_read(start, stop):
    whole = Noise((1, "om"), 0, 3500).normal("stream", 6)
    assert np.array_equal(Noise((1, "om"), start, stop).normal("stream", 4), whole[:4, start:stop])


def test_deterministic_runs_do_not_depend_on_the_seed(project):
    options = {"deterministic": True, "replicates": 3}
    first, second = (project(options=options, seed=s, future=NOISY)[0] for s in (1, 2))
    xr.testing.assert_equal(first, second)
    assert float(first.spawning_biomass.std("replicate").max()) < 1e-9


def test_a_refitted_trial_meets_the_same_cohorts(project):
    """Its unseen cohorts start two years sooner. Each later one keeps its deviation (SD 0.4).

    The two extra ones bear a little of the catch, and so move spawning biomass very slightly.
    """
    trials = {"sooner": {"recruitment": {"last_residual": 1995}}}
    _, past = project(model={"uncertainty": "mode"}, trials=trials, years=1)
    base, trial = np.log(past.recruitment.sel(year=slice(1998, 2005))).values  # None has spawned.
    assert np.allclose(base - base.mean(axis=0), trial - trial.mean(axis=0), atol=0.01)
