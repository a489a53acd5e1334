"""What each index is proportional to, in the assessment's years and after them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mse.modelling import Array, Future, InputError, ratio
from operating_models.assessment.outlook import Outlook
from operating_models.assessment.settings import SurveySettings
from operating_models.population.observation import (
    Alive,
    GeometricMean,
    Spawners,
    counted_together,
    recruits,
)
from operating_models.population.step import Measure, Passed


class IndexCounts(NamedTuple):
    """`past` is (year, draw), and `future` counts a projected year."""

    past: Array
    future: Measure
    is_cpue: bool
    is_count: bool


class Described(NamedTuple):
    """A survey that the study describes, with the fields of one that the file does."""

    follows: str
    times: tuple[tuple[int, float], ...]
    selectivity: Array
    weight: Array
    benchmark_weight: None = None
    expected: None = None
    area: int | None = None


def series_of(name: str, outlook: Outlook, years: Sequence[Passed]) -> IndexCounts:
    """Where the file gives its fit, the past follows that, so that its residuals are kept.

    Catchability then stays as it was in the index's last year.
    """
    assessment, given = outlook.assessment, outlook.settings.surveys.get(name)
    survey: Any = assessment.surveys.get(name) if given is None else None
    is_cpue = name in assessment.structure.fleets
    if survey is None:
        given = given or SurveySettings()
        survey, is_cpue = _described(name, given, outlook), given.follows == "exploitable"
    if survey.follows in ("spawning_biomass", "recruits"):
        area = survey.area if len(assessment.structure.areas) > 1 else None
        future = recruits if survey.follows == "recruits" else Spawners(area)
        past = np.array([future(year) for year in years])
    else:
        weight, future_weight = survey.weight, survey.benchmark_weight
        if future_weight is None or not outlook.is_benchmark:
            future_weight = weight[outlook.span].mean(axis=0)
        if survey.follows == "numbers":
            weight, future_weight = np.ones(1), np.ones(1)
        counts = [_count(survey.times, weights) for weights in survey.selectivity * weight]
        past = np.array([count(year) for count, year in zip(counts, years, strict=True)])
        latest = survey.selectivity[outlook.span if survey.expected is None else [-1]].mean(axis=0)
        future = _count(survey.times, latest * future_weight)
    if survey.expected is not None:
        seen, years_of = np.isfinite(survey.expected), assessment.years
        q = np.interp(years_of, years_of[seen], ratio(survey.expected, past[:, 0], 1.0)[seen])
        past = past * (q / q[-1])[:, None]
    return IndexCounts(past, future, is_cpue, survey.follows == "numbers")


def in_use(series: dict[str, IndexCounts], future: Future) -> dict[str, Measure]:
    """An index that has ended is never seen again, so it may follow what costs nothing to count.

    The first is kept as it is, since statistics use it.
    """
    own = {
        n: each.discontinued for n, each in future.indices.items() if each.discontinued is not None
    }
    ended = [name for name in list(series)[1:] if own.get(name, name in future.discontinued)]
    return counted_together({n: Spawners() if n in ended else s.future for n, s in series.items()})


def _count(times: Sequence[tuple[int, float]], weights: Array) -> Measure:
    parts = tuple(
        Alive(own[None, ..., None], *time) for own, time in zip(weights, times, strict=True)
    )
    return parts[0] if len(parts) == 1 else GeometricMean(parts)


def _described(name: str, given: SurveySettings, outlook: Outlook) -> Described:
    """Biomass is at the weights of the catch."""
    assessment, durations = outlook.assessment, outlook.assessment.structure.durations
    ages, past = assessment.ages, assessment.past.at_age
    youngest, oldest = given.ages or ages[[0, -1]]
    if youngest < ages[0] or oldest > ages[-1]:
        raise InputError(f"surveys.{name}.ages: the assessment has ages {ages[0]} to {ages[-1]}.")
    starts = (durations.cumsum() - durations) / durations.sum()
    season = int(np.searchsorted(starts, given.timing + 1e-9)) - 1
    share = (given.timing - starts[season]) * durations.sum() / durations[season]
    by_fleet, weights = past.fishing[..., :1], past.dead_weight[..., :1]
    own = by_fleet[:, season]
    weight = ratio(
        (own * weights[:, season]).sum(axis=1), own.sum(axis=1), weights[:, season].mean(axis=1)
    )
    selectivity = np.ones(weight.shape)
    if given.follows == "exploitable":
        usual, mean_f = outlook.at_age.fishing[..., :1], outlook.seasons.mean_f
        usual = usual.sum(axis=(0, 1)) / mean_f(usual).sum()
        mean = mean_f(by_fleet).sum(axis=(1, 2))[:, None, None, None]
        selectivity = ratio(by_fleet.sum(axis=(1, 2)), mean, usual)
    selectivity = selectivity[:, None, ..., 0] * ((ages >= youngest) & (ages <= oldest))
    if given.area is not None:
        if given.area not in (areas := assessment.structure.areas):
            raise InputError(f"surveys.{name}.area: the assessment has {', '.join(areas)}.")
        selectivity = selectivity * (np.array(areas) == given.area)[:, None, None]
    follows = "biomass" if given.follows == "exploitable" else given.follows
    area = None if given.area is None else assessment.structure.areas.index(given.area)
    return Described(
        follows, ((season, round(share, 2)),), selectivity, weight[:, None, ..., 0], area=area
    )
