import pytest
import tomli_w

import mse
from mse._study.document import merge

OWN = '''
import numpy as np
import mse

@mse.statistic("Catch in the last year", units="{catch}")
def last_catch(outcome):
    return outcome.catch[:, -1]

@mse.statistic("Nothing")
def unknown(outcome):
    return np.full(len(outcome.tac), np.nan)

def dome(obs, x=0.0, n=3):
    """100 t at x = 1 and n = 3, and less elsewhere. Only a whole n works."""
    return 100 - 10 * (x - 1) ** 2 - 2 * (len(range(n)) - 3) ** 2

def switch(obs, x=0.0):
    return 100.0 if x < 0.5 else 200.0

def low_index_fails(obs):
    return np.where(obs.index[:, -1] < 0.09, np.nan, 300.0)
'''


@pytest.fixture
def study_file(root, tmp_path):
    """Write a study of a Schaefer model on the South Coast data, with these top-level keys."""
    (tmp_path / "own.py").write_text(OWN)
    data = root / "data" / "south_coast"
    base = {
        "seed": 11,
        "replicates": 200,
        "years": 10,
        "data": {"catch": str(data / "catch.csv"), "indices": str(data / "cpue.csv")},
        "model": {"family": "surplus_production", "uncertainty": "mode"},
        "statistics": {"extra": ["own.py:last_catch", "own.py:unknown"]},
        "management": {"last_tac": 382},
        "procedures": {
            "fixed": {"rule": "constant_catch", "catch": 300},
            "slope": {"rule": "index_slope"},
            "dome": {"rule": "own.py:dome"},
        },
    }

    def write(**keys):
        (tmp_path / "study.toml").write_text(tomli_w.dumps(merge(base, keys)))
        return tmp_path / "study.toml"

    return write


@pytest.fixture
def study(study_file):
    return mse.load_study(study_file())


@pytest.fixture
def weighted(study):
    """Two models that share the fit, unequally weighted, and a trial."""
    return study.with_changes(
        operating_models={
            "calm": {"weight": 3, "future": {"process_sd": 0.03}},
            "rough": {"future": {"process_sd": 0.15, "extra_mortality": 0.02}},
        },
        trials={"poached": {"future": {"unreported_catch": 0.3}}},
    )


@pytest.fixture
def measured():
    """What `mse.run` gives: a statistic's value and error, by default over the reference set."""

    def measure(study, procedure, statistic, row="reference_set", **options):
        with mse.run(study, procedure=procedure, trajectories=0, jobs=1, **options) as results:
            table = mse.performance(results).set_index(["om", "statistic"])
        return tuple(table.loc[(row, statistic), ["value", "mc_se"]])

    return measure


@pytest.fixture
def catch_that_leaves(study):
    """The constant catch that leaves a given share of today's biomass, from Schaefer's equation."""
    from scipy.optimize import brentq

    fit = mse.fit(study, jobs=1).set_index("quantity").estimate
    today = fit["depletion"] * fit["K"]

    def ratio(catch):
        biomass = today
        for taken in [study._record.data.catch[-1], *[catch] * 9]:
            biomass += fit["r"] * biomass * (1 - biomass / fit["K"]) - taken
        return biomass / today

    return lambda share: brentq(lambda catch: ratio(catch) - share, 0, 600)
