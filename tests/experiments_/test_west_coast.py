"""The West Coast study and its scripts. The full fit is left to `west_coast_recovery.py`."""

import sys
from importlib import import_module

import numpy as np
import pandas as pd
import pytest

import mse
from mse._conditioning.fitting.fit import Fit
from mse.modelling._built import BuiltModel
from mse.testing import check_family


@pytest.fixture
def script(root, monkeypatch):
    monkeypatch.syspath_prepend(root / "experiments")

    def load(name, *arguments):
        monkeypatch.setattr(sys, "argv", [name, *map(str, arguments)])
        return import_module(f"west_coast_{name}")

    return load


@pytest.fixture(scope="module")
def study(root):
    return mse.load_study(root / "experiments" / "west_coast.toml")


def test_27_weighted_scenarios_share_three_fits(study):
    weights = sorted(om.weight for om in study._record.models if om.weight)
    expected = np.einsum("i,j,k", [0.5, 0.25, 0.25], [0.5, 0.4, 0.1], [0.6, 0.3, 0.1])
    assert weights == pytest.approx(sorted(expected.ravel()))
    assert len({om.fit_key for om in study._record.models}) == 3
    assert study._record.settings.simulated


def test_the_full_model_obeys_the_laws_of_the_dynamics(study):
    """The laws that need JAX are left to a smaller stock, which compiles faster."""
    under_jax = ["numpy_and_jax_agree", "gradients_match_finite_differences"]
    verdicts = check_family(study, "best.recovers_in_3.lowest", examples=2, skip=under_jax)
    assert list(verdicts.values()).count("passed") >= 9


def test_the_committed_data_are_what_the_script_makes(script, root, tmp_path):
    script("simulate", "--out", tmp_path).main()
    committed = sorted((root / "data" / "west_coast_simulated").glob("*.csv"))
    assert [file.name for file in committed] == sorted(file.name for file in tmp_path.iterdir())
    for file in committed:
        assert file.read_text().startswith("# SIMULATED")
        assert file.read_text() == (tmp_path / file.name).read_text()


def test_the_script_overwrites_nothing_unasked(script, tmp_path):
    (tmp_path / "catch.csv").write_text("mine")
    with pytest.raises(SystemExit, match="2"):
        script("simulate", "--out", tmp_path).main()
    assert (tmp_path / "catch.csv").read_text() == "mine"


def test_the_recovery_interval_is_the_delta_method(script):
    """Pristine biomass is proportional to R0, so it has the same relative error."""
    recovery = script("recovery")
    model, truth = recovery.prepare("exact")
    mode = np.concatenate([p.scaled(truth[p.name]) for p in BuiltModel.of(model).parameters.free])
    covariance = np.diag([(0.1 * truth["R0"]) ** 2, *np.zeros(mode.size - 1)])
    found = recovery.trajectories(
        model, Fit(mode, mode, covariance, covariance, {}, None, []), truth
    )
    assert found.estimate.to_numpy() == pytest.approx(found.truth.to_numpy())
    assert found.se[1910] == pytest.approx(0.1 * found.truth[1910])


def test_marams_biomass_is_followed_in_every_area(script, outside, tmp_path, capsys):
    file = outside / "west_coast" / "wcrl_maram_1910_2008_by_area.csv"
    script("real_figures", file, "--figure", tmp_path / "areas.png").main()
    header, *rows = (line.split() for line in capsys.readouterr().out.splitlines())
    table = pd.DataFrame([row[1:] for row in rows], columns=header).astype(float)
    assert len(table) == 5
    assert (np.hypot(table.residual_sd, table.residual_mean) <= 0.2).all()
    assert not table.years_capped.any()
    assert (tmp_path / "areas.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("area,year,catch_t\nA,1910,1", "no column 'recruits'"),
        ("area,year,catch_t,recruits,B75_t\nA,1910,1,1,1\nA,1912,1,1,1", "area A has a gap.* 1912"),
        ("area,year,catch_t,recruits,B75_t\n", "no rows"),
    ],
)
def test_the_real_figures_check_refuses_a_bad_file(script, tmp_path, text, message):
    (tmp_path / "areas.csv").write_text(text)
    with pytest.raises(ValueError, match=message):
        script("real_figures").read(tmp_path / "areas.csv")
