"""The range of a control value, and whether it takes only whole numbers."""

import math

from mse._errors import InputError
from mse._projection.decision import decide
from mse._projection.observations import real_observations
from mse._study.procedure import Procedure
from mse._study.study import Study
from mse._tuning.crossing import Span


def span_of(study: Study, procedure: Procedure, name: str, bounds: tuple[float, float]) -> Span:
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


def _works(study: Study, procedure: Procedure, name: str, value: float) -> bool:
    try:
        varied = study._varied(procedure, {name: value})
    except InputError:
        return False
    obs = real_observations(study._data, study._models[0].data, varied.management)
    decide(varied, obs)
    return not obs._errors  # NaN, as from too few years of data, says nothing about the type.
