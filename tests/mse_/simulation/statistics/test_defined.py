"""Statistics that a study defines, held to the same sums on the stored trajectories."""

import numpy as np
import pytest

import mse
from mse._simulation.statistics.summary import Stratum, summarise

pytestmark = pytest.mark.filterwarnings("ignore::mse.StudyWarning")

LATE = slice(2010, 2014)


def quantile(values, level):
    return np.quantile(values, level, method="averaged_inverted_cdf")


def change(values, last):
    return abs(values / values.shift(year=1, fill_value=last) - 1)


BY_HAND = {
    "low": (
        {"of": "depletion", "years": [2010, 2014], "each": "min", "pooled": 0.05},
        lambda r, past: quantile(r.depletion.sel(year=LATE).min("year"), 0.05),
    ),
    "ever": (
        {"of": "spawning_biomass", "below": 2400, "each": "max"},
        lambda r, past: (r.spawning_biomass < 2400).any("year").mean(),
    ),
    "between": (
        {"of": "tac", "above": 350, "below": 400, "each": "sum"},
        lambda r, past: ((r.tac > 350) & (r.tac < 400)).sum("year").mean(),
    ),
    "worst": (
        {"of": "biomass_over_msy", "below": 1.3, "years": [2010, 2014], "pooled": "worst_year"},
        lambda r, past: (
            (r.spawning_biomass / past.biomass_at_msy < 1.3).sel(year=LATE).mean("replicate").max()
        ),
    ),
    "f": (
        {"of": "harvest_over_msy", "each": "geometric_mean", "pooled": "median"},
        lambda r, past: np.exp(np.log(r.harvest_rate / past.harvest_at_msy).mean("year")).median(),
    ),
    "aav": (
        {"of": "catch_change", "pooled": 0.9},
        lambda r, past: quantile(change(r.catch, 382).mean("year"), 0.9),
    ),
    "spread": (
        {"of": "catch_over_msy", "each": "sd"},
        lambda r, past: (r.catch / past.msy).std("year", ddof=1).mean(),
    ),
    "seen": (
        {"of": "observed_index", "each": "min"},
        lambda r, past: r.observed_index.min("year").mean(),
    ),
    "one_year": ({"of": "tac", "years": 2012}, lambda r, past: r.tac.sel(year=2012).mean()),
}


@pytest.fixture(scope="module")
def study(reference):
    define = {name: keys for name, (keys, _) in BY_HAND.items()}
    changes = {"statistics": {"define": define}, "future": {"missing_years": [2009]}, "years": 10}
    return reference.with_changes(**changes).with_procedure("slope", "index_slope")


def test_each_is_the_sum_done_by_hand(study):
    results = mse.run(study, jobs=1)
    found = mse.performance(results).query("om == 'base'").set_index("statistic").value
    with mse.open_results(results, "history") as past:
        for name, (_, by_hand) in BY_HAND.items():
            expected = float(by_hand(results.isel(om=0, procedure=0), past.isel(om=0)))
            assert expected > 0
            assert found[name] == pytest.approx(expected, rel=1e-12), name


@pytest.mark.parametrize("level", [0.05, 0.25, 0.9])
def test_a_quantiles_error_is_its_spread_over_seeds(level):
    strata = [Stratum.of(weight, np.arange(500)) for weight in (0.7, 0.3)]
    found = [
        summarise(
            level, list(np.random.default_rng(seed).lognormal([[0], [1]], 1, (2, 500))), strata
        )
        for seed in range(400)
    ]
    spread = np.std([each.value for each in found])
    assert np.mean([each.error for each in found]) == pytest.approx(spread, rel=0.15)


def test_one_can_be_tuned_to(study):
    goal = {"statistic": "low", "target": 0.22, "bounds": (100, 600), "parameter": "catch"}
    study = study.with_procedure("fixed", "constant_catch", catch=300)
    tuned = mse.tune(study, procedure="fixed", jobs=1, **goal)
    results = mse.run(study.with_procedure("fixed", "constant_catch", catch=tuned.value[0]), jobs=1)
    own = results.isel(om=0).sel(procedure="fixed")
    assert BY_HAND["low"][1](own, None) == pytest.approx(0.22, abs=0.002)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"of": "depleton"}, "Did you mean 'depletion'"),
        ({"of": "tac", "years": [1, 10]}, "within 2007 to 2026"),
        ({"of": "tac", "pooled": 5}, "a quantile between 0 and 1"),
        ({"of": "tac", "pooled": "worst_year"}, "needs a yes or no"),
        ({"of": "tac", "fleet": "all"}, 'narrows only of = "catch"'),
        ({"of": "catch", "fleet": "trawl"}, "no fleet 'trawl'"),
        ({"of": "tac", "above": 2, "below": 1}, "above must be less than below"),
    ],
)
def test_a_definition_that_cannot_be_meant_is_refused(reference, keys, cause):
    with pytest.raises(mse.InputError, match=cause):
        reference.with_changes(statistics={"define": {"mine": keys}})
