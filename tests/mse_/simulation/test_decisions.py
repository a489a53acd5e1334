"""What rules see, what the engine does with their answers, and where they may come from."""

import subprocess
import sys
import threading

import numpy as np
import pytest

import mse
from mse._simulation.constraints import steps
from mse._study.management import Constraints


def observations(last_tac, index=(1.0,)):
    count, years = len(last_tac), np.arange(2000, 2000 + len(index))
    indices = {"cpue": np.tile(index, (count, 1))}
    return mse.Observations(
        years[-1] + 1, np.array(last_tac), np.ones((count, len(years))), years, indices, years
    )


@pytest.mark.parametrize(
    ("limits", "expected"),
    [
        ({}, [0, 50, 97, 104, 150]),
        ({"max_increase": 0.1, "max_decrease": 0.2}, [80, 80, 97, 104, 110]),
        ({"min_change": 0.035}, [0, 50, 100, 104, 150]),
        ({"min_tac": 60, "max_tac": 100}, [60, 60, 97, 100, 100]),
        ({"max_decrease": 0.1, "max_tac": 70}, [70] * 5),
        ({"max_decrease": 0.1, "relax_below": 0.5}, [90, 90, 97, 104, 150]),
        ({"max_decrease": 0.1, "relax_below": 1.5, "relax_fully_at": 0.5}, [45, 50, 97, 104, 150]),
        ({"max_decrease": 0.1, "relax_below": 3, "relax_fully_at": 2}, [0, 50, 97, 104, 150]),
    ],
)
def test_constraints(limits, expected):
    asked = np.array([-5.0, 50, 97, 104, 150])
    *_, (_, tac) = steps(Constraints(**limits), asked, observations([100.0] * 5))
    assert tac == pytest.approx(expected)


def test_a_rule_sees_the_lagged_record_and_cannot_change_it(project):
    seen = {}

    def watcher(obs):
        arrays = (obs.index, obs.catch, obs.last_tac, obs.index_years)
        writable = any(array.flags.writeable for array in arrays)
        seen[obs.year] = (
            obs.index.copy(),
            obs.index_years,
            obs.catch.copy(),
            obs.catch_years,
            writable,
        )
        return obs.last_tac - 1

    future, past = project({"watcher": {"rule": watcher, "data_lag": 3, "interval": 4}}, years=10)
    assert list(seen) == [2007, 2011, 2015]
    assert future.tac[0, 0, 0].values.tolist() == [381] * 4 + [380] * 4 + [379] * 2
    index, index_years, catch, catch_years, writable = seen[2015]
    assert not writable
    assert index_years.tolist() == list(range(1977, 2013))
    assert catch_years.tolist() == list(range(1973, 2015))
    record = np.hstack([past.observed_index[0, :, 4:, 0], future.observed_index[0, 0, :, :6, 0]])
    assert np.array_equal(index, record)
    assert np.allclose(catch, np.hstack([past.catch[0], future.catch[0, 0, :, :8]]))


def test_state_is_kept_between_years_but_not_between_procedures(project):
    def counter(obs):
        obs.state["calls"] = obs.state.get("calls", 0) + 1
        return obs.state["calls"]

    future, _ = project({"a": {"rule": counter}, "b": {"rule": counter}}, years=3)
    assert (future.tac == [1, 2, 3]).all()


def test_the_adapter_gives_what_the_vectorised_rule_gives(project):
    def together(obs, gain=0.1):
        obs.state["total"] = obs.state.get("total", 0) + obs.normal()
        return obs.last_tac * obs.index[..., -1] / obs.index[..., -2] + gain * obs.state["total"]

    procedures = {"all": {"rule": together}, "each": {"rule": mse.per_replicate(together)}}
    future, _ = project(procedures, replicates=20, years=5)
    assert np.array_equal(future.tac.sel(procedure="all"), future.tac.sel(procedure="each"))


def above_average(obs):
    return obs.index[:, -1] > 0.105


def gives_nan(obs):
    return np.where(above_average(obs), np.nan, obs.last_tac - 10)


def gives_infinity(obs):
    return np.where(above_average(obs), np.inf, obs.last_tac - 10)


def raises(obs):
    if above_average(obs).any():
        raise ValueError("too many lobsters")
    return obs.last_tac - 10


def test_a_failure_keeps_the_last_tac_in_that_replicate_and_is_counted(project):
    procedures = {rule.__name__: {"rule": rule} for rule in (gives_nan, gives_infinity, raises)}
    procedures["negative"] = {"rule": lambda obs: -obs.last_tac - 1}
    with pytest.warns(mse.StudyWarning) as caught:
        future, past = project(procedures, management={"data_lag": 1}, replicates=60, years=4)
    assert any("too many lobsters" in str(warning.message) for warning in caught)
    statistics = mse.performance(future).set_index(["om", "procedure", "statistic"]).value["base"]
    for name in ("gives_nan", "gives_infinity", "raises"):
        result = future.sel(om="base", procedure=name, series="cpue")
        latest = np.hstack([past.observed_index[0, :, -1], result.observed_index[:, :-1]])
        failed = latest > 0.105
        assert 0.1 < failed.mean() < 0.9
        assert np.array_equal(result.rule_failed, failed)
        assert np.array_equal(result.tac, 382 - 10 * np.cumsum(~failed, axis=1))
        assert statistics[name, "rule_failures"] == pytest.approx(failed.mean())
    assert (future.tac.sel(procedure="negative") == 0).all()
    assert statistics["negative", "rule_failures"] == 0


def test_rules_from_a_file_a_module_and_a_script_run_in_parallel(reference_file, tmp_path):
    """The user's file has the name of one of our packages, and lies beside their script."""
    (tmp_path / "procedures.py").write_text(
        "from helper import STEP\ndef down(obs, times=1):\n    return obs.last_tac - times * STEP\n"
    )
    (tmp_path / "helper.py").write_text(
        "STEP = 2\n\ndef up(obs):\n    return obs.last_tac + STEP\n"
    )
    procedures = {
        "file": {"rule": "procedures.py:down", "times": 3},
        "module": {"rule": "helper:up"},
        "built_in": {"rule": "constant_catch", "catch": 5},
        "refitted": {"rule": "replacement_yield", "initial_harvest": 0.1, "multiplier": 0},
    }
    reference_file(tmp_path, procedures=procedures, replicates=2001, years=1)
    (tmp_path / "script.py").write_text(
        "import mse\n"
        "def half(obs):\n    return obs.last_tac / 2\n"
        "study = mse.load_study('study.toml').with_procedure('script', half)\n"
        "print(mse.run(study, jobs=2).tac.mean('replicate').values.ravel().tolist())\n"
    )
    done = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.stdout.strip() == "[376.0, 384.0, 5.0, 0.0, 191.0]", done.stderr


def test_state_in_lists_and_tables_survives_one_replicates_exception(project):
    def remembering(obs):
        obs.state["seen"] = obs.indices, threading.Lock()
        obs.state.setdefault("tacs", []).append(obs.last_tac.copy())
        if obs.year == 2009 and above_average(obs).any():
            raise ValueError("too many lobsters")
        return obs.state["tacs"][0] - len(obs.state["tacs"])

    with pytest.warns(mse.StudyWarning):
        future, _ = project({"p": {"rule": remembering}}, replicates=50, years=4)
    failed = future.observed_index.sel(year=2007).values.ravel() > 0.105
    assert 0 < failed.sum() < 50
    assert future.rule_failed.sum() == failed.sum()
    assert np.array_equal(future.tac.sel(year=2009).squeeze(), np.where(failed, 380, 379))
    assert (future.tac.sel(year=2010) == 378).all()


def test_a_rule_that_mixes_replicates_is_refused_and_a_schedule_is_not(project):
    def forgot_the_axis(obs):
        return obs.last_tac * np.mean(obs.index[:, -2:]) / np.mean(obs.index[:, -5:-2])

    with pytest.raises(mse.InputError, match=r"'p': .* depends on the data of the others"):
        project({"p": {"rule": forgot_the_axis}})
    future, _ = project({"p": {"rule": lambda obs: 300 + 50 * np.sin(obs.year)}})
    assert np.allclose(future.tac, 300 + 50 * np.sin(future.year.values))
