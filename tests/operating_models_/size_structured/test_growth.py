"""Growth and the pristine stock, against the paper's appendix and section A.8."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import norm

MALE, FEMALE = 0, 1


def increments(west, sizes, male=4.0, female=1.0):
    """The mean and SD by (sex, size), where the 1973 male increment is 4 mm."""
    found = west.model.settings.growth.increments(
        np.array(sizes, float), np.array([[male, female]]), 4
    )
    return found[0][0], found[1][0]


def test_juveniles_grow_as_an_independent_calculation_of_the_appendix_says(west):
    mean, sd = increments(west, [10, 30, 60])
    assert mean[MALE] == pytest.approx([6.84, 13.28, 9.19], abs=0.01)
    assert sd[MALE] == pytest.approx([1.27, 1.23, 0.90], abs=0.01)
    assert mean[FEMALE, :2] == pytest.approx(mean[MALE, :2])


def test_the_smallest_grow_as_those_of_5_mm_do(west):
    at_five = (-0.439 + 0.2345 * 5 - 0.0027 * 25) * 365 / (73.70 + 1.36 * 5)
    assert increments(west, [1, 2, 5])[0] == pytest.approx(np.full((2, 3), at_five))


def test_slow_years_slow_juveniles_by_the_papers_factors(west):
    sizes = [14, 15, 30, 31, 60]
    ratio = increments(west, sizes, male=4 * 0.625)[0] / increments(west, sizes)[0]
    assert ratio[MALE] == pytest.approx([1, 0.734, 0.734, 0.715, 0.715])


def test_adults_follow_their_lines(west):
    mean, sd = increments(west, [80, 115, 200])
    assert mean == pytest.approx(np.array([[3.2, 0.4, 0], [0.794, 0.073, 0]]))
    males = [1.802 + 0.137 * 1.2 - 0.00589 * 30, 1.802 - 0.137 * 1.6 - 0.02241 * 5, 0.1]
    assert sd[MALE] == pytest.approx(males)
    assert sd[FEMALE, 0] == pytest.approx(0.351 / 1.88 * (1.802 + 0.138 * (0.794 - 2)), rel=1e-4)


@pytest.mark.parametrize(("sex", "sizes"), [(MALE, [60, 65, 70]), (FEMALE, [50, 60, 70])])
def test_straight_lines_join_juveniles_to_adults(west, sex, sizes):
    for young, between, adult in (part[sex] for part in increments(west, sizes)):
        assert between == pytest.approx((young + adult) / 2)


def test_missing_years_are_interpolated_and_females_follow_males(script, frames):
    frames["growth"] = pd.DataFrame(
        {"male": [4.0, 2.0, 4.0], "female": [1.0, np.nan, 2.0]}, [1970, 1972, 1974]
    )
    past = script.build(frames).growth.past
    assert past[[0, 61, 62, 98]] == pytest.approx(
        np.array([[4, 1], [3, 3 * 0.3125], [2, 2 * 0.375], [4, 2]])
    )


def test_the_matrix_is_that_of_the_papers_six_steps(west):
    level = np.array([2.4, 0.6])
    reference = west.model.growth.past[1973 - 1910, MALE]
    mean, sd = west.model.settings.growth.increments(np.arange(1.0, 201), level[None], reference)
    expected = np.zeros((2, 200, 200))
    for sex, i in np.ndindex(2, 200):
        centre, spread = i + 0.5 + mean[0, sex, i], sd[0, sex, i]
        low, high = centre - 3 * spread, centre + 3 * spread
        js = np.arange(math.ceil(low), math.ceil(high) + 1)
        edges = np.clip(np.append(js[0] - 1, js), low, high)
        np.add.at(expected[sex, i], js.clip(1, 200) - 1, np.diff(norm.cdf(edges, centre, spread)))
    expected /= expected.sum(axis=2, keepdims=True)
    np.testing.assert_allclose(west.model.growth.matrix(level).shares, expected, atol=1e-12)
    assert expected[MALE, 99, :99].sum() > 0.3, "large males often shrink"


levels = st.tuples(st.floats(0, 12), st.floats(0, 6)).map(np.array)


@settings(max_examples=25)
@given(level=levels)
def test_rows_sum_to_one(west, level):
    matrix = west.model.growth.matrix(level).shares
    assert matrix.min() >= 0
    np.testing.assert_allclose(matrix.sum(axis=2), 1, atol=1e-12)


@settings(max_examples=15)
@given(level=levels, seed=st.integers(0, 1000))
def test_the_equilibrium_is_a_fixed_point(west, level, seed):
    growth = west.model.growth.matrix(level)
    survival = np.random.default_rng(seed).uniform(0.01, 0.99, (1, 2, 200, 3))
    numbers = growth.steady(survival, np.full((1, 2, 15, 1), 0.5))
    grown = np.einsum("asir,sij->asjr", numbers * survival, growth.shares)
    grown[:, :, :15] += 0.5
    np.testing.assert_allclose(grown, numbers, 1e-10, 1e-200)


def test_each_replicate_grows_by_its_own_matrix(west):
    matrices, _ = west.model.growth.matrices(np.array([[2.0, 0.5], [3.0, 0.7], [5.0, 1.2]]))
    numbers, chosen = np.random.default_rng(0).random((1, 2, 200, 5)), np.array([2, 0, 1, 2, 0])
    grown = matrices.grow(numbers.copy(), chosen)
    for replicate, level in enumerate(chosen):
        expected = np.einsum("si,sij->sj", numbers[0, ..., replicate], matrices.whole(level).shares)
        np.testing.assert_allclose(grown[0, ..., replicate], expected, atol=1e-12)
