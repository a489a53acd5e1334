"""The shape of each rule: the next TAC that it would set on other recent indices.

A rule that sees more than catches and indices has no such shape, and nor has a set of quotas.
"""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from mse._simulation.answers import TAC
from mse._simulation.decision import decision_of, ready
from mse._simulation.extras import todays_observations
from mse._simulation.observations import Floats, Observations, context_of
from mse._simulation.scrutiny import spared
from mse._study.record import StudyRecord

if TYPE_CHECKING:
    import pandas as pd

RECENT_YEARS = 5
DRIVERS = {"level": np.linspace(0.02, 2.5, 125), "trend": np.linspace(-0.3, 0.3, 61)}
"""The index relative to its recent mean; and its change from each year to the next."""


def rule_shapes(study: StudyRecord) -> "pd.DataFrame | None":
    """The columns `procedure, driver, value, asked, tac, last_tac`; None if no rule has a shape.

    `asked` is the TAC before the limits on it. Both are NaN where the rule fails.
    """
    import pandas as pd

    tables = []
    for procedure in (p for p in study.procedures if not (p.sees or p.estimator or p.quotas)):
        real = todays_observations(study, procedure, study.models[0].data, None)
        for driver, values in DRIVERS.items():
            with ready(procedure, spared) as call:
                decision = decision_of(call, procedure.management, _what_if(real, driver, values))
            asked, tac = np.where(
                decision.failed | (decision.kind != TAC), np.nan, [decision.raw, decision.tac]
            )
            columns = {"procedure": procedure.name, "driver": driver, "value": values}
            outcomes = {"asked": np.maximum(asked, 0), "tac": tac, "last_tac": real.last_tac[0]}
            tables.append(pd.DataFrame(columns | outcomes))
    return pd.concat(tables, ignore_index=True) if tables else None


def _what_if(real: Observations, driver: str, values: Floats) -> Observations:
    """One replicate for each value. In each index's recent years, its mean is scaled or tilted."""
    count = len(values)
    indices = {name: np.repeat(index, count, axis=0) for name, index in real.indices.items()}
    for name, index in indices.items():
        recent = index[:, : real.to_date(name).shape[1]][:, -RECENT_YEARS:]
        factor = values[:, None]
        if driver == "trend" and recent.size:
            factor = (1 + factor) ** np.arange(recent.shape[1])
            factor /= factor.mean(axis=1, keepdims=True)
        recent[:] = real.recent_mean(RECENT_YEARS, name) * factor
    return replace(
        real,
        last_tac=np.repeat(real.last_tac, count),
        catch=np.repeat(real.catch, count, axis=0),
        indices=indices,
        state={},
        _noise=None,
        _errors=[],
        _context=context_of(real)._replace(waived=np.zeros(count, bool)),
    )
