"""Limits on statistics: the study's [objectives], or those given in their place."""

import math
from collections.abc import Mapping
from numbers import Real

from mse._base.errors import InputError
from mse._study.record import StudyRecord
from mse._study.schema import Objective

RISK = "risk_at_least_once"


def limit_on(study: StudyRecord, statistic: str, limit: float) -> Objective:
    """A ceiling if less of the statistic is better, and otherwise a floor."""
    if not (isinstance(limit, Real) and math.isfinite(limit)):
        raise InputError(f"The limit on {statistic} must be a finite number, not {limit!r}.")
    described = study.statistic(statistic)
    if described.units == "share" and limit > 1:
        raise InputError(f"{statistic} is a share: write {limit:g}% as {limit / 100:g}.")
    return Objective(max=limit) if described.better == "lower" else Objective(min=limit)


def risks(study: StudyRecord, limits: Mapping[str, Objective]) -> list[str]:
    """The chances that are to be kept low."""
    is_chance = study.settings.statistics.is_chance
    return [name for name, limit in limits.items() if is_chance(name) and limit.max is not None]


def excess(limit: Objective, value: float) -> float:
    """How far a value is beyond its limit. It is above zero only if the limit is broken."""
    below = -math.inf if limit.min is None else limit.min - value
    return max(below, -math.inf if limit.max is None else value - limit.max)
