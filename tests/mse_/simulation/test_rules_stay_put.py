"""A rule's answer depends on what it is shown, and today's is the one that advice gives."""

import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mse
from mse._base.plugins import installed

VALUES = {
    "constant_catch": {"catch": 60},
    "hockey_stick": {"trigger": {"K": 0.9}, "limit": {"K": 0.1}},
    "ices_chr": {"harvest_rate": 2.5},
    "ices_rb": {"multiplier": 0.9},
    "index_plateau": {"plateau": 100, "plateau_start": 90},
    "index_ratio": {},
    "index_slope": {},
    "index_target": {"target": 70, "gain": 0.5},
    "replacement_yield": {"initial_harvest": 0.02},
    "surplus_production": {},
}
ELSEWHERE = {"constant_f": "it sets no TAC", "ices_rfb": "test_lengths.py"}


def test_every_built_in_rule_is_held_to_it():
    assert VALUES.keys() | ELSEWHERE.keys() == installed("mse.rules").keys()


@settings(max_examples=12)
@given(
    lags=st.tuples(st.integers(1, 3), st.integers(1, 3)),
    agreed=st.integers(0, 2),
    every=st.sampled_from([1, 2]),
    limits=st.sampled_from([{}, {"max_increase": 0.05, "max_decrease": 0.05, "max_tac": 96}]),
    seed=st.integers(0, 99),
)
def test_a_decision_on_data_in_hand_is_that_of_advice(toy, lags, agreed, every, limits, seed):
    agreed = min(agreed, min(lags) - 1)
    management = limits | {
        "data_lag": {"cpue": lags[0], "survey": lags[1]},
        "agreed_tacs": {str(2021 + n): 90 + n for n in range(agreed)},
    }
    future = {"implementation_sd": 0.2, "indices": {"survey": {"every": every}}}
    procedures = {name: {"rule": name, **values} for name, values in VALUES.items()}
    for name in VALUES.keys() - {"constant_catch", "hockey_stick", "surplus_production"}:
        procedures[name]["series"] = "survey"
    keys = {"management": management, "future": future, "seed": seed, "replicates": 4, "years": 3}
    with warnings.catch_warnings(action="ignore", category=mse.StudyWarning):
        study = toy(procedures, survey=range(1982, 2021, 2), **keys)
        results, advice = toy.run(study).sel(year=2021 + agreed), mse.advise(study)
    assert (advice.year == 2021 + agreed).all()
    assert np.allclose(results.tac.squeeze().T, advice.tac, rtol=1e-9)
    assert every == 1 or not results.rule_failed.any()


def test_no_built_in_rule_mixes_replicates(toy):
    """Named by their modules' functions, they meet the guard that users' rules do."""
    procedures = {
        name: {"rule": getattr(__import__(module, fromlist=[""]), name), **values}
        for name, values in VALUES.items()
        for module in [installed("mse.rules")[name].partition(":")[0]]
    }
    with warnings.catch_warnings(action="ignore", category=mse.StudyWarning):
        warnings.filterwarnings("error", ".*gave other answers")
        assert toy.run(toy(procedures, future={"missing_index": 0.02}, replicates=12)).tac.any()


@pytest.mark.parametrize(
    "slip",
    [
        lambda obs: obs.last_tac * obs.index[:, -1] / obs.index[:, -4:-1].mean(),
        lambda obs: obs.last_tac * obs.index[:, -1] / obs.index[:, -2:].max(),
        lambda obs: np.minimum(obs.index[:, -1], obs.index[:, -1].min() + 5),
        lambda obs: obs.index[:, -1] * (0.5 if (obs.index[:, -1] < 60).any() else 1),
        lambda obs: np.where(obs.index[:, -1] < 60, np.median(obs.last_tac), obs.index[:, -1]),
        lambda obs: obs.index[0, -1] + obs.state.setdefault("start", 0),
        lambda obs: 20 + obs.catch[:, -1].sum() / 1000,
    ],
)
def test_any_mixing_of_replicates_stops_the_run(toy, slip):
    with pytest.raises(mse.InputError, match=r"depends on the data of the others.*axis=1"):
        toy.run(toy({"p": {"rule": slip}}, replicates=300))


def test_a_rule_that_cannot_be_repeated_is_named(toy):
    def unseeded(obs):
        return 50 + np.random.default_rng().random(len(obs.last_tac))

    with pytest.warns(mse.StudyWarning, match="'p' gave other answers when it was shown the same"):
        toy.run(toy({"p": {"rule": unseeded}}))


@pytest.mark.parametrize("adapt", [lambda rule: rule, mse.per_replicate])
def test_a_rule_that_changes_its_control_value_starts_afresh_each_time(toy, adapt):
    def rule(obs, *, plan):
        return plan["tacs"].pop(0) if plan["tacs"] else 10

    procedures = {"p": {"rule": adapt(rule), "plan": {"tacs": [150, 140, 130]}}}
    study = toy(procedures, operating_models={"a": {}, "b": {}}, replicates=5)
    assert (toy.run(study).tac == [150, 140, 130, 10, 10]).all()
    assert mse.advise(study).tac.item() == 150
