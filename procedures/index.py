"""Rules that follow an index of abundance, such as CPUE.

Windows are calendar years, ending at the index's newest value that is due. Missing values drop out,
and a zero is a value. With too few left the result is NaN, which the engine counts as a failure,
keeping the last TAC. `series` names the index, and is by default the first.
"""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from mse import InputError, Observations

Floats = NDArray[np.float64]
Years = Annotated[int, Field(ge=1)]
Positive = Annotated[float, Field(gt=0)]
NotNegative = Annotated[float, Field(ge=0)]
Discount = Annotated[float, Field(lt=1)]
"""A share taken off each TAC. A rule that follows a trend cannot rebuild a stock without one."""


def index_slope(
    obs: Observations,
    *,
    gain: float = 1.0,
    window: Annotated[int, Field(ge=2)] = 5,
    discount: Discount = 0.0,
    series: str | None = None,
) -> Floats:
    """TAC = last TAC x (1 + gain x slope of ln(index) on year over the last `window` years),
    less the share `discount`.

    Zero has no logarithm, and is taken as half the lowest value above zero that the index has had.
    """
    index = obs.to_date(series).T
    recent = index[-max(window, obs.every(series) + 1) :]
    if (zeros := recent == 0).any():
        obs.state["zero_taken_as"] = np.fmin.reduce(np.where(index > 0, index, np.nan)) / 2
        recent = np.where(zeros, obs.state["zero_taken_as"], recent)
    return obs.scaled_tac((1 - discount) * (1 + gain * _slope(np.log(recent))))


def index_ratio(
    obs: Observations,
    *,
    recent: Years = 2,
    previous: Years = 3,
    discount: Discount = 0.0,
    series: str | None = None,
) -> Floats:
    """TAC = last TAC x mean of the last `recent` years / mean of the `previous` years before,
    less the share `discount`.
    """
    earlier = obs.recent_mean(previous, series, skip=recent)
    ratio = ratio_of_means(obs, obs.recent_mean(recent, series), earlier)
    return obs.scaled_tac((1 - discount) * ratio)


def index_target(
    obs: Observations,
    *,
    target: Positive,
    gain: float,
    window: Years = 3,
    series: str | None = None,
) -> Floats:
    """TAC = last TAC + gain x (mean of the last `window` years - target)."""
    return obs.last_tac + gain * (obs.recent_mean(window, series) - target)


def index_plateau(
    obs: Observations,
    *,
    plateau: NotNegative,
    plateau_start: Positive,
    plateau_end: Positive | None = None,
    closure: NotNegative = 0.0,
    slope: NotNegative = 0.0,
    step_width: Positive | None = None,
    step_height: NotNegative = 0.0,
    window: Years = 1,
    series: str | None = None,
) -> Floats:
    """TAC is zero up to an index of `closure`, and rises in a line to `plateau` at `plateau_start`.

    Beyond `plateau_end` it rises again: by `slope` for each unit of index, or else by the share
    `step_height` on entering each further `step_width`. The index is the mean over `window` years.
    """
    if not closure < plateau_start <= (plateau_end or np.inf):
        raise InputError("index_plateau needs closure < plateau_start <= plateau_end.")
    if (step_width is None) != (step_height == 0) or (slope and step_height):
        raise InputError("index_plateau takes either slope, or both step_width and step_height.")
    if (slope or step_height) and plateau_end is None:
        raise InputError("index_plateau needs plateau_end, where the slope or the steps begin.")
    level = obs.recent_mean(window, series)
    tac = plateau * np.clip((level - closure) / (plateau_start - closure), 0, 1)
    excess = np.maximum(level - (plateau_end or np.inf), 0)
    if step_width is None:
        return tac + slope * excess
    return tac * (1 + step_height) ** np.ceil(excess / step_width)


def ratio_of_means(obs: Observations, recent: Floats, earlier: Floats) -> Floats:
    """An index that has stayed at zero gives zero. One that has risen from it gives no ratio."""
    if not (was_zero := earlier == 0).any():
        return recent / earlier
    if (was_zero & (recent > 0)).any():
        obs.explain_failure("the index has risen from a mean of zero, which gives no ratio")
    return np.where(recent == 0, 0.0, recent / np.where(was_zero, np.nan, earlier))


def without_zeros(obs: Observations, series: str | None, index: Floats) -> Floats:
    """A (year, replicate) index as a fit on the log scale can use it. `state` counts the zeros."""
    if not (zeros := index == 0).any():
        return index
    obs.state[f"zeros_left_out_of_{series or 'index'}"] = zeros.sum(axis=0)
    return np.where(zeros, np.nan, index)


def _slope(values: Floats) -> Floats:
    """The least-squares slope of each column of a (year, replicate) array, with gaps kept."""
    years = np.arange(len(values))[:, None] - (len(values) - 1) / 2
    slope = (years * values).sum(axis=0) / (years**2).sum()
    if (gapped := np.isnan(slope)).any():
        seen = ~np.isnan(values)
        centred = seen * (years - (seen * years).sum(axis=0) / seen.sum(axis=0))
        total = (centred * np.where(seen, values, 0)).sum(axis=0)
        return np.where(gapped, total / (centred**2).sum(axis=0), slope)
    return slope
