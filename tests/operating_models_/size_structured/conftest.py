"""The West Coast model at its simulated truth, and a small crab-like stock that compiles fast."""

import runpy
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import tomli_w

from mse.modelling import Noise
from operating_models.size_structured.future import SizeFuture

CRAB = {
    "sizes": {"first": 20, "last": 150, "width": 5},
    "mass": {"male": {"a": 3e-4, "b": 3}, "female": {"a": 2.5e-4, "b": 3}, "to_catch_units": 1e-6},
    "growth": {
        "adult_size": 80,
        "male": {"slope": -0.15, "sd": {"base": 4}},
        "female": {"slope": -0.2, "sd": {"base": 3}},
    },
    "recruitment": {
        "max_size": 30,
        "knots": [2000, 2008],
        "sd": 0.1,
        "stock_recruit": {"mature_size": 70, "steepness": 1, "sd": 5},
    },
    "gears": {"pot": {"male": {"reference_size": 100}, "female_drift": [2005, 2012]}},
    "fleets": {
        "pot": {
            "gear": "pot",
            "discard_mortality": 0.2,
            "limits": [{"year": 2000, "size": 80}, {"year": 2010, "part": 2, "size": 70}],
        },
        "poaching": {"gear": "pot", "reported": False},
    },
    "biomass": {"from_size": 70},
    "parameters": {"male_survival": 0.8, "pot_male_decline": 0.0},
    "series": {},
}
CRAB_TRUTH = {
    "R0": 2e6,
    "R2008": 1.4e6,
    "male_survival": 0.8,
    "female_survival": 0.75,
    "pot_male_l50": 78,
    "pot_male_steepness": 0.2,
    "pot_male_decline": 0.0,
    "pot_female_scale": 0.4,
    "pot_female_early_scale": 0.7,
}


@pytest.fixture(scope="session")
def script(root):
    return SimpleNamespace(**runpy.run_path(root / "experiments" / "west_coast_simulate.py"))


@pytest.fixture(scope="session")
def _sample(script):
    return script.sampled(seed=1)


@pytest.fixture
def frames(_sample):
    """Simulated West Coast tables that a test may change."""
    return {key: frame.copy() for key, frame in _sample.items()}


@pytest.fixture(scope="session")
def west(script, _sample):
    model = script.build(_sample)
    values = script.true_values(model)
    return SimpleNamespace(model=model, values=values, history=model.reconstruct(values, None))


@pytest.fixture(scope="session")
def project(west):
    """Project the truth under a constant catch. Returns the years, each field stacked."""

    def run(catch=2000.0, years=3, replicates=None, **future):
        count = replicates or 1
        noise = Noise((1,), 0, count, silent=replicates is None)
        values = {name: np.repeat(value, count, axis=-1) for name, value in west.values.items()}
        span, state = 2009 + np.arange(years), np.repeat(west.history.state, count, axis=-1)
        west.model.check_future(SizeFuture(**future), span)
        advance = west.model.project(values, west.history, SizeFuture(**future), noise, span)
        outputs = []
        for step in range(years):
            state, year = advance(state, step, np.full(count, catch))
            outputs.append(year._asdict() | {"state": state})
        return SimpleNamespace(**{k: np.array([out[k] for out in outputs]) for k in outputs[0]})

    return run


@pytest.fixture(scope="session")
def crab(script, tmp_path_factory):
    """A study of simulated data with no error, and its true biomass by year."""
    years = pd.Index(range(2000, 2020))
    fleets = pd.DataFrame({"pot": np.linspace(900, 400, 20), "poaching": 30.0}, years)
    fleets.loc[2010, "pot part 2"] = 200
    blank = {"indices": ["pot"], "percent_females": ["pot"]}
    blank["sizes_pot"] = [f"{sex} {s}" for sex in ("male", "female") for s in range(70, 130, 10)]
    frames = {key: pd.DataFrame(np.nan, years, columns) for key, columns in blank.items()} | {
        "catch": fleets.drop(columns="poaching").sum(axis=1).to_frame("catch"),
        "fleet_catch": fleets,
        "growth": pd.DataFrame({"male": [12.0, 10.0], "female": [8.0, 7.0]}, [2009, 2010]),
    }
    model = script.build(frames, survival={}, **CRAB)
    values = script.true_values(model, CRAB_TRUTH)
    history = model.reconstruct(values, None)
    predicted = model.predict(values, history)
    for key, source in zip(blank, ["pot", "percent_females_pot", "sizes_pot"], strict=True):
        frames[key][:] = predicted[source].reshape(20, -1)
    folder = tmp_path_factory.mktemp("crab")
    script.write(frames, folder)
    study = {
        "simulated": True,
        "replicates": 40,
        "years": 6,
        "data": {key: f"{key}.csv" for key in frames},
        "model": {"family": "size_structured", **CRAB},
        "future": {"growth_sd": 1.0, "poaching_sd": 0.2},
        "procedures": {
            "constant": {"rule": "constant_catch", "catch": 300},
            "raised": {"rule": "constant_catch", "catch": 300, "measures": {"size_limit": 90}},
            "slope": {"rule": "index_slope"},
        },
    }
    (folder / "study.toml").write_text(tomli_w.dumps(study))
    return SimpleNamespace(
        study=folder / "study.toml", truth=CRAB_TRUTH, biomass=history.years.spawning_biomass[:, 0]
    )
