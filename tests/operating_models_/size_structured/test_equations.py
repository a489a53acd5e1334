"""The whole model against a second, plain reading of the paper, written for the West Coast alone.

Only the growth matrices are shared with the family; `test_growth.py` checks those.
"""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from mse._conditioning.fitting.objective import losses, real_observations
from mse.modelling._built import BuiltModel
from mse.modelling._noise import silence

SIZE = np.arange(1.0, 201)
MASS = 1e-6 * np.array([0.6518 * (SIZE / 10) ** 2.8990, 0.5869 * (SIZE / 10) ** 2.9729])
KNOTS = [1910, 1920, 1950, 1970, 1975, 1980, 1985, 1990, 1995, 2000]
GEARS = {"trap": "trap", "hoop": "hoop", "recreational": "hoop", "poaching": "hoop"}


def selectivity(truth, gear, year):
    """Section A.5: (sex, size)."""

    def curve(sex, at, scale, join=None, knots=()):
        half, steep, decline = (truth[f"{gear}_{sex}_{p}"] for p in ("l50", "steepness", "decline"))
        shape = np.exp(-decline * SIZE) / (1 + np.exp(-steep * (SIZE - half)))
        b = scale * shape / shape[at - 1]
        if join is None:
            return b
        heights = [0, *truth.get(f"{gear}_{sex}_selectivity", []), b[join - 1]]
        return np.where(join > SIZE, np.interp(SIZE, [45, *knots, join], heights), b)

    scale = truth[f"{gear}_female_scale"]
    if gear == "fims":
        heights = [0, *np.insert(truth["fims_female_selectivity"], 2, scale), 0]
        return np.array(
            [curve("male", 90, 1), np.interp(SIZE, [45, 57, 62, 67, 72, 77, 100], heights)]
        )
    scale = np.interp(year, [1976, 1990], [truth[f"{gear}_female_early_scale"], scale])
    if gear == "hoop":
        return np.array([curve("male", 90, 1, 70), curve("female", 75, scale, 70)])
    return np.array(
        [curve("male", 90, 1, 90, [60, 70, 80]), curve("female", 75, scale, 75, [55, 65])]
    )


def legal(fleet, year, part=2):
    if fleet == "poaching":
        return np.ones((2, 200), bool)
    if fleet == "recreational":
        limit = 89 if year < 1992 else 80
    else:
        limit = 89 if (year, part) < (1991, 2) else 75
    return np.array([limit <= SIZE, (limit <= SIZE) & (year != 1991)])


def steady(recruits, survival, growth):
    """Equations A3.2 and A12.2."""
    inverses = np.linalg.inv(np.eye(200) - survival[:, :, None] * growth)
    return recruits * (SIZE <= 15) @ inverses


@pytest.fixture(scope="module")
def paper(script, west):
    """Sections A.1 to A.10, year by year."""
    truth, growth, catches = script.TRUTH, west.model.growth, script.history()["fleet_catch"]
    at_knots = [truth["R0"], *(truth[f"R{year}"] for year in KNOTS[1:])]
    settled = np.prod(at_knots[5:9]) ** 0.25
    survival = np.array(
        [np.interp(SIZE, [1, 60], [0.1, s]) for s in (0.9, truth["female_survival"])]
    )
    numbers, by_year, rates = (
        steady(truth["R0"], survival, growth.matrix(growth.past[0]).shares),
        {},
        [],
    )
    for year, level in zip(range(1910, 2009), growth.past, strict=True):
        by_year[year], escaping = numbers, 1.0
        for part, suffix in enumerate(["", " part 2"] if year == 1991 else [""], 1):
            p = 0
            for fleet, gear in GEARS.items():
                b, kept = selectivity(truth, gear, year), legal(fleet, year, part)
                catch = catches.loc[year].get(fleet + suffix, 0)
                p = p + b * np.where(kept, 1, 0.1) * catch / (numbers * b * MASS)[kept].sum()
            numbers, escaping = numbers * (1 - p), escaping * (1 - p.max())
        rates.append(1 - escaping)
        recruits = np.interp(year + 1, [*KNOTS, 2005], [*at_knots, settled])
        grown = np.einsum("si,sij->sj", numbers * survival, growth.matrix(level).shares)
        numbers = grown + recruits * (SIZE <= 15)
    return SimpleNamespace(
        numbers=by_year, next=numbers, rates=rates, survival=survival, settled=settled, truth=truth
    )


def sampled(paper, series, year):
    gear = "trap" if series == "sublegal" else series
    met = selectivity(paper.truth, gear, year) * paper.numbers[year]
    return met * legal(series, year) if series in GEARS else met


def loss_at_truth(model, values):
    free = [p.scaled(values[p.name][..., 0]) for p in BuiltModel.of(model).parameters.free]
    found = losses(
        BuiltModel.of(model), np.concatenate(free)[:, None], real_observations(BuiltModel.of(model))
    )
    return {name: float(loss[0]) for name, loss in found.items()}


def test_the_catch_at_size_is_what_the_fleets_under_the_tac_land(west, paper):
    shares = {"trap": 0.5, "hoop": 0.3, "recreational": 0.2}
    future, year = west.model.future_type(fleet_shares=shares), np.array([2009])
    dynamics = west.model.project(west.values, west.history, future, silence(), year)
    expected = 0
    for fleet, share in shares.items():
        met = selectivity(paper.truth, GEARS[fleet], 2009) * paper.next * legal(fleet, 2009)
        expected = expected + met.sum(axis=0) * share * 2000 / (met * MASS).sum()
    landed = dynamics.catch_lengths(west.history.state, 0, np.array([2000.0]))
    np.testing.assert_allclose(landed[:, 0], expected, 1e-8, 1e-6)
    assert west.model.length_classes().tolist() == [*(SIZE - 0.5), 200.5]
    assert dynamics.catch_at(west.history.state, 0, np.array([0.001])) == 0  # Poachers take more.


def test_numbers_biomass_and_harvest_follow_the_paper(west, paper):
    expected, years = np.array(list(paper.numbers.values())), west.history.years
    np.testing.assert_allclose(west.history.detail.reshape(-1, 2, 200), expected, 1e-9, 1e-5)
    biomass = (expected * MASS)[..., SIZE >= 75].sum(axis=(1, 2))
    assert years.spawning_biomass[:, 0] == pytest.approx(biomass, rel=1e-9)
    assert years.harvest_rate[:, 0] == pytest.approx(paper.rates, rel=1e-9)


@pytest.mark.parametrize("series", ["trap", "hoop", "fims"])
def test_cpue_likelihood(west, paper, frames, series):
    observed, weights = frames["indices"][series].dropna(), SIZE >= 60 if series == "fims" else MASS
    errors = np.log(
        observed / [(sampled(paper, series, y) * weights).sum() for y in observed.index]
    )
    expected = len(errors) * (np.log(errors.std(ddof=0)) + 0.5)
    assert loss_at_truth(west.model, west.values)[series] == pytest.approx(expected)


@pytest.mark.parametrize("series", ["trap", "hoop", "fims", "sublegal"])
def test_size_likelihood_with_plus_and_minus_groups(west, paper, frames, series):
    cells = []
    for year, row in frames[f"sizes_{series}"].iterrows():
        for sex, met in zip(("male", "female"), sampled(paper, series, year), strict=True):
            counts = row.filter(regex=f"^{sex}").to_numpy()
            if not counts.any():
                continue
            in_bins = np.add.reduceat(met, [0, *range(49, 44 + 5 * counts.size, 5)])
            bins = list(np.column_stack([counts / counts.sum(), in_bins / met.sum()]))
            while small := [i for i, (share, _) in enumerate(bins) if share < 0.01 - 1e-12]:
                fullest = np.argmax([share for share, _ in bins])
                outermost, inward = (small[0], 1) if small[0] < fullest else (small[-1], -1)
                bins[outermost + inward] = bins[outermost + inward] + bins[outermost]
                del bins[outermost]
            cells += bins
    observed, predicted = np.array(cells).T
    squares = predicted * np.log(observed / predicted) ** 2
    sd = np.sqrt(squares.mean())
    expected = 0.1 * (np.log(sd / np.sqrt(predicted)) + squares / (2 * sd**2)).sum()
    assert loss_at_truth(west.model, west.values)[f"sizes_{series}"] == pytest.approx(expected)


@pytest.mark.parametrize("given_size", [None, 250])
def test_percent_females_likelihood_with_samples_of_one_sex(script, paper, frames, given_size):
    frames["percent_females"].loc[[1980, 1981], "trap"] = 0, 100
    series = script.MODEL["series"] | {"trap": {"fleet": "trap", "female_sample_size": given_size}}
    model = script.build(frames, series=series)
    observed = frames["percent_females"]["trap"].dropna() / 100
    by_sex = np.array([sampled(paper, "trap", year).sum(axis=1) for year in observed.index])
    p, fitted = observed.to_numpy(), by_sex[:, 1] / by_sex.sum(axis=1)
    size = given_size or (fitted * (1 - fitted)).sum() / ((p - fitted) ** 2).sum()
    x, y = np.log(np.where(p == 0, 1, p)), np.log(np.where(p == 1, 1, 1 - p))
    expected = -size * (p * np.log(fitted) - p * x + (1 - p) * (np.log(1 - fitted) - y)).sum()
    expected -= 0 if given_size else p.size * np.log(size) / 2
    found = loss_at_truth(model, script.true_values(model))["percent_females_trap"]
    assert found == pytest.approx(expected)


def test_beverton_holt_penalty(script, paper, frames):
    penalty = {"stock_recruit": {"mature_size": 65, "years": [1920, 1995]}}
    model = script.build(frames, recruitment=script.MODEL["recruitment"] | penalty)
    eggs = {year: (paper.numbers[year] * MASS)[1, SIZE >= 65].sum() for year in KNOTS}
    alpha, beta = 4 * 0.8 * paper.truth["R0"] / 3, eggs[1910] * 0.2 / 3
    errors = np.log(
        [alpha * eggs[y] / (beta + eggs[y]) / paper.truth[f"R{y}"] for y in KNOTS[1:-1]]
    )
    expected = (np.log(0.45) + errors**2 / (2 * 0.45**2)).sum()
    assert loss_at_truth(model, script.true_values(model))["stock_recruit"] == pytest.approx(
        expected
    )


@pytest.mark.parametrize(("limit", "inside"), [(75, False), (100, True)])
def test_msy(script, paper, frames, limit, inside):
    """With a high limit, deaths among discards give the yield a peak below the cap."""
    model = script.build(frames, msy={"fleet": "trap", "size_limit": limit, "increment": 3.0})
    growth, b = (
        model.growth.matrix(model.growth.with_male(3.0)).shares,
        selectivity(paper.truth, "trap", 2008),
    )
    kept = limit <= SIZE
    killed = b * np.where(kept, 1, 0.1)

    def stock(f):
        return steady(paper.settled, paper.survival * (1 - f * killed), growth) * MASS

    best = minimize_scalar(
        lambda f: -(f * b * stock(f))[:, kept].sum(),
        bounds=(0, 0.9 / killed.max()),
        options={"xatol": 1e-6},
    )
    values = script.true_values(model)
    points = model.reference_points(values)
    assert (points.harvest_at_msy < 0.89) == inside
    assert points.msy == pytest.approx(-best.fun, rel=1e-5)
    assert points.harvest_at_msy == pytest.approx(best.x * killed.max(), rel=1e-4)
    legal_biomass = model.quantities(values, model.reconstruct(values, None))[
        "legal_biomass_at_msy"
    ]
    assert legal_biomass == pytest.approx(stock(best.x)[:, kept].sum(), rel=1e-4)


def test_msy_of_a_replicate_is_its_own_whether_or_not_others_peak_below_the_cap(west):
    survival = np.array([0.9, 0.98, 0.7])

    def best(male_survival):
        values = {name: v.repeat(male_survival.size, axis=-1) for name, v in west.values.items()}
        return west.model.reference_points(values | {"male_survival": male_survival}).harvest_at_msy

    together = best(survival)
    assert (together < 0.89).tolist() == [False, True, False]
    assert together == pytest.approx([best(one[None])[0] for one in survival], rel=1e-5)
