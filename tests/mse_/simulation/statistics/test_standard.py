"""Each statistic against its written definition, worked out from the stored trajectories."""

import numpy as np
import pytest

import mse

PLATEAU = {"rule": "index_plateau", "closure": 0.07, "plateau_start": 0.09, "plateau": 900}


@mse.statistic("Best catch", units="{catch}", summary="median")
def best_catch(outcome):
    """The highest catch of any year."""
    return outcome.catch.max(axis=1)


def test_every_statistic_over_a_weighted_reference_set(reference):
    models = {"a": {"weight": 3}, "b": {"future": {"mortality_increase": 0.5}}}
    exact = {"index_noise": 0.0, "index_autocorrelation": 0.0, "unreported_catch": 0.25}
    study = reference.with_changes(
        operating_models=models,
        trials={"ignored": {"future": {"mortality_increase": 3}}},
        future=exact,
        procedures={"wild": PLATEAU | {"interval": 4}},
        statistics={"limit": 0.15, "short_term": 3, "extra": [best_catch]},
    )
    results = mse.run(study, jobs=1)
    pool = {"om": ["a", "a", "a", "b"]}
    future = results.sel(pool).squeeze(drop=True).load()
    past = mse.open_results(results, "history").sel(pool).load()
    reported, below = future.catch / 1.25, future.depletion < 0.15
    tac = np.insert(future.tac.values, 0, 382, axis=-1)
    green = (future.spawning_biomass >= past.biomass_at_msy) & (
        future.harvest_rate <= past.harvest_at_msy
    )
    missed = (1.25 * future.tac - future.catch).sum("year")
    expected = {
        "mean_catch_short_term": reported.sel(year=slice(2007, 2009)).mean(),
        "mean_catch": reported.mean(),
        "tac_change": (abs(np.diff(tac)).sum(-1) / tac[..., :-1].sum(-1)).mean(),
        "final_depletion": future.depletion.sel(year=2026).median(),
        "lowest_depletion": future.depletion.min("year").median(),
        "median_biomass_ratio": (
            future.spawning_biomass[..., -1] / past.spawning_biomass[..., -1]
        ).median(),
        "kobe_green": green.mean(),
        "risk_mean_annual": below.mean(),
        "risk_at_least_once": below.any("year").mean(),
        "risk_worst_year": below.mean(["om", "replicate"]).max(),
        "closures": (future.tac == 0).mean(),
        "catch_shortfall": (missed / (1.25 * future.tac.sum("year"))).mean(),
        "best_catch": future.catch.max("year").median(),
    }
    found = mse.performance(results).query("om == 'reference_set'").set_index("statistic").value
    for name, value in expected.items():
        assert float(value) > 0, name
        assert found[name] == pytest.approx(float(value)), name
    assert found.keys().difference(expected).tolist() == ["cpue_ratio", "rule_failures"]
    labels = mse.open_results(results, "summary").long_name.to_series()
    assert labels["risk_worst_year"] == "Risk below 15% of unfished, worst year"


def test_cpue_relative_to_today_follows_the_truth_not_the_creep(reference):
    """In this family the index follows the biomass itself."""
    study = reference.with_changes(
        model={"family": "replacement_yield", "initial_harvest": 0.1},
        data={"catch_at_age": False},
        future={"catchability_creep": 0.1},
        procedures={"fixed": {"rule": "constant_catch", "catch": 200}},
    )
    found = mse.performance(mse.run(study, jobs=1)).groupby("statistic").value.first()
    assert found["cpue_ratio"] == pytest.approx(found["median_biomass_ratio"])


@pytest.mark.parametrize(
    ("score", "cause"), [(lambda o: o.tac, "gave shape"), (lambda o: o.nothing, "failed")]
)
def test_a_faulty_statistic_is_named(reference, score, cause):
    score.__name__ = "mine"
    study = reference.with_changes(statistics={"extra": [mse.statistic("Mine")(score)]})
    with pytest.raises(mse.InputError, match=f"Statistic 'mine' {cause}"):
        mse.run(study.with_procedure("wild", **PLATEAU), jobs=1)
