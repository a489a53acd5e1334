"""Limits on statistics: the study's [objectives], or those given in their place."""

import math
from collections.abc import Mapping
from numbers import Real

from mse._errors import InputError
from mse._study.schema import Objective
from mse._study.study import Study
from mse._tuning.evaluator import statistic_of

RISK = "risk_at_least_once"


def limit_on(study: Study, statistic: str, limit: float) -> Objective:
    """A ceiling if less of the statistic is better, and otherwise a floor."""
    if not (isinstance(limit, Real) and math.isfinite(limit)):
        raise InputError(f"The limit on {statistic} must be a finite number, not {limit!r}.")
    described = statistic_of(study, statistic)
    if described.units == "share" and limit > 1:
        raise InputError(f"{statistic} is a share: write {limit:g}% as {limit / 100:g}.")
    return Objective(max=limit) if described.better == "lower" else Objective(min=limit)


def risks(limits: Mapping[str, Objective]) -> list[str]:
    return [name for name in limits if name.startswith("risk_")]


def excess(limit: Objective, value: float) -> float:
    """How far a value is beyond its limit. It is above zero only if the limit is broken."""
    below = -math.inf if limit.min is None else limit.min - value
    return max(below, -math.inf if limit.max is None else value - limit.max)
