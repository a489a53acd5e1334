"""The range of a control value, and whether it takes only whole numbers."""

import math

from mse._analyses.common.crossing import Span
from mse._analyses.common.loading import varied
from mse._base.errors import InputError
from mse._simulation.decision import decide
from mse._simulation.extras import todays_observations
from mse._simulation.observations import failures
from mse._simulation.shortcut import AssessedStock
from mse._study.procedure import Procedure
from mse._study.record import StudyRecord


def span_of(
    study: StudyRecord, procedure: Procedure, name: str, bounds: tuple[float, float]
) -> Span:
    """It is whole if the procedure works with a whole number, and not with a fraction near it.

    That holds for a key that is typed as an integer, and for an untyped one that counts years.
    """
    low, high = two_numbers(bounds, name)
    if low > high:
        raise InputError(f"{name}: give the lowest value and then the highest.")
    first, last = math.ceil(low), math.floor(high)
    for whole in dict.fromkeys([first, (first + last) // 2, last]) if first <= last else ():
        fraction = whole + min(high - whole, 0.5) if whole < high else max(whole - 0.5, low)
        if _works(study, procedure, name, whole):
            nearby = whole + (fraction - whole) * 1e-6
            if any(_works(study, procedure, name, value) for value in (fraction, nearby)):
                break
            if first == last:
                raise InputError(f"{name} takes whole numbers, and its bounds hold only {first}.")
            return Span(first, last, whole=True)
    return Span(low, high)


def two_numbers(given: tuple[float, float], name: str) -> tuple[float, float]:
    try:
        first, second = map(float, () if isinstance(given, str) else given)
    except (TypeError, ValueError):
        first = second = math.nan
    if not math.isfinite(first - second) or first == second:
        raise InputError(f"{name}: its range must be two different finite numbers, not {given!r}.")
    return first, second


def _works(study: StudyRecord, procedure: Procedure, name: str, value: float) -> bool:
    try:
        changed = varied(study, procedure, {name: value})
    except InputError:
        return False
    om = study.assessed or study.models[0]
    start = AssessedStock.at(om, om.built.parameters.start) if changed.sees else None
    obs = todays_observations(study, changed, om.data, start)
    decide(changed, obs)
    return not failures(obs)  # NaN, as from too few years of data, says nothing about the type.
