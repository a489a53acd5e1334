"""Statistics over stated years, and limits in other terms, worked out from the trajectories."""

import numpy as np
import pytest

import mse

RULE = {"p": {"rule": "index_target", "target": 62, "gain": 1.0}}
PERIODS = {"early": [2021, 2023], "late": [2026, 2030]}


@pytest.mark.parametrize("limit", [0.45, {"K": 0.45}, {"biomass": 450}, {"b_msy": 0.9}])
def test_a_periods_statistics_are_those_of_its_years(toy, limit):
    statistics = {"limit": limit, "periods": PERIODS}
    results = toy.run(toy(RULE, statistics=statistics, years=12, replicates=200))
    past, whole = mse.open_results(results, "history").squeeze(), results.squeeze()
    late = whole.sel(year=slice(2026, 2030))
    ((kind, share),) = limit.items() if isinstance(limit, dict) else [("K", limit)]
    scale = {"K": past.unfished_biomass, "biomass": 1, "b_msy": past.biomass_at_msy}[kind]
    below = late.spawning_biomass < share * scale
    green = (late.spawning_biomass >= past.biomass_at_msy) & (
        late.harvest_rate <= past.harvest_at_msy
    )
    tac = whole.tac.sel(year=slice(2025, 2030)).values
    assert 0.02 < below.mean() < 0.98
    for name, value in {
        "kobe_green": green.mean(),
        "risk_worst_year": below.mean("replicate").max(),
        "risk_at_least_once": below.any("year").mean(),
        "risk_mean_annual": below.mean(),
        "mean_catch": late.catch.mean(),
        "final_depletion": late.depletion.sel(year=2030).median(),
        "tac_change": (abs(np.diff(tac)).sum(1) / tac[:, :-1].sum(1)).mean(),
    }.items():
        assert toy.statistic(results, f"{name}_late") == pytest.approx(float(value))


def test_they_serve_as_targets_and_objectives_and_the_report_shows_those(toy, tmp_path):
    tune = {"parameter": "catch", "bounds": [0, 90], "statistic": "mean_catch_early", "target": 42}
    study = toy(
        {"p": {"rule": "constant_catch", "tune": tune}},
        statistics={"periods": PERIODS, "limit": {"biomass": 300}},
        objectives={"risk_worst_year_late": {"max": 0.05}},
        years=10,
    )
    with mse.run(study, tmp_path, jobs=1) as results:
        assert np.allclose(results.tac, 42, rtol=1e-4)
    found = mse.stress(study, threats={"unreported_catch": (0, 5)}, jobs=1).iloc[0]
    assert (found.statistic, found.outcome) == ("risk_worst_year_late", "breaks")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Risk below 300 t, worst year, 2026 to 2030" in page
    assert "Mean catch, 2021 to 2023" in page
    assert "Mean catch, 2026 to 2030" not in page


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"periods": {"late": [2024, 2026]}}, "within 2021 to 2025"),
        ({"periods": {"late": [2024, 2022]}}, "a first and a last year"),
        ({"periods": {"short_term": [2021, 2022]}}, "second statistic named mean_catch_short_term"),
        ({"periods": {"a/b": [2021, 2022]}}, "use letters"),
        ({"limit": {"biomass": 5, "b_msy": 0.4}}, "give one of"),
        ({"limit": {"bmsy": 0.4}}, "Did you mean 'b_msy'"),
        ({"limit": 106000}, "biomass = 106000"),
    ],
)
def test_mistakes_are_named(toy, keys, cause):
    with pytest.raises(mse.InputError, match=cause):
        toy(RULE, statistics=keys)
