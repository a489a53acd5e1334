"""ICES's rules for category 3 stocks, from its technical guidelines (ICES 2022).

A is the last advice. r is the mean of the last two index values over that of the three before.
b is the last index over its trigger, at most one. f is the catch's mean length over a reference
length. m is `multiplier`. The limits on change, +20% and -30%, hold only while b is one. The
trigger and the two lengths are fixed at first use, from the data of that year. The trigger is by
default 1.4 times the lowest index above zero, since one of zero would never act.
"""

from collections.abc import Iterator
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

import mse
from mse import InputError, Observations
from procedures.index import ratio_of_means

Floats = NDArray[np.float64]
Positive = Annotated[float, Field(gt=0)]
Share = Annotated[float, Field(ge=0)]

STABILITY: dict[str, Any] = {"max_increase": 0.2, "max_decrease": 0.3}
TRIGGER_OVER_LOWEST = 1.4
POOLED_YEARS = 5
OLDEST = 2
"""How many years older than the one that is due the latest index or sample may be."""


@mse.rule(interval=2, **STABILITY)
def ices_rb(
    obs: Observations,
    *,
    multiplier: Share = 0.5,
    trigger: Positive | None = None,
    series: str | None = None,
) -> Floats:
    """TAC = A r b m."""
    return obs.scaled_tac(_trend(obs, series)) * _safeguard(obs, trigger, series) * multiplier


def _assumed_growth(values: dict[str, Any]) -> Iterator[str]:
    if values.get("multiplier") is None and values.get("growth_k") is None:
        yield (
            "with no growth_k, slow growth (k below 0.2) is assumed, so m is 0.95. With no k, "
            "ICES's cat3advice takes m = 0.90, which gives 5% less. Set growth_k or multiplier."
        )


@mse.rule(sees="catch_at_length", remarks=_assumed_growth, interval=2, **STABILITY)
def ices_rfb(
    obs: Observations,
    *,
    multiplier: Share | None = None,
    growth_k: Annotated[float, Field(gt=0, lt=0.32)] | None = None,
    trigger: Positive | None = None,
    first_capture: Share | None = None,
    reference_length: Positive | None = None,
    linf: Positive | None = None,
    series: str | None = None,
) -> Floats:
    """TAC = A r f b m, with m = 0.95, or 0.90 if the von Bertalanffy `growth_k` is 0.2 or more.

    The mean length is of the classes from Lc = `first_capture` up, each at its lower edge. Lc is
    by default the first class with half the numbers of the modal one, over five years pooled. The
    reference length is by default 0.75 Lc + 0.25 `linf`.
    """
    if reference_length is None and linf is None:
        raise InputError("ices_rfb needs reference_length, or linf to work it out from.")
    if multiplier is None:
        multiplier = 0.9 if (growth_k or 0) >= 0.2 else 0.95
    lengths, state = obs.catch_at_length, obs.state
    if not (lengths.years >= lengths.last_due - OLDEST).any():
        obs.explain_failure("there are no recent lengths")
        return np.nan * obs.last_tac
    if "first_capture" not in state:
        found = _first_capture(obs) if first_capture is None else first_capture
        state["first_capture"] = found + 0 * obs.last_tac
    state["reference_length"] = reference_length or 0.75 * state["first_capture"] + 0.25 * (
        linf or 0
    )
    counted = lengths.numbers() * (lengths.classes >= state["first_capture"][:, None])
    state["mean_length"] = counted @ lengths.classes / counted.sum(axis=1)
    state["f"], state["m"] = state["mean_length"] / state["reference_length"], multiplier
    tac = obs.scaled_tac(_trend(obs, series)) * state["f"]
    return tac * _safeguard(obs, trigger, series) * multiplier


@mse.rule(interval=1, **STABILITY)
def ices_chr(
    obs: Observations,
    *,
    harvest_rate: Positive,
    multiplier: Share = 0.5,
    trigger: Positive | None = None,
    series: str | None = None,
) -> Floats:
    """TAC = last index x `harvest_rate` x b m. The rate is a catch for each unit of index."""
    safeguard = _safeguard(obs, trigger, series)
    return obs.state["last_index"] * harvest_rate * safeguard * multiplier


def _trend(obs: Observations, series: str | None) -> Floats:
    recent, earlier = _mean(obs, series, 2), _mean(obs, series, 3, skip=2)
    obs.state.update(index_a=recent, index_b=earlier, r=ratio_of_means(obs, recent, earlier))
    return obs.state["r"]


def _safeguard(obs: Observations, trigger: float | None, series: str | None) -> Floats:
    if "index_trigger" not in obs.state:
        index = obs.to_date(series)
        then = index[:, : max(index.shape[1] - (obs.year - obs.first_year), 0)]
        lowest = np.fmin.reduce(np.where(then > 0, then, np.nan), axis=1, initial=np.nan)
        obs.state["index_trigger"] = trigger or TRIGGER_OVER_LOWEST * lowest
    last = _mean(obs, series, 1)
    safeguard = np.minimum(last / obs.state["index_trigger"], 1)
    obs.state.update(last_index=last, b=safeguard)
    obs.waive_limits(safeguard < 1)
    return safeguard


def _mean(obs: Observations, series: str | None, years: int, skip: int = 0) -> Floats:
    """The mean over a window of years that counts back from each replicate's latest value."""
    index, mean = obs.to_date(series), obs.recent_mean(years, series, skip=skip)
    lacking = np.isnan(index[:, -1:]).all(axis=1)
    for late in range(1, min(OLDEST * obs.every(series) + 1, index.shape[1])):
        if not lacking.any():
            break
        mean = np.where(lacking, obs.recent_mean(years, series, skip=skip + late), mean)
        lacking &= np.isnan(index[:, -1 - late])
    return np.where(lacking, np.nan, mean)


def _first_capture(obs: Observations) -> Floats:
    lengths = obs.catch_at_length
    known = lengths.years[lengths.years <= lengths.last_due - (obs.year - obs.first_year)]
    pooled = sum(map(lengths.numbers, (known if known.size else lengths.years[:1])[-POOLED_YEARS:]))
    return lengths.classes[np.argmax(pooled >= np.max(pooled, axis=1, keepdims=True) / 2, axis=1)]
