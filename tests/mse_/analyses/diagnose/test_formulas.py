"""Small cases, worked out directly."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest

from mse._analyses.diagnose import residuals, retrospective, self_test
from mse.modelling._built import BuiltModel


def test_mohns_rho_compares_each_peels_last_year_with_the_full_fit():
    """(90 / 80 - 1 + 120 / 100 - 1 + 114 / 120 - 1) / 3 = (0.125 + 0.2 - 0.05) / 3."""
    biomass = [[150, 120, 100, 80, 70], [1, 1, 1, 90], [1, 1, 120], [1, 114]]
    rows = [(p, True, 2000 + y, b) for p, line in enumerate(biomass) for y, b in enumerate(line)]
    peels = pd.DataFrame(rows, columns=["peel", "converged", "year", "spawning_biomass"])
    (check,) = retrospective.judge_peels(peels)
    assert (check.value, check.verdict) == (pytest.approx(0.275 / 3), "pass")
    peels.loc[peels.peel == 2, "converged"] = False
    (check,) = retrospective.judge_peels(peels)
    assert (check.verdict, check.note[:29]) == ("warn", "1 of 3 peels did not converge")


def test_mase():
    """In doublings, the model is out by 1, 0 and 1, and the naive forecast by 1, 2 and 2."""
    assert retrospective.mase([2, 8, 2], [4, 8, 1], naive=[1, 2, 8]) == pytest.approx(2 / 5)


@pytest.mark.parametrize(
    "signs", ["++++----", "++--+-----", "+-+-+-+-+", "-+++++++++", "+--++-++-"]
)
def test_the_runs_test_matches_a_count_of_every_order(signs):
    def runs(places):
        return 1 + sum((n in places) != (n + 1 in places) for n in range(len(signs) - 1))

    above = [place for place, sign in enumerate(signs) if sign == "+"]
    every = np.array([runs(places) for places in combinations(range(len(signs)), len(above))])
    found = residuals.runs_test([0, *(float(f"{sign}1") for sign in signs)])
    assert found == (runs(above), pytest.approx((every <= runs(above)).mean()))


def test_a_composition_that_is_always_too_old_fails():
    """Its mean class is 0.7, and is fitted as 0.5. Eight tosses all agree twice in 256 times."""
    cells = [(y, *cell) for y in range(8) for cell in ((0, 0.3, 0.5), (1, 0.7, 0.5))]
    table = pd.DataFrame(cells, columns=["year", "position", "observed", "fitted"])
    table = table.assign(source="ages", kind="composition")
    assert list(residuals.yearly_residuals(table)) == pytest.approx([0.2] * 8)
    (check,) = residuals.judge(table)
    assert (check.value, check.verdict) == (2 / 256, "fail")
    assert residuals.judge(table[table.year > 0])[0].verdict == "untested"


def self_test_checks(estimates):
    columns = {"simulation": range(len(estimates)), "converged": ~np.isnan(estimates)}
    table = pd.DataFrame(columns).assign(quantity="msy", truth=100, estimate=estimates, se=5)
    return [(check.value, check.verdict) for check in self_test.judge(table)]


def test_bias_and_coverage_leave_out_refits_that_did_not_converge():
    """The errors are -9, 2, 4 and 11; the intervals reach 9.8 to each side."""
    checks = self_test_checks([91, 102, 104, 111, np.nan])
    assert checks == [(0.8, "warn"), (pytest.approx(0.03), "pass"), (0.75, "warn")]


def test_a_bias_does_not_fail_on_too_few_simulations():
    assert self_test_checks([130] * 3)[1] == (0.3, "warn")
    assert self_test_checks([130] * 6)[1] == (0.3, "fail")


def test_simulated_ages_are_as_noisy_as_the_real_ones(reference):
    """The self-test rests on it. From 143 cells, an SD has a standard error of 6%."""
    model = reference._record.models[0].model
    values = BuiltModel.of(model).parameters.values(BuiltModel.of(model).parameters.start[:, None])
    ages, random = BuiltModel.of(model).sources[-1], np.random.default_rng(0)
    real = ages.observed[..., None]
    predicted = np.broadcast_to(np.nanmean(real, axis=0), real.shape)

    def spread(observed):
        return ages.quantities(observed, predicted, values)["sigma_catch_at_age"][0]

    simulated = [spread(ages.simulate(real, predicted, values, random)) for _ in range(100)]
    assert np.array(simulated) / spread(real) == pytest.approx(1, abs=0.3)
