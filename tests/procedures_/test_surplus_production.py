"""All data here are simulated. The reference is SciPy, on a likelihood written out afresh."""

import numpy as np
import pytest
from scipy.optimize import brentq, minimize, minimize_scalar

from mse import InputError, Observations
from procedures.surplus_production import surplus_production

CATCH = np.interp(range(32), [0, 12, 20, 31], [20, 125, 45, 70])


def biomass(r, size, catch, n=2.0, first=1.0):
    path = [first * size]
    for taken in catch:
        b = path[-1]
        growth = np.log(size / b) if n == 1 else (1 - (b / size) ** (n - 1)) / (n - 1)
        path.append(max(b + r * b * growth - taken, 1e-9))
    return np.array(path)


def loss(path, indices):
    total = 0
    for index in indices:
        errors = np.log(index / path[: len(index)])[~np.isnan(index)]
        mean_square = errors.var()
        variance = max(mean_square, 0.05**2)
        total += errors.size * (np.log(variance) + mean_square / variance) / 2
    return total


def observe(catch, *indices, end=2024, state=None):
    """Each index is (replicate, year), from the year of the first catch."""
    count, years = len(indices[0]), np.arange(end - len(catch), end)
    return Observations(
        end,
        np.full(count, 50.0),
        np.tile(catch, (count, 1)),
        years,
        {f"series_{number}": index for number, index in enumerate(indices)},
        years[: indices[0].shape[1]],
        {} if state is None else state,
    )


def noisy(path, count, sd=0.12, seed=0, gaps=0.0):
    random = np.random.default_rng(seed)
    index = 0.002 * path * np.exp(sd * random.standard_normal((count, len(path))))
    return np.where(random.random(index.shape) < gaps, np.nan, index)


@pytest.mark.parametrize(
    ("keys", "n"),
    [
        ({}, 2),
        ({"shape": "fox"}, 1),
        ({"shape": 2.6}, 2.6),
        ({"initial_depletion": 0.7}, 2),
        ({"estimate_initial_biomass": True}, 2),
        ({"r_prior": 0.2, "r_prior_sd": 0.1, "k_prior": 2000, "k_prior_sd": 0.3}, 2),
    ],
)
def test_fits_agree_with_scipy_one_at_a_time(keys, n):
    """Two indices with gaps, the last of them two years before the TAC."""
    estimated = keys.get("estimate_initial_biomass", False)
    first = 0.7 if estimated else keys.get("initial_depletion", 1.0)
    truth = biomass(0.18 * n, 1100, CATCH, n, first)[:-2]
    indices = [noisy(truth, 4, gaps=0.15), 300 * noisy(truth, 4, 0.25, seed=1, gaps=0.5)]
    obs = observe(CATCH, *indices)
    tac = surplus_production(obs, multiplier=0.8, threshold=0.9, limit=0.2, **keys)
    for replicate in range(4):

        def objective(logs, replicate=replicate):
            path = biomass(*np.exp(logs[:2]), CATCH, n, np.exp(logs[2]) if estimated else first)
            scores = (logs[:2] - np.log([0.2, 2000])) / [0.1, 0.3] * ("r_prior" in keys)
            return loss(path, [index[replicate] for index in indices]) + scores @ scores / 2

        start = np.log([0.18 * n, 1100, first][: 2 + estimated])
        found = minimize(objective, start, method="Nelder-Mead", options={"xatol": 1e-6})
        r, size, *start = np.exp(found.x)
        now = biomass(r, size, CATCH, n, start[0] if estimated else first)[-1]
        share = np.clip((now / size - 0.2) / 0.7, 0, 1)
        mine = [obs.state["r"][replicate], obs.state["K"][replicate], tac[replicate]]
        assert mine == pytest.approx([r, size, 0.8 * share * r / n * now], rel=1e-4)


def test_a_stock_near_collapse_is_still_fitted():
    """Here the valley is too narrow for SciPy's searches, so the reference is a profile over r."""
    catch, stock = [], 1000.0
    for harvest in np.interp(range(45), [0, 25, 44], [0.05, 0.25, 0.7]):
        catch.append(harvest * stock)
        stock += 0.4 * stock * (1 - stock / 1000) - catch[-1]
    assert stock < 30
    index = noisy(biomass(0.4, 1000, catch)[:-1], 2)
    obs = observe(np.array(catch), index)
    assert surplus_production(obs).tolist() == [0, 0]

    def profile(r, replicate):
        least = brentq(lambda size: biomass(r, size, catch)[-2] - 0.1, 300, 5000)

        def objective(excess):
            return loss(biomass(r, least + np.exp(excess), catch), [index[replicate]])

        return minimize_scalar(objective, bounds=(-15, 5), method="bounded").fun

    for replicate in range(2):
        best = minimize_scalar(profile, bounds=(0.2, 0.6), args=(replicate,), method="bounded")
        assert obs.state["r"][replicate] == pytest.approx(best.x, rel=1e-3)


@pytest.mark.parametrize("interval", [1, 3])
def test_a_warm_start_changes_no_answer(interval):
    index, state = noisy(biomass(0.36, 1100, CATCH)[:-1], 30, 0.3, gaps=0.1), {}
    for length in range(22, 33, interval):
        seen = {"end": 1992 + length}
        data = CATCH[:length], index[:, : length - 1]
        warm = surplus_production(observe(*data, **seen, state=state))
        assert np.array_equal(warm, surplus_production(observe(*data, **seen)), equal_nan=True)
    assert np.isfinite(warm).all()


def test_a_replicate_does_not_depend_on_the_others():
    index = noisy(biomass(0.36, 1100, CATCH)[:-1], 12, 0.3, gaps=0.3)
    together = surplus_production(observe(CATCH, index))
    alone = [surplus_production(observe(CATCH, row[None]))[0] for row in index]
    assert together == pytest.approx(alone, rel=1e-12)


def test_units_change_nothing():
    index = noisy(biomass(0.36, 1100, CATCH)[:-1], 5)
    tonnes = surplus_production(observe(CATCH, index))
    assert surplus_production(observe(CATCH * 1e6, index / 1e4)) == pytest.approx(tonnes * 1e6)


def test_a_replicate_with_no_fit_fails_alone():
    index = noisy(biomass(0.36, 1100, CATCH)[:-1], 4)
    index[1], index[2, 3:] = np.nan, np.nan
    index[3] = np.interp(range(32), [0, 13, 21, 31], [1, 2, 1.5, 2])  # It rises with the catch.
    obs = observe(CATCH, index)
    assert np.isnan(surplus_production(obs)).tolist() == [False, True, True, True]
    assert "k_prior" in obs._errors[0]
    assert np.isfinite(surplus_production(observe(CATCH, index), k_prior=1000)[3])


@pytest.mark.parametrize("years", [0, 1, 2])
def test_the_first_years_of_a_fishery_give_no_fit(years):
    assert np.isnan(surplus_production(observe(CATCH[:2], np.ones((3, years))))).all()


def test_series_chooses_among_the_indices():
    truth = biomass(0.36, 1100, CATCH)[:-1]
    first, second = noisy(truth, 3), noisy(truth, 3, seed=1)
    chosen = surplus_production(observe(CATCH, first, second), series="series_1")
    assert chosen.tolist() == surplus_production(observe(CATCH, second)).tolist()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"limit": 0.5}, "less than threshold"),
        ({"initial_depletion": 0.5, "estimate_initial_biomass": True}, "not both"),
        ({"series": ["series_9"]}, "no index 'series_9'"),
    ],
)
def test_settings_that_conflict_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        surplus_production(observe(CATCH, np.ones((1, 32))), **keys)


def test_replicates_with_the_same_data_get_the_answer_of_one():
    index = noisy(biomass(0.36, 1100, CATCH)[:-1], 2, gaps=0.2)
    shared = surplus_production(observe(CATCH, index[[0, 0, 0]]))
    assert shared.tolist() == [surplus_production(observe(CATCH, index))[0]] * 3
