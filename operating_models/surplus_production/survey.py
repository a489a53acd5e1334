"""Starting values for the refit: the best of a grid, each with the K that suits it best."""

import math
from typing import Any

import numpy as np

from operating_models.parts.compiled import exp, kernel, rough_log, summing
from operating_models.surplus_production.likelihood import (
    CRASHED,
    index_loss,
    next_depletion,
    prior_scores,
)

GRID_R = tuple(np.geomspace(0.03, 1.0, 6))
GRID_DEPLETION = (0.4, 1.0)
STEPS, GOLDEN = 11, (math.sqrt(5) - 1) / 2


def survey(given: Any, data: Any, bounds: Any) -> Any:
    """`theta`, as (parameter, replicate). Here the innermost loops run over replicates."""
    seen = data.index > 0
    has_a_later_index = np.logical_or.accumulate(seen.any(axis=0)[:0:-1])[::-1]
    catch = np.vstack([data.catch[:-1] * has_a_later_index / data.largest, 0 * data.largest])
    logged = data._replace(catch=catch, index=np.log(np.where(seen, data.index, 1)))
    logged = logged._replace(seen=seen * 1.0, count=seen.sum(axis=1) * 1.0)
    count, starts, losses = len(data.largest), [], []
    least, most = np.log(bounds[:, 1])
    for first in GRID_DEPLETION if given.size == 3 else [bounds[0, 2]]:
        for r in GRID_R:
            search, sums = np.empty((7, count)), np.empty((2, len(seen), count))
            _best_k(given, logged, r, first, least, most, search, sums)
            starts.append(np.broadcast_arrays(r, np.exp(search[0]), first))
            losses.append(search[1])
    return np.take_along_axis(np.array(starts), np.argmin(losses, axis=0)[None, None], axis=0)[0]


@summing
def _best_k(
    given: Any, data: Any, r: float, first: float, least: float, most: float, room: Any, sums: Any
) -> None:
    """A golden section on ln(theta[1]). The first two rows of `room` get it, and its loss."""
    best, lowest, low, high, loss = room[0], room[1], room[2], room[3], room[4]
    smallness, depletion = room[5], room[6]
    for i in range(len(best)):
        low[i], high[i], best[i] = least, most, most - GOLDEN * (most - least)
    for step in range(STEPS + 1):
        for i in range(len(best)):
            smallness[i], depletion[i] = exp(low[i] + high[i] - best[i]), first
        _losses(given, data, r, smallness, depletion, sums, loss)
        for i in range(len(best)):
            probe, other = low[i] + high[i] - best[i], best[i]
            # A tie between two crashed stocks moves the search down, which is to a larger K.
            if step == 0 or loss[i] < lowest[i] or (loss[i] == lowest[i] and probe < other):
                best[i], lowest[i], probe = probe, loss[i], other
            low[i] = probe if step and probe < best[i] else low[i]
            high[i] = probe if step and probe > best[i] else high[i]


@kernel
def _losses(
    given: Any, data: Any, r: float, smallness: Any, depletion: Any, sums: Any, loss: Any
) -> None:
    series, years, count = data.index.shape
    for s in range(series):
        for i in range(count):
            sums[0, s, i] = sums[1, s, i] = 0.0
    for year in range(years):
        for s in range(series):
            for i in range(count):
                error = (data.index[s, year, i] - rough_log(depletion[i])) * data.seen[s, year, i]
                sums[0, s, i] += error
                sums[1, s, i] += error * error
        if given.n == 2:  # Spelled out, so that the loop holds no power.
            _advance(depletion, r, 2.0, smallness, data.catch[year])
        else:
            _advance(depletion, r, given.n, smallness, data.catch[year])
    for i in range(count):
        of_r, of_k = prior_scores(given, r, smallness[i] / data.largest[i])
        loss[i] = (of_r**2 + of_k**2) / 2 if depletion[i] > CRASHED else math.inf
    for s in range(series):
        for i in range(count):
            squares = sums[1, s, i] - sums[0, s, i] ** 2 / max(data.count[s, i], 1.0)
            loss[i] += index_loss(squares, data.count[s, i], given.min_index_sd)[0]


@kernel
def _advance(depletion: Any, r: float, n: float, smallness: Any, catch: Any) -> None:
    for i in range(len(depletion)):
        after = next_depletion(depletion[i], r, n, smallness[i] * catch[i])
        depletion[i] = after if min(after, depletion[i]) > CRASHED else CRASHED
