import numpy as np
import pandas as pd
import pytest

import mse
from mse import InputError
from mse.testing import check_family

pytestmark = pytest.mark.filterwarnings("ignore::mse.StudyWarning")

YEARS = np.arange(2001, 2009)
REPORTED = np.array([500.0, 50, 80, 20, 65, 70, 40, 60])
UNREPORTED = np.array([0.0, 10, 0, 30, 0, 0, 5, 0])
STUDY = """
simulated = true
years = 4
data = { catch = "catch.csv", unreported_catch = "unreported.csv", indices = "cpue.csv" }
procedures.fixed = { rule = "constant_catch", catch = 200 }

[model]
family = "replacement_yield"
initial_harvest = 0.25
index_adjustments = [{ first_year = 2005, factor = 1.25 }]
"""
BIOMASS = np.array([240.0, 237, 214, 221, 213, 200, 212, 209])
"""From 2002 to 2009: it starts at (50 + 10) / 0.25, gains 57 a year, and loses both catches."""


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Noise-free CPUE from 2002, which a new size limit lowers by a fifth from 2005."""
    folder = tmp_path_factory.mktemp("replacement_yield")
    cpue = np.r_[np.nan, 0.01 * BIOMASS[:-1]] * np.where(YEARS >= 2005, 0.8, 1)
    for name, column in (("catch", REPORTED), ("unreported", UNREPORTED), ("cpue", cpue)):
        pd.DataFrame({"year": YEARS, name: column}).to_csv(folder / f"{name}.csv", index=False)
    (folder / "study.toml").write_text(STUDY)
    return mse.load_study(folder / "study.toml")


@pytest.fixture(scope="module")
def results(study):
    return mse.run(study, deterministic=True, jobs=1)


def test_production_is_recovered_through_unreported_catch_and_a_new_size_limit(study):
    estimates = mse.fit(study, jobs=1).set_index("quantity")["estimate"]
    assert estimates[["P", "replacement_yield", "q_cpue"]].tolist() == pytest.approx([57, 57, 0.01])
    assert not {"K", "msy", "depletion"} & set(estimates.index)


def test_a_projection_can_take_no_more_than_the_stock_and_keeps_the_new_size_limit(results):
    run = results.squeeze()
    np.testing.assert_allclose(run.spawning_biomass, [209, 66, 57, 57], rtol=1e-5)
    np.testing.assert_allclose(run.catch, [200, 66, 57, 57], rtol=1e-5)
    np.testing.assert_allclose(run.observed_index, 0.008 * run.spawning_biomass, rtol=1e-5)


def test_statistics_that_need_k_or_msy_are_not_applicable(results):
    values = mse.performance(results).query("om == 'base'").set_index("statistic")["value"]
    assert values[["final_depletion", "kobe_green", "risk_worst_year"]].isna().all()
    assert values["median_biomass_ratio"] == pytest.approx(57 / 212, rel=1e-5)


def test_the_family_obeys_the_laws(study):
    verdicts = check_family(study, examples=3)
    assert verdicts["catch_asked_is_taken"] == verdicts["units_change_no_decision"] == "passed"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"model": {"initial_harvest": 1.0}}, "initial_harvest"),
        ({"data": {"indices": {"file": "cpue.csv", "first_year": 2008}}}, "two years"),
        (
            {"model": {"index_adjustments": [{"first_year": 2005, "factor": 2, "series": "cpeu"}]}},
            "no column 'cpeu'",
        ),
    ],
)
def test_bad_input_is_named(study, changes, message):
    with pytest.raises(InputError, match=message):
        study.with_changes(**changes)
