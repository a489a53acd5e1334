import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mse.modelling._noise import silence
from mse.testing import check_family
from operating_models.age_length.biology import Growth, Maturity
from operating_models.population.future import AgeFuture
from operating_models.population.lengths import LengthKey

FUTURE = np.arange(2006, 2012)
RANGES = {
    "K": (150, 3000),
    "h": (0.25, 1),
    "M": (0.05, 0.4),
    "M_old": (0.05, 2),
    "length_cv": (0.15, 0.33),
    "initial_depletion": (0.1, 1),
    "_female": (0.1, 3),
    "_length": (40, 100),
    "_slope": (0.02, 0.6),
    "_dome": (0, 0.1),
}


def project(family, values, history, catches, **future):
    advance = family.project(values, history, AgeFuture(**future), silence(), FUTURE)
    state, years = history.state, []
    for step, catch in enumerate(catches):
        landed = advance.catch_lengths(state, step, np.array([catch])).T
        state, year = advance(state, step, np.array([catch]))
        years.append(year._replace(indices=year.indices | {"landed_lengths": landed}))
    return years


def series(years, name):
    return np.concatenate([year.indices.get(name, getattr(year, name, None)) for year in years])


@settings(max_examples=25)
@given(
    seed=st.integers(0, 2**32),
    maturity=st.sampled_from([{"age": 4}, {"age": 6}, {"length": 57}]),
    discard_mortality=st.floats(0, 1),
    new_limit=st.integers(50, 90),
)
def test_the_collapsed_dynamics_equal_a_plain_sum_over_sex_age_and_length(
    simulated, seed, maturity, discard_mortality, new_limit
):
    """In the past and the future, with stocks from lightly fished to held at the cap."""
    random, values = np.random.default_rng(seed), {}
    for name, true in simulated.truth.items():
        low, high = RANGES.get(name) or RANGES["_" + name.split("_")[1]]
        values[name] = random.uniform(low, high, np.shape(true)).tolist()
    changes = {"maturity": maturity, "discard_mortality": discard_mortality}
    family, fixed, history, predicted = simulated.at(
        values, **changes | {"maturity": {"age": None} | maturity}
    )
    later = random.uniform(1, 150, len(FUTURE))
    years = project(family, fixed, history, later, size_limit=new_limit)

    limits = simulated.model["size_limits"] | {"2006": new_limit}
    model = simulated.model | changes | {"size_limits": limits}
    plain = simulated.plain_sums(model, values, np.r_[simulated.catch, later])
    for name in ("cpue", "spring", "autumn", "discards", "landed", "first_leg", "second_leg"):
        np.testing.assert_allclose(predicted[name][..., 0], plain[name][:16], 2e-5, 1e-12)
    for name in ("spawning_biomass", "catch"):
        np.testing.assert_allclose(getattr(history.years, name)[:, 0], plain[name][:16], 2e-5)
    for name in ("spawning_biomass", "catch", "cpue", "spring", "autumn"):
        np.testing.assert_allclose(series(years, name), plain[name][16:], 2e-5)
    landed = series(years, "landed_lengths")
    np.testing.assert_allclose(landed, plain["landed_lengths"][16:], 2e-5, 1e-12)
    assert family.length_classes()[[0, 1, -1]].tolist() == [0.5, 1.5, 150.5]


def test_residuals_carry_the_bias_correction_and_later_cohorts_are_as_expected(simulated):
    residuals = {1992: 0.5, 1993: -0.3, 1994: 0.1}
    _, _, history, _ = simulated.at(
        simulated.truth | {"recruitment_residual": list(residuals.values())},
        recruitment={"first_residual": 1992, "last_residual": 1994},
    )
    logs = {year: z - 0.4**2 / 2 for year, z in ({1991: 0.0} | residuals).items()}
    values = simulated.truth | {"log_recruitment": logs}
    plain = simulated.plain_sums(simulated.model, values, simulated.catch)
    np.testing.assert_allclose(
        history.years.spawning_biomass[:, 0], plain["spawning_biomass"], 1e-6
    )


def test_the_stock_starts_at_the_stated_depletion_or_else_unfished(simulated):
    assert simulated.at()[2].years.spawning_biomass[0] == pytest.approx(0.6 * 700)
    values = {name: value for name, value in simulated.truth.items() if name != "initial_depletion"}
    assert simulated.at(values, depleted_start=False)[2].years.spawning_biomass[0] == pytest.approx(
        700
    )


def test_mortality_by_age_is_the_same_as_an_old_age_step(simulated):
    values = {name: value for name, value in simulated.truth.items() if name != "M_old"}
    by_age = simulated.at(values, old_age=None, relative_mortality=[1] * 10 + [3] * 5)[3]
    np.testing.assert_allclose(by_age["cpue"][:, 0], simulated.exact["cpue"], 1e-6)


def test_a_size_limit_that_is_already_announced_takes_effect_in_its_year(simulated):
    family, values, history, _ = simulated.at(size_limits={"2008": 85})
    model = simulated.model | {"size_limits": simulated.model["size_limits"] | {"2008": 85}}
    plain = simulated.plain_sums(model, simulated.truth, np.r_[simulated.catch, [50] * 6])
    years = project(family, values, history, [50] * 6)
    np.testing.assert_allclose(series(years, "cpue"), plain["cpue"][16:], 1e-6)


def test_a_die_off_of_every_age_takes_its_share_once(simulated):
    state = simulated.at()[:3]
    usual = series(project(*state, [0] * 3), "spawning_biomass")
    die_off = {"year": 2007, "ages": (0, 14), "share": 0.4}
    struck = series(project(*state, [0] * 3, die_off=die_off), "spawning_biomass")
    np.testing.assert_allclose(struck / usual, [1, 1, 0.6])


def test_a_die_off_of_the_young_reaches_the_spawners_when_they_would_have_matured(simulated):
    state = simulated.at()[:3]
    usual = series(project(*state, [0] * 6), "spawning_biomass")
    die_off = {"year": 2006, "ages": (1, 3), "share": 0.8}
    struck = series(project(*state, [0] * 6, die_off=die_off), "spawning_biomass")
    assert (struck < usual).tolist() == [False] * 3 + [True] * 3


def test_pivoting_keeps_growth_at_85_mm():
    pivoted = Growth(l_infinity=132.4, kappa=0.11, pivot={"l_infinity": 125}).adult
    assert pivoted.l_infinity == 125
    assert pivoted.kappa * (125 - 85) == pytest.approx(0.11 * (132.4 - 85))


def test_pivoted_females_jump_from_the_male_curve_after_age_seven():
    juvenile = {"l_infinity": 132.4, "kappa": 0.11, "last_age": 7}
    female = Growth(
        l_infinity=99.8, kappa=0.06, t0=-15, pivot={"l_infinity": 90}, juvenile=juvenile
    )
    expected = 132.4 * (1 - np.exp(-0.77)), 90 * (1 - np.exp(-0.06 * 14.8 / 5 * 23))
    assert female.length([7, 8]) == pytest.approx(expected)


def test_maturity_with_a_width_is_half_and_then_95_percent():
    mature = Maturity(length=57, width=8).at(np.arange(3.0), np.array([57.0, 65]))
    np.testing.assert_allclose(mature, [[0.5, 0.95]])


def test_length_at_age_is_a_normal_cut_at_three_standard_deviations():
    shares = LengthKey.normal(
        np.array([[100.0]]), np.full((1, 1, 1), 10), np.arange(0.5, 181)
    ).shares[0, 0, :, 0]
    lengths = np.arange(1, 181)
    assert lengths[shares > 0][[0, -1]].tolist() == [70, 130]
    assert (shares.sum(), shares @ lengths) == pytest.approx((1, 100))


def test_replicates_with_their_own_spread_of_length_match_each_alone(simulated):
    family, values, _, _ = simulated.at()
    both = {name: value.repeat(2, axis=-1) for name, value in values.items()}
    both["length_cv"] = np.array([0.2, 0.3])
    predicted = family.predict(both, family.reconstruct(both, None))
    wider = simulated.plain_sums(
        simulated.model, simulated.truth | {"length_cv": 0.3}, simulated.catch
    )
    for name in ("cpue", "autumn", "landed"):
        expected = np.stack([simulated.exact[name], wider[name]], axis=-1)
        np.testing.assert_allclose(predicted[name], expected, 1e-6)


def test_the_family_obeys_the_laws(simulated):
    verdicts = check_family(simulated.study, examples=3)
    del verdicts["identical_parts_behave_as_the_whole"]
    assert set(verdicts.values()) == {"passed"}


def test_lengths_are_predicted_in_the_years_of_their_samples(simulated):
    """These lie either side of a change of selectivity and of the size limit."""
    rows, whole = [2, 8, 13], pd.read_csv(simulated.folder / "landed.csv", index_col="year")
    few = simulated.write("few", whole.iloc[rows].to_dict("list"), simulated.years[rows])
    predicted = simulated.at(data={"landed": few})[3]["landed"][..., 0]
    np.testing.assert_allclose(predicted[rows], simulated.exact["landed"][rows], 2e-5)
    assert not np.delete(predicted, rows, axis=0).any()
