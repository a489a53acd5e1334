"""In every family, the catch at a harvest rate brings that rate, and F_MSY brings MSY."""

import numpy as np
import pytest

import mse
from mse.modelling._noise import Noise, silence

POACHED = {"poaching": 0.5, "poaching_sd": 0.3, "die_off": {"year": 2010, "share": 0.3}}
STRUCK = {"die_off": {"ages": [2, 12], "share": 0.3}}
CASES = {
    "aspm": ("south_coast", "reference", {}),
    "aspm, peak above one": ("south_coast", "selectivity_maram", {}),
    "age_length": ("tristan", "low_m.mid_f.pivoted", {}),
    "size_structured": ("west_coast", "best.stays_low.median", {}),
    "schaefer": ("south_coast", "reference", {"family": "surplus_production"}),
    "fox": ("south_coast", "reference", {"family": "surplus_production", "shape": "fox"}),
}


@pytest.fixture(scope="module", params=CASES)
def stock(request, root, tmp_path_factory):
    """A model at its starting values, which no law here needs to be fitted."""
    name, om, changes = CASES[request.param]
    path = root / "experiments" / f"{name}.toml"
    if changes:
        keys = "\n".join(f'{key} = "{value}"' for key, value in changes.items())
        text = f'extends = "{path.as_posix()}"\n[trials.other]\n{keys}\n'
        path, om = tmp_path_factory.mktemp("study") / "study.toml", "other"
        path.write_text(text)
    (model,) = mse.load_study(path)._record.select(om).models
    parameters = model.built.parameters
    return model.model, parameters.values(np.repeat(parameters.start[:, None], 3, axis=1))


def catch_at(dynamics, state, step, rate):
    if hasattr(dynamics, "catch_at"):
        return dynamics.catch_at(state, step, rate)
    trace = np.full_like(rate, 1e-6)
    return rate * trace / dynamics(state, step, trace)[1].harvest_rate


def test_fishing_at_f_msy_settles_at_msy(stock):
    model, values = stock
    points, years = model.reference_points(values), model.data.years[-1] + np.arange(1, 401)
    history, future = model.reconstruct(values, None), model.reference_future("MSY")
    dynamics = model.project(values, history, model.future_type(**future), silence(3), years)
    state = model.unfished_state(values)
    for step in range(len(years)):
        state, year = dynamics(state, step, catch_at(dynamics, state, step, points.harvest_at_msy))
    np.testing.assert_allclose(year.catch, points.msy, rtol=1e-4)
    np.testing.assert_allclose(year.spawning_biomass, points.biomass_at_msy, rtol=1e-4)


def test_the_catch_at_a_rate_brings_that_rate(stock):
    """With random errors and, where the family has them, poachers and a die-off."""
    model, values = stock
    years, keys = model.data.years[-1] + np.arange(1, 4), model.future_type.model_fields
    future = {"die_off": STRUCK["die_off"] | {"year": years[1]}} if "die_off" in keys else {}
    future = model.future_type(**POACHED if "poaching" in keys else future)
    history, rate = model.reconstruct(values, None), np.array([0.2, 0.5, 0.85])
    dynamics, state = (
        model.project(values, history, future, Noise((1,), 0, 3), years),
        history.state,
    )
    for step in range(3):
        state, year = dynamics(state, step, catch_at(dynamics, state, step, rate))
        np.testing.assert_allclose(year.harvest_rate, rate, rtol=1e-9)
