"""What the manager takes as known: the study's own fit, with whatever the procedure states."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mse import InputError, Observations
from mse.modelling import Biology, Counted, ratio
from procedures.catch_at_age.design import Floats, Whole, unfished

NEEDED = ("mortality", "stock_weight", "maturity", "selectivity")
"""Of a stock whose model has no ages."""
SCALARS = ("steepness", "recruitment_sd")
STEEPNESS = 0.25, 0.999


def beliefs(obs: Observations, stated: Mapping[str, Any]) -> Biology:
    """From the year of the first catch to the one after the TAC's.

    An index that the fit lacks is of the biomass that can be caught, at mid-year.
    """
    stated = {key: value for key, value in stated.items() if value is not None}
    years = np.arange(obs.catch_years[0], obs.year + 2)
    own = (obs.biology or _from_nothing(obs, stated)).during(years)
    own = own._replace(**{k: stated[k] for k in SCALARS if k in stated})
    by_age = {
        key: _by_age(key, value, own.ages) for key, value in stated.items() if key not in SCALARS
    }
    weight = by_age.get("stock_weight", own.stock_weight)
    if {"maturity", "stock_weight"} & set(by_age):
        maturity = by_age.get("maturity", ratio(own.spawning.weights[-1], own.stock_weight))
        spawning = own.spawning._replace(weights=np.tile(maturity * weight, (years.size, 1)))
        own = own._replace(stock_weight=weight, spawning=spawning)
    if "selectivity" in by_age:
        shape = by_age["selectivity"] / by_age["selectivity"].max()
        own = own._replace(fishing=own.fishing.max(axis=1, keepdims=True) * shape)
    own = own._replace(
        mortality=0 * own.mortality + by_age.get("mortality", own.mortality),
        catch_weight=0 * own.catch_weight + by_age.get("catch_weight", own.catch_weight),
    )
    if own.ages.size < 2 or not own.spawning.weights[-1].any():
        raise InputError("catch_at_age needs two or more ages, of which some spawn.")
    caught = own.catch_weight * own.fishing[-1] / own.fishing[-1].max()
    indices = dict.fromkeys(obs.indices, Counted(caught, 0.5)) | dict(own.indices)
    return own._replace(indices=indices, steepness=float(np.clip(own.steepness, *STEEPNESS)))


def _by_age(key: str, value: Any, ages: Whole) -> Floats:
    if np.ndim(value) and len(value) != ages.size:
        raise InputError(
            f"estimator.{key} has {len(value)} values. Give one for each of the {ages.size} ages "
            f"from {ages[0]} to {ages[-1]}."
        )
    if not np.any(value):
        raise InputError(f"estimator.{key} is zero at every age.")
    return np.full(ages.size, value, float)


def _from_nothing(obs: Observations, stated: Mapping[str, Any]) -> Biology:
    """A stock that starts unfished, with ages from zero."""
    if lacking := [key for key in NEEDED if key not in stated]:
        raise InputError(
            f"this family has no ages, so the estimator needs {', '.join(lacking)}, by age from 0."
        )
    weight = np.array(stated["stock_weight"], float)
    ages, ones = np.arange(weight.size), np.ones((1, weight.size))
    mortality, selectivity = (_by_age(k, stated[k], ages) for k in ("mortality", "selectivity"))
    numbers = unfished(mortality, plus_group=True)
    largest = obs.catch[0, obs.catch_years < obs.first_year - 1].max(initial=1.0)
    recruits = 20 * largest / (numbers @ (weight * selectivity / selectivity.max()))
    return Biology(
        years=obs.catch_years[:1],
        last_real=obs.first_year - 1,
        ages=ages,
        numbers=recruits * numbers[None],
        mortality=ones,
        fishing=0.05 * ones,
        catch_weight=weight * ones,
        stock_weight=weight,
        unreported=np.zeros(1),
        spawning=Counted(ones, 0.0),
        indices={},
        unfished_recruits=recruits,
        steepness=0.75,
        recruitment_sd=0.5,
        lag=0,
        plus_group=True,
        f_weights=1.0 * (ages == selectivity.argmax()),
        pulse=True,
    )
