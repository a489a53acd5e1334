"""A small stock with other classes, growth and fleets, from its files to its report."""

import numpy as np
import pytest

import mse
from mse.testing import check_family

pytestmark = pytest.mark.filterwarnings("ignore:.*is on its floor:mse.StudyWarning")


@pytest.fixture(scope="module")
def results(crab):
    with mse.run(crab.study, crab.study.parent / "out", jobs=1) as opened:
        yield opened


def test_the_laws_hold(crab):
    verdicts = check_family(crab.study, examples=3)
    others = [law for law, verdict in verdicts.items() if verdict != "passed"]
    assert others == [
        "steepness_is_recruitment_at_a_fifth_of_k",
        "identical_parts_behave_as_the_whole",
    ]


def test_a_fit_to_exact_data_recovers_the_truth(crab):
    found = mse.fit(crab.study, jobs=1).set_index("quantity").estimate
    assert found["converged"]
    assert {"nll_pot", "nll_sizes_pot", "nll_percent_females_pot", "nll_stock_recruit"} < set(
        found.index
    )
    assert found[["K", "spawning_biomass"]].tolist() == pytest.approx(
        crab.biomass[[0, -1]], rel=0.01
    )
    assert found[list(crab.truth)].to_dict() == pytest.approx(crab.truth, rel=0.02)


def test_poaching_is_landed_but_lies_outside_the_tac(crab, results):
    constant = results.sel(procedure="constant")
    np.testing.assert_allclose(constant.catch - constant.unreported_catch, 300, rtol=1e-5)
    assert constant.unreported_catch.mean() == pytest.approx(30, rel=0.05)
    table = mse.performance(crab.study.parent / "out").set_index(["procedure", "statistic"])
    assert table.value.sort_index()["constant", "mean_catch"].to_numpy() == pytest.approx(300)


def test_a_higher_size_limit_needs_a_higher_harvest_rate(results):
    rates = results.harvest_rate.isel(year=0)
    assert (rates.sel(procedure="raised") > rates.sel(procedure="constant")).all()


def test_the_report_says_that_the_data_are_simulated(crab, results):
    assert "simulated data" in (crab.study.parent / "out" / "report.html").read_text().lower()
