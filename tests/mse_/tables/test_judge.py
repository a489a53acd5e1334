import numpy as np
import pytest

from mse._tables import judge

INDEX = np.array([2.355, 1.532, 1.804, 1.523, np.nan, 0.811, 0.786])
OTHER = np.array([2.1, 1.9, 1.5, 1.6, 1.2, 0.7, 0.9])
SD = np.array([0.13, 0.14, 0.18, 0.17, 0.2, 0.38, 0.42])


@pytest.mark.parametrize(
    ("column", "counts", "constant"),
    [
        ([1, 2, 3, 4], True, False),
        ([14, 13, 12, 11], True, False),
        ([1, 2, 3], False, False),
        ([1.5, 2.5, 3.5, 4.5], False, False),
        ([7, 7, np.nan, 7, 7], False, True),
    ],
)
def test_row_numbers_and_constants(column, counts, constant):
    column = np.array(column, float)
    assert (judge.counts_rows(column), judge.is_constant(column)) == (counts, constant)


def test_a_copy_is_known_through_rounding_units_and_logarithms():
    assert judge.equals(INDEX, INDEX.round(2))
    assert not judge.equals(INDEX, 2 * INDEX)
    assert judge.is_multiple(INDEX, (2204.6 * INDEX).round())
    assert judge.is_log_of(np.log(INDEX).round(3), INDEX)
    assert judge.is_log_of(np.log10(INDEX).round(3), INDEX)
    assert not any(test(OTHER, INDEX) for test in (judge.is_multiple, judge.is_log_of))


def test_a_total_is_found_among_other_columns():
    north, south = 100 * OTHER + 0.4, 100 * INDEX
    total = (north + np.nan_to_num(south)).round()
    table = np.column_stack([north, np.arange(7), total, south, np.full(7, 500)])
    assert [judge.parts_of(at, table) for at in range(5)] == [(), (), (0, 3), (), ()]


def test_limits_are_told_from_indices_on_other_scales():
    assert judge.is_interval(INDEX * np.exp(-2 * SD), INDEX, INDEX * np.exp(2 * SD))
    assert judge.is_interval(INDEX - 2 * SD, INDEX, INDEX + 2 * SD)
    skewed = INDEX * (1 - SD), INDEX, INDEX * (1 + 4 * SD)
    assert (judge.brackets(*skewed), judge.is_interval(*skewed)) == (True, False)
    assert not judge.brackets(OTHER / 100, INDEX, OTHER * 100)
