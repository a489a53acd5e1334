"""What the manager takes as known: the study's own fit, with whatever the procedure states."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mse import InputError, Observations
from mse.modelling import Biology, Counted, ratio

NEEDED = ("mortality", "stock_weight", "maturity", "selectivity")
"""Of a stock whose model has no ages."""
SCALARS = ("steepness", "recruitment_sd")
STEEPNESS = 0.25, 0.999


def beliefs(obs: Observations, stated: Mapping[str, Any]) -> Biology:
    """From the year of the first catch to the one after the TAC's."""
    stated = {key: value for key, value in stated.items() if value is not None}
    years = np.arange(obs.catch_years[0], obs.year + 2)
    own = (obs.biology or _from_nothing(obs, stated)).during(years)
    own = own._replace(**{k: stated[k] for k in SCALARS if k in stated})
    by_age = {key: _by_age(key, value, own) for key, value in stated.items() if key not in SCALARS}
    weight = by_age.get("stock_weight", own.stock_weight)
    if {"maturity", "stock_weight"} & set(by_age):
        maturity = by_age.get("maturity", ratio(own.spawning.weights[-1], own.stock_weight))
        spawning = own.spawning._replace(weights=np.tile(maturity * weight, (years.size, 1)))
        own = own._replace(stock_weight=weight, spawning=spawning)
    if "selectivity" in by_age:
        shape = by_age["selectivity"] / by_age["selectivity"].max()
        own = own._replace(fishing=own.fishing.max(axis=1, keepdims=True) * shape)
    for key in {"mortality", "catch_weight"} & set(by_age):
        own = own._replace(**{key: np.tile(by_age[key], (years.size, 1))})
    if own.ages.size < 2 or not own.spawning.weights[-1].any():
        raise InputError("catch_at_age needs two or more ages, of which some spawn.")
    return own._replace(steepness=float(np.clip(own.steepness, *STEEPNESS)))


def _by_age(key: str, value: Any, own: Biology) -> Any:
    if np.ndim(value) and len(value) != own.ages.size:
        raise InputError(
            f"estimator.{key} has {len(value)} values. Give one for each of the {own.ages.size} "
            f"ages from {own.ages[0]} to {own.ages[-1]}."
        )
    if not np.any(value):
        raise InputError(f"estimator.{key} is zero at every age.")
    return np.full(own.ages.size, value, float)


def _from_nothing(obs: Observations, stated: Mapping[str, Any]) -> Biology:
    """A stock that starts unfished, with ages from zero. Its indices are of what can be caught."""
    if lacking := [key for key in NEEDED if key not in stated]:
        raise InputError(
            f"this family has no ages, so the estimator needs {', '.join(lacking)}, by age from 0."
        )
    ages = np.arange(len(stated["stock_weight"]))
    ones, weight = np.ones((1, ages.size)), np.array(stated["stock_weight"], float)
    stock = Biology(
        *(obs.catch_years[:1], obs.first_year - 1, ages, ones, ones, 0.1 * ones, weight * ones),
        *(weight, np.zeros(1), Counted(ones, 0.0), {}, 1.0, 0.75, 0.5, 0, True, ones[0], True),
    )
    mortality, selectivity = (_by_age(k, stated[k], stock) for k in ("mortality", "selectivity"))
    numbers = np.exp(mortality - mortality.cumsum())
    numbers[-1] /= -np.expm1(-mortality[-1])
    caught = selectivity / selectivity.max() * stated.get("catch_weight", weight)
    real = obs.catch[0, obs.catch_years < obs.first_year - 1]
    recruits = 20 * real.max(initial=1.0) / (numbers @ caught)
    return stock._replace(
        numbers=recruits * numbers[None],
        unfished_recruits=recruits,
        indices=dict.fromkeys(obs.indices, Counted(caught[None], 0.5)),
        f_weights=1.0 * (ages == selectivity.argmax()),
    )
