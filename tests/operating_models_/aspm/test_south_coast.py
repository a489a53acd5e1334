"""The five South Coast models against the paper, and against an independent implementation."""

import runpy
import warnings

import numpy as np
import pytest
import xarray as xr

import mse
from mse.modelling import Index
from operating_models.aspm.saturation import SaturatingIndex

pytestmark = pytest.mark.filterwarnings("ignore:selectivity_olrac")

MODELS = [
    "reference",
    "effort_saturation",
    "age_downweighted",
    "selectivity_maram",
    "selectivity_olrac",
]
INDEPENDENT = {
    "K": ([8504, 7909, 7347, 8250, 8349], {"rel": 0.005}),
    "msy": ([361, 404, 440, 442, 371], {"rel": 0.005}),
    "h": ([0.872, 0.864, 0.918, 0.872, 0.880], {"abs": 0.003}),
    "M": ([0.099, 0.123, 0.134, 0.126, 0.103], {"abs": 0.003}),
    "depletion": ([0.334, 0.376, 0.438, 0.383, 0.339], {"abs": 0.003}),
    "B2016/K at 330 t": ([0.334, 0.404, 0.487, 0.457, 0.349], {"abs": 0.003}),
    "B2016/K at 450 t": ([0.220, 0.292, 0.373, 0.351, 0.234], {"abs": 0.003}),
    "nll_cpue": ([-32.09, -49.18, -60.46, -46.01, -63.62], {"abs": 0.1}),
    "nll_catch_at_age": ([-104.13, -104.59, -0.27, -139.05, -108.89], {"abs": 0.1}),
}


def test_the_five_fits_and_their_projections(root, south_coast, monkeypatch):
    """One test, so that the five fits are made by one test worker."""
    script = runpy.run_path(root / "experiments" / "south_coast_paper.py")
    ours, paper = script["reproduced"](jobs=1)[MODELS], script["published"]().astype(float)
    for quantity, (expected, tolerance) in INDEPENDENT.items():
        assert ours.loc[quantity].tolist() == pytest.approx(expected, **tolerance), quantity
    gaps = (ours.loc[paper.index] - paper).abs()
    assert (gaps.filter(like="B2016/K", axis=0) < 0.025).to_numpy().sum() == 25
    # The independent figures above put OLRAC's ratio at 0.349 / 0.339, 0.028 from the paper's.
    ratios = gaps.filter(like="B2016/B2006", axis=0).drop(columns="selectivity_olrac")
    assert (ratios < 0.025).to_numpy().sum() == 20
    assert (ours.loc["converged"] == 1).all()
    assert ours.loc["replacement_yield", "reference"] == pytest.approx(329.6, abs=0.3)
    assert ours.loc["saturation_effort", "effort_saturation"] == pytest.approx(6855, rel=0.005)
    assert ours.loc["nll_effort_experiment", "effort_saturation"] == pytest.approx(-1.16, abs=0.02)
    assert (ours.loc["parameters_on_bound"] > 0).tolist() == [False] * 4 + [True]

    saturating(south_coast, ours["effort_saturation"])
    like_the_past(south_coast)
    solved_with_this_years_error(south_coast, monkeypatch)


def saturating(study, fitted):
    """CPUE (1 + (E - E') / (E* - E')) follows biomass, with E the catch over the last CPUE."""
    exact = {"future": {"index_noise": 0.0, "index_autocorrelation": 0.0}}
    constant = {
        str(catch): {"rule": "constant_catch", "catch": catch} for catch in (0, 100, 330, 900)
    }
    study = study.with_changes(procedures=False).with_changes(procedures=constant, years=1, **exact)
    results = mse.run(study, om="effort_saturation", deterministic=True, jobs=1)
    year, last = results.squeeze(), mse.open_results(results, "history").observed_index.values
    cpue, catch, rate = (year[name].values for name in ("observed_index", "catch", "harvest_rate"))
    effort = np.minimum(catch / last.ravel()[-1], 516.03 / 0.0786)
    uncrowded = cpue * (1 + np.maximum(effort - 2500, 0) / (fitted["saturation_effort"] - 2500))
    assert effort[1] < 2500 < effort[2] < effort[3] < catch[3] / last.ravel()[-1]
    depleted_by_midyear = (1 - uncrowded[1:] / uncrowded[0]) / rate[1:]
    assert depleted_by_midyear == pytest.approx([depleted_by_midyear[0]] * 3, rel=1e-3)


def like_the_past(study):
    """The real CPUE has steps of 0.14 in its logarithm, and was never below 0.079."""
    study = study.with_changes(model={"uncertainty": "hessian"}, replicates=500)
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        results = mse.run(study, om=MODELS, procedure="constant_330", jobs=1)
    assert not [warning for warning in said if "continue the past" in str(warning.message)]
    cpue = mse.open_results(results, "history").observed_index.sel(year=[2005, 2006])
    logs = np.log(xr.concat([cpue, results.observed_index.squeeze("procedure")], "year"))
    assert (logs.diff("year").std(["replicate", "year"]) < 0.2).all()
    assert (cpue.sel(year=2006).quantile(0.005, "replicate") > 0.05).all()


def solved_with_this_years_error(study, monkeypatch):
    """CPUE (1 + (catch / CPUE - E') / W) = U is linear in CPUE, and magnifies the error in U."""

    def response(self, values):
        width = values["saturation_width"]
        return lambda u, catch: np.clip((u - catch / width) / (1 - 2500 / width), u / 15, u)

    monkeypatch.setattr(SaturatingIndex, "response", response)
    monkeypatch.setattr(SaturatingIndex, "crowding", Index.crowding)
    monkeypatch.setattr(SaturatingIndex, "simulated_errors", Index.simulated_errors)
    study = study.with_changes(model={"uncertainty": "hessian"}, replicates=5)
    with pytest.warns(mse.StudyWarning, match="does not continue the past: index 'cpue'"):
        mse.run(study, om="effort_saturation", procedure="slope", jobs=1)
