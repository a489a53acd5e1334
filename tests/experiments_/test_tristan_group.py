import runpy

import numpy as np
import pandas as pd
import pytest
from scipy.special import softmax

import mse
from mse._conditioning.fitting.objective import loss_or_infinity
from mse._simulation.decision import decide
from mse._simulation.record import real_observations
from mse.modelling._built import BuiltModel

pytestmark = pytest.mark.filterwarnings("ignore::mse.StudyWarning")


@pytest.fixture(scope="module")
def data(root):
    return lambda name: pd.read_csv(root / "data" / "tristan_group" / f"{name}.csv", index_col=0)


@pytest.fixture(scope="module", params=["tristan", "inaccessible", "nightingale", "gough"])
def island(request, tmp_path_factory):
    """Its name, and its study as a user gets it."""
    folder = tmp_path_factory.mktemp(request.param)
    mse.init(folder, example=request.param)
    return request.param, mse.load_study(folder / "study.toml")


def test_the_script_gives_the_published_table(root):
    script = runpy.run_path(root / "experiments" / "tristan_group_yields.py")
    table = script["yields"]()
    assert len(table) == 15
    np.testing.assert_allclose(table.estimate, table.estimate_paper, atol=0.15)
    np.testing.assert_allclose(table.se, table.se_paper, atol=0.15)
    assert script["layout"](table).splitlines()[-2].count("172.3 (9.1)") == 2


def test_the_unadjusted_cpue_undoes_the_papers_adjustment(data):
    readjusted = data("cpue_2010_unadjusted")
    readjusted.loc[2003:, ["gough", "inaccessible"]] *= [1.05, 0.98]
    np.testing.assert_allclose(readjusted, data("cpue_2010"), atol=1e-5)


def test_every_model_has_its_own_islands_data_and_size_limits(island, data):
    name, study = island
    assert sum(weight > 0 for weight in study.operating_models.values()) == 12
    for om in study._record.models:
        first = 1949 if om.name.startswith("from_1949") else 1990
        np.testing.assert_array_equal(om.data.catch, data("catch")[name].loc[first:])
        np.testing.assert_array_equal(
            om.data.indices[name][-12:], data("cpue_2010_unadjusted")[name]
        )
        if om.family.name == "age_length":
            assert om.model.settings.size_limits.keys() <= {1983, 2003}
            limits = om.model.settings.limits_in(np.array([1982, 1983, 2003]))
            assert limits.tolist() == [0, *data("size_limits")[name]]
            assert name in om.data.tables["pack_lengths"].file


def test_the_1949_trial_is_the_model_of_the_data_paper(island, data):
    name, study = island
    model = study._record.select("from_1949").models[0].model
    assert BuiltModel.of(model).parameters.names == ["K", "h", "length_cv"]
    for _, row in data("growth").loc[name].iterrows():
        curve = getattr(model.settings.growth, row.sex).adult
        assert (curve.kappa, curve.l_infinity) == (row.kappa, row.l_infinity)


def test_unconstrained_and_with_cpue_to_2008_the_rules_give_the_published_advice(island, data):
    name, study = island
    procedures = {procedure.name: procedure for procedure in study._record.procedures}
    latest = study.with_changes(management={"data_lag": 1})._record.procedures[0].management
    obs = real_observations(study._record.data, study._record.data, latest)
    for _, row in data("published_yields").loc[name].iterrows():
        rule = procedures[f"replacement_0{row.initial_harvest * 10:.0f}"]
        assert decide(rule, obs).raw == pytest.approx(row.estimate, abs=0.15)
    assert decide(procedures["current_tac"], obs).tac == latest.last_tac == row.tac_2009


def test_the_1949_model_takes_the_real_catches_and_is_flagged(root):
    """At Inaccessible the cap on harvest sets K, and the model cannot follow the rise in CPUE."""
    study = mse.load_study(root / "experiments" / "inaccessible.toml")
    study = study.with_changes(trials={"from_1949": {"uncertainty": "mode"}})
    with pytest.warns(mse.StudyWarning) as caught:
        estimates = mse.fit(study, om="from_1949", jobs=1).set_index("quantity")["estimate"]
    assert estimates["converged"] == 1
    assert 0.98 < estimates["cap_usage"] <= 1
    flags = " ".join(str(warning.message) for warning in caught)
    assert "cap on harvest binds" in flags
    assert "Poor fit to index 'inaccessible'" in flags


def test_at_gough_the_1949_posterior_is_the_plateau_and_not_the_fit(root):
    """With flat priors, against a grid over K and h. The spread of length is held at its best."""
    name, changes = (
        "from_1949_flat_priors",
        {"parameters": {"length_cv": {"start": 0.33, "fixed": True}}},
    )
    study = mse.load_study(root / "experiments" / "gough.toml").with_changes(trials={name: changes})
    with pytest.warns(mse.StudyWarning, match=r"rests on the priors: the data do not settle K \("):
        found = mse.fit(study, om=name, jobs=1).set_index("quantity").estimate
    built = study._record.select(name).models[0].built
    edges = map(np.linspace, built.parameters.lower, built.parameters.upper, (501, 21))
    grid = np.reshape(np.meshgrid(*((e[1:] + e[:-1]) / 2 for e in edges)), (2, -1))
    weights = softmax(-loss_or_infinity(built, grid))
    for level, share in (("median", 0.5), ("q95", 0.95)):
        below = weights[grid[0] < np.log(found[f"posterior_{level}_K"])].sum()
        assert below == pytest.approx(share, abs=0.045)
    assert found.depletion < 0.2 < 0.9 < found.posterior_median_depletion
