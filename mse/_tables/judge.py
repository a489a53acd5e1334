"""What a column's numbers say of it, whatever its heading.

A column is an array by row, with NaN for a blank. Numbers are compared to within the rounding that
they show. With fewer than `ENOUGH` rows a pattern may be chance, and none is found.
"""

from collections.abc import Iterator
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

Values = NDArray[np.float64]

ENOUGH = 4
MOST_COLUMNS = 30
"""Comparing every column with the others is quick for this many."""
MOST_PARTS = 10
"""Among more columns than this, a sum is sought only over unbroken runs of them."""


def counts_rows(column: Values) -> bool:
    """Whether whole numbers go up by one from each row to the next, or down by one."""
    steps = set(np.diff(column).tolist())
    return column.size >= ENOUGH and is_whole(column) and steps in ({1}, {-1})


def is_whole(column: Values) -> bool:
    """Whether every number is whole."""
    return not np.nan_to_num(column % 1).any()


def is_constant(column: Values) -> bool:
    """Whether every number is the same."""
    (given,) = _shared(column)
    return given.size >= ENOUGH and bool((given == given[0]).all())


def equals(first: Values, second: Values) -> bool:
    """Whether two columns agree wherever both have a number."""
    a, b = _shared(first, second)
    return _agree(a, b, _rounding(a) + _rounding(b))


def is_multiple(first: Values, second: Values) -> bool:
    """Whether one column is the other, in the same units or in others."""
    a, b = _shared(first, second)
    if a.sum() <= 0 or b.sum() <= 0:
        return False
    factor = a.sum() / b.sum()
    return _agree(a, factor * b, _rounding(a) + factor * _rounding(b))


def is_log_of(logs: Values, column: Values) -> bool:
    """Whether `logs` is the natural or the common logarithm of `column`."""
    a, b = _shared(logs, np.where(column > 0, column, np.nan))
    error = _rounding(a) + _rounding(b) / b
    return _agree(a, np.log(b), error) or _agree(a, np.log10(b), error)


def parts_of(position: int, table: Values) -> tuple[int, ...]:
    """The two or more columns of a (row, column) `table` that the one at `position` is the sum of.

    There are none if it is no sum. A blank part counts as zero.
    """
    rows = np.nan_to_num(table[~np.isnan(table[:, position])])
    total, errors = rows[:, position], [_rounding(column) for column in rows.T]
    smaller = [
        at
        for at, part in enumerate(rows.T)
        if at != position and part.any() and (part <= 1.01 * total + errors[position]).all()
    ]
    for parts in _groups(smaller):
        error = errors[position] + sum(errors[at] for at in parts)
        if _agree(total, rows[:, parts].sum(axis=1), error):
            return parts
    return ()


def brackets(low: Values, middle: Values, high: Values) -> bool:
    """Whether `middle` always lies between the others, and they are near enough to be its limits.

    Three indices on like scales can do so too. `is_interval` is the surer test.
    """
    low, middle, high = _shared(low, middle, high)
    if middle.size < ENOUGH or not ((low <= middle) & (middle <= high)).all():
        return False
    return bool(((low < middle) & (middle < high) & (high < 5 * middle)).mean() > 0.5)


def is_interval(low: Values, middle: Values, high: Values) -> bool:
    """Whether `low` and `high` lie as far below `middle` as above it, by difference or by ratio."""
    if not brackets(low, middle, high):
        return False
    low, middle, high = _shared(low, middle, high)
    slack = 0.02 * (high - low) + _rounding(low) + _rounding(middle) + _rounding(high)
    centres = (low + high) / 2, np.sqrt(np.maximum(low * high, 0))
    return any((np.abs(middle - centre) <= slack).all() for centre in centres)


def shadows(first: Values, second: Values) -> bool:
    """Whether one column keeps to one side of the other, as closely as a lone limit does."""
    a, b = _shared(*(np.where(each > 0, each, np.nan) for each in (first, second)))
    if a.size < ENOUGH:
        return False
    gaps = np.log(a / b)
    is_near = np.abs(gaps).max() < 1 and gaps.std() < np.log(b).std() / 4
    return bool(is_near and abs(np.sign(gaps).mean()) == 1)


def move_together(first: Values, second: Values) -> bool:
    """Whether two columns rise and fall together, as two indices of one stock mostly do."""
    a, b = _shared(first, second)
    return a.size >= ENOUGH and bool(np.ptp(a) and np.ptp(b) and np.corrcoef(a, b)[0, 1] > 0.5)


def _shared(*columns: Values) -> list[Values]:
    """The rows in which every column has a number."""
    held = ~np.isnan(columns).any(axis=0)
    return [column[held] for column in columns]


def _rounding(column: Values) -> float:
    """Half a unit in the last decimal place that any of the numbers uses."""
    places = next((n for n in range(9) if (np.round(column, n) == column).all()), 9)
    return 0.5 * 10.0**-places


def _agree(first: Values, second: Values, error: Values | float) -> bool:
    """Rounding excuses a difference only if that is small beside the changes from row to row."""
    if first.size < ENOUGH or not (spread := np.ptp(first)):
        return False
    slack = np.minimum(error + 0.002 * np.abs(first), spread / 20)
    return bool((np.abs(first - second) <= slack).all())


def _groups(positions: list[int]) -> Iterator[tuple[int, ...]]:
    """Sets of two or more, the largest first."""
    for size in range(len(positions), 1, -1):
        if len(positions) <= MOST_PARTS:
            yield from combinations(positions, size)
        else:
            yield from (tuple(positions[at : at + size]) for at in range(len(positions) - size + 1))
