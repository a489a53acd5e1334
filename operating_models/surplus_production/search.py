"""Find the best r and K for many data sets. No replicate's answer depends on another's."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from operating_models.surplus_production.descent import descend
from operating_models.surplus_production.equations import (
    INITIAL_DEPLETION_BOUNDS,
    K_BOUNDS,
    R_BOUNDS,
)
from operating_models.surplus_production.likelihood import Assumptions, CatchAndIndex
from operating_models.surplus_production.survey import survey

Floats = NDArray[np.float64]


def refit(
    given: Assumptions,
    first: float | None,
    catch: Floats,
    indices: Sequence[Floats],
    previous: Floats | None,
) -> Floats:
    """r, K and the `first` depletion, which may be given: (parameter, replicate), or NaN.

    The data are (year, replicate), from the first catch. The search starts from `previous`, and
    from a grid where that is NaN or leads nowhere.
    """
    count = catch.shape[1]
    previous = np.full((3, count), np.nan) if previous is None else previous
    newest = (each[-1:] for each in indices)
    if count > 1 and all(map(_is_shared, (previous, *newest, *indices, catch))):
        one = refit(given, first, catch[:, :1], [each[:, :1] for each in indices], previous[:, :1])
        return one.repeat(count, axis=1)
    data, firsts = _data(catch, indices), INITIAL_DEPLETION_BOUNDS if first is None else [first] * 2
    bounds = np.array([R_BOUNDS, 1 / np.flip(K_BOUNDS), firsts]).T.copy()
    theta = descend(given, data, bounds, _swap_k(previous, data))
    spare = np.maximum(np.count_nonzero(data.index > 0, axis=1) - 1, 0).sum(axis=0)
    has_enough = (data.largest > 0) & (spare > given.size)
    if (cold := np.flatnonzero(has_enough & np.isnan(theta[0]))).size:
        some = CatchAndIndex(*(each.take(cold, axis=-1) for each in data[:3]))
        theta[:, cold] = descend(given, some, bounds, survey(given, some, bounds))
    return np.where(has_enough, _swap_k(theta, data), np.nan)


def _data(catch: Floats, indices: Sequence[Floats]) -> CatchAndIndex:
    index = np.full((len(indices), max(1, *map(len, indices)), catch.shape[1]), np.nan)
    for row, own in zip(index, indices, strict=True):
        row[: len(own)] = own
    return CatchAndIndex(
        np.array(catch[: index.shape[1]], float, order="C"), catch.max(axis=0) * 1.0, index
    )


def _swap_k(parameters: Floats, data: CatchAndIndex) -> Floats:
    """From theta to the same with K itself in its second row, or back again."""
    return np.array([parameters[0], data.largest / parameters[1], parameters[2]])


def _is_shared(array: Floats) -> bool:
    """Whether every replicate is the same, as before the first simulated index."""
    return bool(((array == array[:, :1]) | (np.isnan(array) & np.isnan(array[:, :1]))).all())
