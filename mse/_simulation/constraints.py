"""The limits that the engine puts on every rule's TAC."""

from collections.abc import Iterator

import numpy as np

from mse._simulation.observations import Floats, Observations
from mse._study.management import Constraints


def steps(limits: Constraints, tac: Floats, obs: Observations) -> Iterator[tuple[str, Floats]]:
    """Each limit that is set, in the order in which they apply, with the TAC that it leaves."""
    last = obs.last_tac
    yield "zero", (tac := np.maximum(tac, 0.0))
    if limits.min_change is not None:
        too_small = np.abs(tac - last) < limits.min_change * last
        yield "min_change", (tac := np.where(too_small, last, tac))
    if limits.max_increase is not None:
        yield "max_increase", (tac := np.minimum(tac, last * (1 + limits.max_increase)))
    if limits.max_decrease is not None:
        lowest = last * ((1 - limits.max_decrease) * _unrelaxed(limits, obs))
        yield "max_decrease", (tac := np.maximum(tac, lowest))
    if limits.min_tac is not None:
        yield "min_tac", (tac := np.maximum(tac, limits.min_tac))
    if limits.max_tac is not None:
        yield "max_tac", np.minimum(tac, limits.max_tac)


def _unrelaxed(limits: Constraints, obs: Observations) -> Floats | float:
    """One at `relax_below` or with no recent index, falling linearly to zero."""
    if limits.relax_below is None:
        return 1.0
    level = obs.recent_mean(limits.relax_window, limits.relax_series)
    share = (level - limits.relax_fully_at) / (limits.relax_below - limits.relax_fully_at)
    return np.nan_to_num(np.clip(share, 0, 1), nan=1.0)
