from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize_scalar

from mse import InputError
from mse._simulation.observations import Observations
from procedures.replacement_yield import replacement_yield

DATA = Path(__file__).parents[2] / "data"


def observations(catch, index, first_catch_year=2000, first_index_year=2000):
    catch, index = np.atleast_2d(catch), np.atleast_2d(index)
    catch_years = first_catch_year + np.arange(catch.shape[1])
    index_years = first_index_year + np.arange(index.shape[1])
    return Observations(
        catch_years[-1] + 1, catch[:, -1], catch, catch_years, {"cpue": index}, index_years
    )


def real(folder, index_file, catch_column, index_column):
    catch = pd.read_csv(DATA / folder / "catch.csv", index_col="year")[catch_column]
    index = pd.read_csv(DATA / folder / index_file, index_col="year")[index_column]
    return observations(catch.to_numpy(), index.to_numpy(), catch.index[0], index.index[0])


def scipy_fit(catch, index, initial_harvest):
    """One replicate, by a grid and then Brent's method. Both series start in one year."""
    seen = np.flatnonzero(index > 0)
    elapsed = np.arange(seen[-1] - seen[0] + 1)
    first = catch[seen[0]] / initial_harvest
    unproductive = first - np.r_[0, np.cumsum(catch[seen[0] : seen[-1]])]
    least = np.max(-unproductive[1:] / elapsed[1:])

    def misfit(log_excess):
        biomass = unproductive + np.multiply.outer(least + np.exp(log_excess), elapsed)
        return np.var(np.log(biomass[..., seen - seen[0]] / index[seen]), axis=-1)

    grid = np.log(first) + np.linspace(-24, 8, 321)
    best = grid[np.argmin(misfit(grid))]
    bounds = (best - 0.1, best + 0.1)
    return max(least + np.exp(minimize_scalar(misfit, bounds=bounds, options={"xatol": 1e-9}).x), 0)


def simulated(seed, years, missing, replicates=150):
    """Wandering catches and indices, from booms to collapses, that the model need not fit."""
    random = np.random.default_rng(seed)

    def wander(sd):
        trend = random.normal(0, sd / 2, (replicates, 1))
        return np.exp(np.cumsum(trend + random.normal(0, sd, (replicates, years)), axis=1))

    catch, index = 100 * wander(0.1), wander(0.2)
    gaps = random.random(index.shape) < missing
    gaps[:, [1, years // 2 + 1]] = False
    return catch, np.where(gaps, np.nan, index)


PUBLISHED = pd.read_csv(DATA / "tristan_group" / "published_yields.csv").query("island != 'total'")


@pytest.mark.parametrize("row", list(PUBLISHED.itertuples()), ids=lambda row: row.island)
def test_it_gives_the_published_yields(row):
    obs = real("tristan_group", "cpue_2010.csv", row.island, row.island)
    tac = replacement_yield(obs, initial_harvest=row.initial_harvest)
    assert tac == pytest.approx([row.estimate], abs=0.15)


def test_it_recovers_production_from_exact_data():
    catch = np.array([50.0, 80, 20, 65, 70, 40])
    biomass = 50 / 0.25 + np.r_[0, np.cumsum(57 - catch[:-1])]
    obs = observations(catch, 0.003 * biomass)
    assert replacement_yield(obs, initial_harvest=0.25, multiplier=0.8) == pytest.approx(0.8 * 57)


@pytest.mark.parametrize("initial_harvest", [0.05, 0.3, 0.7])
@pytest.mark.parametrize(("years", "missing"), [(5, 0), (12, 0.3), (50, 0), (50, 0.3)])
def test_it_agrees_with_scipy(initial_harvest, years, missing):
    catch, index = simulated(1, years, missing)
    tac = replacement_yield(observations(catch, index), initial_harvest=initial_harvest)
    expected = [scipy_fit(*pair, initial_harvest) for pair in zip(catch, index, strict=True)]
    np.testing.assert_allclose(tac, expected, rtol=1e-5, atol=1e-4)


@pytest.mark.parametrize("missing", [0, 0.3])
def test_a_replicate_alone_gets_the_same_answer(missing):
    catch, index = simulated(2, 30, missing, replicates=60)
    together = replacement_yield(observations(catch, index), initial_harvest=0.3)
    alone = [
        replacement_yield(observations(*pair), initial_harvest=0.3)[0]
        for pair in zip(catch, index, strict=True)
    ]
    np.testing.assert_array_equal(together, alone)


def test_units_change_no_decision():
    catch, index = simulated(3, 20, 0.2)
    tonnes = replacement_yield(observations(catch, index), initial_harvest=0.3)
    grams = replacement_yield(observations(catch * 1e6, index * 1e-5), initial_harvest=0.3)
    np.testing.assert_allclose(grams / 1e6, tonnes, rtol=1e-8, atol=1e-8)


@pytest.mark.parametrize(("window", "first"), [(None, 1977), (10, 1996), (100, 1977)])
def test_a_window_counts_back_from_the_last_index_year(window, first):
    obs = real("south_coast", "cpue.csv", "catch", "cpue")
    catch, index = obs.catch[0, first - 1973 :], obs.index[0, first - 1977 :]
    tac = replacement_yield(obs, initial_harvest=0.15, window=window)
    assert tac == pytest.approx(scipy_fit(catch, index, 0.15))


def test_the_fit_starts_with_the_first_year_that_has_a_catch_and_an_index():
    catch, index = np.array([0.0, 9, 10, 12, 11, 9]), np.array([3.0, 0, 1, 1.2, 1.1, 1.4])
    tac = replacement_yield(observations(catch, index), initial_harvest=0.5)
    assert tac == pytest.approx(scipy_fit(catch[2:], index[2:], 0.5))


def test_too_few_data_give_nan_in_that_replicate_only():
    nan = np.nan
    index = np.array([[1, 1, 1], [1, nan, nan], [nan, nan, 1], [nan, nan, nan], [1, 1, 1]])
    catch = np.array([[10.0] * 3] * 4 + [[0.0] * 3])
    tac = replacement_yield(observations(catch, index), initial_harvest=0.5)
    np.testing.assert_allclose(tac, [10, nan, nan, nan, nan])


def test_no_index_years_give_nan():
    obs = observations(np.ones(3), np.empty(0))
    assert np.isnan(replacement_yield(obs, initial_harvest=0.5, window=3)).all()


def test_an_unknown_series_is_named():
    with pytest.raises(InputError, match="no index 'cpeu'"):
        replacement_yield(observations(np.ones(3), np.ones(3)), initial_harvest=0.5, series="cpeu")


def test_an_adjustment_multiplies_the_index_from_its_year_on():
    catch = np.array([9.0, 50, 80, 20, 65, 70])
    biomass = np.r_[1, 50 / 0.25 + np.r_[0, np.cumsum(57 - catch[1:-1])]]
    obs = observations(catch, biomass * [1, 1, 1, 0.8, 0.8, 0.8])
    adjustments = ({"first_year": 2003, "factor": 1.25},)
    tac = replacement_yield(obs, initial_harvest=0.25, window=5, index_adjustments=adjustments)
    assert tac == pytest.approx(57)


def test_a_collapsed_index_gives_the_least_production_that_keeps_the_stock_alive():
    index = [1, 0.5, 1e-40, 1e-100]
    tac = replacement_yield(observations([30.0, 60, 90, 10], index), initial_harvest=0.5)
    assert tac == pytest.approx((30 + 60 + 90 - 60) / 3)
