"""The model that is fitted, laid out for the kernels, and its data.

Every series is a total of weights over some ages of the catch, or of those alive at some time. The
first is the spawning biomass, which has no data, and the second is the whole catch.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mse import Observations
from mse.modelling import CATCH_AT_AGE, TINY, Ages, Biology, ratio
from operating_models.population.transition import Ageing

Floats = NDArray[np.float64]
Whole = NDArray[np.int64]

SPAWNERS, CATCH = 0, 1
KNOWN_START_SD = 0.01
"""Of the first year's numbers over R0, if no ages were sampled while those cohorts lived."""
FORECAST_SD = 1.0
"""Of the catch in the TAC's year, which is taken to be the last TAC."""
CLOSED = 1e-5
"""The least catch, as a share of the largest that is believed."""


class Design(NamedTuple):
    """What all replicates share. The years run from the first catch to the TAC's.

    selectivity   (year, age), as believed
    selected      by age, which estimate multiplies that; -1 for none
    timings       the shares of the year at which the stock is counted
    moment        by series, its place in `timings`; -1 for the catch
    first, last   by series, its ages
    scaled        by series, which catchability multiplies it; -1 for none
    weights       (year, series, age)
    start         by age, the first year's expected log numbers over R0
    per_recruit   the unfished spawning biomass of one recruit
    drift_sd      of the yearly steps in log selectivity; zero if it is constant
    selectivity_sd  of the log of each selectivity that is estimated, about the believed one
    """

    mortality: Floats
    selectivity: Floats
    selected: Whole
    timings: Floats
    moment: Whole
    first: Whole
    last: Whole
    scaled: Whole
    weights: Floats
    start: Floats
    start_sd: float
    per_recruit: float
    steepness: float
    recruitment_sd: float
    lag: int
    plus_group: bool
    drift_sd: float
    selectivity_sd: float = 0.5


class Unknowns(NamedTuple):
    """Logarithms, with replicates last. `start` is the first year's numbers past the first age.

    `selectivity` is by (year, estimate). If it is constant, it has one year.
    """

    recruits: Floats
    effort: Floats
    start: Floats
    selectivity: Floats
    unfished_recruits: Floats
    catchability: Floats


class Data(NamedTuple):
    """`logs` is (year, series, replicate), with NaN in gaps. Each series has its `least_sd`."""

    logs: Floats
    least_sd: Floats


class _Series(NamedTuple):
    """`values` is (year, replicate), and `fitted` what the study's own fit makes of them."""

    timing: float | None
    weights: Floats
    is_scaled: bool
    values: Floats
    fitted: Floats


def laid_out(
    obs: Observations,
    believed: Biology,
    indices: Sequence[str],
    *,
    age_data: bool,
    drift_sd: float,
    catch_sd: float,
    min_sd: float,
) -> tuple[Design, Data]:
    """Each series' least SD is that of the real values about the study's own fit."""
    stock, ages = believed.during(believed.years[:-1]), believed.ages
    years, fit = stock.years, obs.biology and obs.biology.during(stock.years)
    catch = np.vstack([obs.catch.T, obs.last_tac]) + stock.unreported[:, None]
    least = CLOSED * (stock.numbers * stock.fishing * stock.catch_weight).sum(axis=1).max()
    caught, surveys = obs.catch_at_age, obs.surveys_at_age if age_data else {}
    unknown = np.full(years.size, np.nan)
    whole = np.where(catch[:, 0] > least, fit.sampled(CATCH_AT_AGE)[1], np.nan) if fit else unknown

    series = [
        _Series(stock.spawning.timing, stock.spawning.weights, False, np.nan * catch, unknown),
        _Series(None, stock.catch_weight, False, np.maximum(catch, least), whole),
    ]
    groups = caught.gathering(ages) if age_data and fit else np.zeros((0, ages.size))
    if len(groups) and fit:
        series += _catch_at_age(caught, fit, stock, np.where(catch > least, catch, np.nan))
    for name in indices:
        index = _in(years, obs.index_years, obs.series(name).T)
        weights, timing = stock.indices[name]
        if name in surveys and fit:
            series += _survey_at_age(surveys[name], fit, timing)
        else:
            own = fit.total(fit.indices[name]) if fit and name in fit.indices else unknown
            series.append(_Series(timing, weights, True, index, own))

    logs = np.stack([each.values for each in series], axis=1)
    np.log(logs, out=logs)[logs == -np.inf] = np.nan
    is_real = years <= stock.last_real
    fitted = np.log(np.stack([each.fitted for each in series], axis=1))
    spread = np.ma.masked_invalid(logs[..., 0] - fitted)[is_real].std(axis=0).filled(0)
    least_sd = np.maximum(spread, min_sd)
    least_sd[CATCH] = max(spread[CATCH], catch_sd)

    is_aged: Any = ~np.isnan(logs[is_real, CATCH + 1 : CATCH + 1 + len(groups), 0]).all(axis=1)
    selectivity = _selectivity(believed, np.flatnonzero(is_aged))
    timings = sorted({each.timing for each in series if each.timing is not None})
    weights, is_scaled = np.stack([s.weights for s in series], 1), [s.is_scaled for s in series]
    counts, sd = np.count_nonzero(weights, axis=0) > 0, max(stock.recruitment_sd, KNOWN_START_SD)
    design = Design(
        stock.mortality,
        selectivity,
        _selected(groups, selectivity[-1]),
        np.array(timings, float),
        np.array([-1 if each.timing is None else timings.index(each.timing) for each in series]),
        counts.argmax(axis=1),
        ages.size - 1 - counts[:, ::-1].argmax(axis=1),
        np.where(is_scaled, np.cumsum(is_scaled) - 1, -1),
        weights,
        _start(stock, fit or stock),
        float(sd) if is_aged[: ages.size // 2].any() else KNOWN_START_SD,
        _per_recruit(believed),
        float(stock.steepness),
        float(sd),
        int(stock.lag),
        bool(stock.plus_group),
        float(drift_sd),
    )
    return design, Data(logs, least_sd)


def _catch_at_age(samples: Ages, fit: Biology, stock: Biology, catch: Floats) -> list[_Series]:
    """Each year's sample is raised to the weight of its catch."""
    groups, (fitted, _) = samples.gathering(fit.ages), fit.sampled(CATCH_AT_AGE)
    shares = fitted + TINY
    weight = (shares * stock.catch_weight) @ groups.T / (shares @ groups.T)
    numbers = _in(fit.years, samples.years, samples.numbers.T.swapaxes(0, 1))
    numbers *= (catch / np.nansum(numbers * weight[..., None], axis=1))[:, None]
    return [
        _Series(None, np.tile(group, (len(catch), 1)), False, numbers[:, place], fitted @ group)
        for place, group in enumerate(groups)
    ]


def _survey_at_age(samples: Ages, fit: Biology, timing: float) -> list[_Series]:
    numbers, alive = (
        _in(fit.years, samples.years, samples.numbers.T.swapaxes(0, 1)),
        fit.alive(timing),
    )
    return [
        _Series(timing, np.tile(group, (len(alive), 1)), True, numbers[:, place], alive @ group)
        for place, group in enumerate(samples.gathering(fit.ages))
    ]


def _in(years: Whole, own_years: Whole, values: Floats) -> Floats:
    """With a row for each of `years`."""
    found, kept = np.full((years.size, *values.shape[1:]), np.nan), np.isin(own_years, years)
    found[own_years[kept] - years[0]] = values[kept]
    return found


def _selectivity(believed: Biology, sampled: Whole) -> Floats:
    """Its mean in the rows that have real ages or, if there are none, each year's own."""
    shapes = ratio(believed.fishing, believed.fishing.max(axis=1, keepdims=True), np.nan)
    shapes = np.where(np.isnan(shapes), shapes[-1], shapes)[:-1]
    return np.tile(shapes[sampled].mean(axis=0), (len(shapes), 1)) if sampled.size else shapes


def _selected(groups: Floats, selectivity: Floats) -> Whole:
    """One estimate for each group but the most selected. The last two groups share theirs."""
    if not len(groups):
        return np.full(selectivity.size, -1)
    place = np.minimum(groups.argmax(axis=0), max(len(groups) - 2, 1))
    fixed = place[selectivity.argmax()]
    return np.where(place == fixed, -1, place - (place > fixed))


def unfished(mortality: Floats, plus_group: bool) -> Floats:
    """The numbers at age for one recruit."""
    survival: Any = np.exp(-mortality)[:, None]
    return Ageing(plus_group).steady(survival, np.ones((1, 1)))[:, 0]


def _start(stock: Biology, fit: Biology) -> Floats:
    """Each age is as depleted as in the study's own fit."""
    own, fitted = (unfished(each.mortality[0], stock.plus_group) for each in (stock, fit))
    return np.log(own * np.maximum(fit.numbers[0] / fit.unfished_recruits / fitted, 1e-6))


def _per_recruit(believed: Biology) -> float:
    mortality, (weights, timing) = believed.mortality[-1], believed.spawning
    alive = unfished(mortality, believed.plus_group) * np.exp(-timing * mortality)
    return float(alive @ weights[-1])
