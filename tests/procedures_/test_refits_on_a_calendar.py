"""The refitting rules with lags by index, a survey every second year, and an agreed TAC.

The data are simulated, from a Schaefer stock.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import mse
from procedures.replacement_yield import replacement_yield
from procedures.surplus_production import surplus_production

YEARS = np.arange(1991, 2021)
CATCH = np.interp(YEARS, [1991, 2002, 2010, 2020], [20, 125, 45, 70])


@pytest.fixture(scope="module", params=[(1, 3), (3, 2)])
def seen(request, tmp_path_factory):
    """The observations of each decision in a closed loop, whose catches are above any before."""
    folder, biomass, shown = tmp_path_factory.mktemp("calendar"), [1100.0], {}
    for caught in CATCH[:-1]:
        biomass.append(biomass[-1] + 0.5 * biomass[-1] * (1 - biomass[-1] / 1100) - caught)
    cpue, survey = biomass * np.exp(0.1 * np.random.default_rng(1).standard_normal((2, 30)))
    indices = {"cpue": cpue, "survey": np.where(YEARS % 2, np.nan, survey)}
    pd.DataFrame({"year": YEARS, "catch": CATCH}).to_csv(folder / "catch.csv", index=False)
    pd.DataFrame({"year": YEARS, **indices}).to_csv(folder / "indices.csv", index=False)
    (folder / "study.toml").write_text(f"""
        simulated = true
        replicates = 5
        years = 9
        data = {{ catch = "catch.csv", indices = "indices.csv" }}
        model = {{ family = "surplus_production", parameters = {{ r = 0.5, K = 1100 }} }}
        future = {{ implementation_sd = 0.1, indices.survey.every = 2 }}
        management.agreed_tacs.2021 = 130
        management.data_lag = {{ cpue = {request.param[0]}, survey = {request.param[1]} }}
    """)

    def watch(obs):
        copies = {name: index.copy() for name, index in obs.indices.items()}
        shown.setdefault(obs.year, replace(obs, catch=obs.catch.copy(), indices=copies))
        return 120

    study = mse.load_study(folder / "study.toml").with_changes(procedures={"p": {"rule": watch}})
    shown.clear()
    mse.run(study, jobs=1).close()
    assert [len(obs.last_tac) for obs in shown.values()] == [5] * 8
    return list(shown.values())


@pytest.mark.parametrize("series", [None, "survey"])
def test_a_production_model_that_remembers_its_fits_gives_what_advice_would(seen, series):
    state = {}
    for obs in seen:
        in_loop = surplus_production(replace(obs, state=state), series=series)
        afresh = surplus_production(replace(obs, state={}), series=series)
        assert (in_loop > 0).all()
        np.testing.assert_array_equal(in_loop, afresh)


def test_a_production_model_uses_every_value_that_it_is_shown(seen):
    for obs in seen[-2:]:
        plain = mse.Observations(
            obs.year, obs.last_tac, obs.catch, obs.catch_years, obs.indices, obs.index_years
        )
        np.testing.assert_allclose(
            surplus_production(replace(obs, state={})), surplus_production(plain), rtol=1e-5
        )


def test_the_shortest_window_holds_the_last_two_surveys(seen):
    """Two values fit exactly: B2 / B0 = (B0 + 2 P - C0 - C1) / B0 is their ratio."""
    for obs in seen:
        first, last = np.flatnonzero(~np.isnan(obs.series("survey")[0]))[-2:]
        start, ratio = obs.catch[:, first] / 0.2, obs.series("survey")[:, [first, last]]
        grown = start * (ratio[:, 1] / ratio[:, 0] - 1) + obs.catch[:, first:last].sum(axis=1)
        tac = replacement_yield(obs, initial_harvest=0.2, window=2, series="survey")
        np.testing.assert_allclose(tac, np.maximum(grown / 2, 0), rtol=1e-5, atol=1e-3)
