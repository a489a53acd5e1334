"""The limits that the engine puts on every rule's TAC."""

from collections.abc import Iterator

import numpy as np

from mse._simulation.observations import Floats, Observations, context_of
from mse._study.management import Constraints


def steps(limits: Constraints, tac: Floats, obs: Observations) -> Iterator[tuple[str, Floats]]:
    """Each limit that is set, in the order in which they apply, with the TAC that it leaves."""
    last, waived = obs.last_tac, context_of(obs).waived
    yield "zero", (tac := np.maximum(tac, 0.0))

    def unless_waived(limited: Floats) -> Floats:
        return np.where(waived, tac, limited) if waived is not None and waived.any() else limited

    if limits.min_change is not None:
        too_small = np.abs(tac - last) < limits.min_change * last
        yield "min_change", (tac := unless_waived(np.where(too_small, last, tac)))
    if limits.max_increase is not None:
        highest = last * (1 + limits.max_increase)
        highest = highest if limits.reopening_tac is None else np.where(last == 0, np.inf, highest)
        yield "max_increase", (tac := unless_waived(np.minimum(tac, highest)))
    if limits.max_decrease is not None:
        lowest = last * ((1 - limits.max_decrease) * _unrelaxed(limits, obs))
        yield "max_decrease", (tac := unless_waived(np.maximum(tac, lowest)))
    if limits.reopening_tac is not None:
        reopened = np.minimum(tac, limits.reopening_tac)
        yield "reopening_tac", (tac := np.where(last == 0, reopened, tac))
    yield from bounds(limits, tac)


def bounds(limits: Constraints, tac: Floats) -> Iterator[tuple[str, Floats]]:
    """The limits that hold whatever else happens, even if the rule fails."""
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
