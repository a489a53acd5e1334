"""Scenarios and management measures in projection."""

import numpy as np
import pandas as pd
import pytest

from mse.modelling import Noise
from operating_models.size_structured.future import SizeFuture

RECRUITING_CELLS = 30


@pytest.mark.parametrize(
    ("future", "catches"),
    [
        ({}, [1650, 550, 300, 500]),
        (
            {"fleet_shares": {"hoop": 0.6, "recreational": 0.4}, "poaching": 2, "size_limit": 85},
            [0, 1500, 1000, 1000],
        ),
    ],
)
def test_a_projected_year_is_what_history_would_have_been(
    script, west, frames, project, future, catches
):
    frames["catch"].loc[2009] = 2500
    frames["fleet_catch"].loc[2009] = pd.Series(catches, list(script.MODEL["fleets"]))
    frames["growth"].loc[2009] = west.model.growth.past[1989 - 1910 :].mean(axis=0)
    fleets = dict(script.MODEL["fleets"])
    for name in ("trap", "hoop", "recreational") if "size_limit" in future else ():
        limits = [*fleets[name]["limits"], {"year": 2009, "size": 85}]
        fleets[name] = fleets[name] | {"limits": limits}
    frames["growth"].loc[2008, "female"] = west.model.growth.past[-1, 1]
    longer = script.build(frames, fleets=fleets).reconstruct(west.values, None)
    projected = project(2500, years=1, **future)
    np.testing.assert_allclose(projected.state[0], longer.state, rtol=1e-9, atol=1e-6)
    for name, index in longer.years.indices.items():
        assert projected.indices[0][name] == pytest.approx(index[-1])
    assert projected.other_catch[0, 0] == pytest.approx(catches[3])


def test_sharing_the_tac_leaves_no_rounding_error_to_pass_for_a_shortfall(project):
    catches = np.linspace(100, 2000, 50)
    assert (project(catches, replicates=50).catch == catches).all()


def test_poaching_goes_on_when_the_fishery_is_closed(project):
    years = project(0.0, replicates=1000, years=2, poaching_sd=0.2)
    assert not years.catch.any()
    assert years.other_catch.mean() == pytest.approx(500, rel=0.015)
    assert np.log(years.other_catch).std() == pytest.approx(0.2, rel=0.06)


@pytest.mark.parametrize(
    ("level", "expected"),
    [
        ("settled", (1.0e8 * 2.1e8 * 1.8e8 * 1.3e8) ** 0.25),
        ("pristine", 5.2e8),
        ("median", 1.8e8),
        ("highest", 2.1e8),
        ("lowest", 1.0e8),
    ],
)
def test_recruitment_levels(project, level, expected):
    years = project(recruitment_level=level, recruitment_level_years=(1975, 1995))
    assert years.recruitment == pytest.approx(RECRUITING_CELLS * expected)


def test_random_recruitment_has_its_mean_on_the_level(project):
    recruits = project(replicates=1000, years=4, recruitment_level="pristine").recruitment
    assert recruits.mean() == pytest.approx(RECRUITING_CELLS * 5.2e8, rel=0.025)
    assert np.log(recruits).std() == pytest.approx(0.45, rel=0.04)


def test_cohorts_after_the_last_knot_are_random(west):
    values = {name: np.repeat(value, 5, axis=-1) for name, value in west.values.items()}
    recruits = west.model.reconstruct(values, Noise((1,), 0, 5)).years.recruitment
    assert west.model.data.years[np.ptp(recruits, axis=1) > 1].tolist() == list(range(2001, 2009))


def test_growth_recovers_in_a_line_to_that_of_earlier_years(west):
    past = west.model.growth.past
    low, high = past[1989 - 1910 :].mean(axis=0), past[1966 - 1910 : 1987 - 1910].mean(axis=0)
    future = SizeFuture(growth_target=(1966, 1986), growth_change_years=4)
    expected = low + np.array([[0.25], [0.5], [0.75], [1], [1]]) * (high - low)
    assert west.model.growth.expected(future, 5) == pytest.approx(expected)


def test_random_growth_has_its_spread_and_shares_a_few_matrices(west):
    future = SizeFuture(growth_target=3.0, growth_sd=0.4, growth_autocorrelation=0.6)
    matrices, chosen = west.model.growth.future(future, Noise((1,), 0, 4000), 5)
    assert len(matrices.blocks[0]) == 13
    at_70_mm = np.array(
        [matrices.whole(level).shares[0, 69] @ np.arange(-69, 131) for level in range(13)]
    )
    increments = at_70_mm[chosen]
    assert increments.mean() == pytest.approx(3.0, abs=0.02)
    assert increments.std() == pytest.approx(0.4, rel=0.03)
    assert np.corrcoef(increments[:-1].ravel(), increments[1:].ravel())[0, 1] == pytest.approx(
        0.6, abs=0.03
    )


def test_a_die_off_strikes_once(project):
    struck = project(0.0, poaching=0, die_off={"year": 2010, "share": 0.25, "from_size": 75})
    ratio = (struck.spawning_biomass / project(0.0, poaching=0).spawning_biomass)[:, 0]
    assert ratio[:2] == pytest.approx([1, 0.75])
    assert 0.75 < ratio[2] < 1


def test_a_fleet_with_nothing_legal_takes_nothing(west):
    noise, years = Noise((), 0, 1, silent=True), np.array([2009])
    advance = west.model.project(west.values, west.history, SizeFuture(), noise, years)
    juveniles = west.history.state * (west.model.settings.sizes.classes < 70)[:, None]
    state, year = advance(juveniles, 0, np.array([2000.0]))
    assert (year.catch, year.other_catch) == (0, 500)
    assert year.cap_usage > 1
    assert np.isfinite(state).all()
