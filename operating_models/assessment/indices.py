"""What each index is proportional to, in the assessment's years and after them."""

from typing import NamedTuple

import numpy as np

from mse import InputError
from mse._tables.assessments.record import AcceptedAssessment, Survey, ratio
from mse._tables.assessments.series import SIMULATED_SURVEY
from mse.modelling import Array, Future
from mse.modelling._settings import future_of_index
from operating_models.assessment.fleets import Outlook, pick
from operating_models.assessment.settings import SurveySettings


class Series(NamedTuple):
    """`past` is (year, draw). In the future, an index that counts animals at `timing` of the year
    gives each its (sex, age, 1) weight in `counted`."""

    follows: str
    timing: float
    past: Array
    counted: Array


def series_of(name: str, outlook: Outlook) -> Series:
    """Where the file gives its fit, the past follows that, so that its residuals are kept.

    Catchability then stays as it was in the index's last year.
    """
    assessment, given = outlook.assessment, outlook.settings.surveys.get(name)
    if given is None and name in assessment.surveys:
        survey = assessment.surveys[name]
    else:
        default = "spawning_biomass" if name == SIMULATED_SURVEY else "exploitable"
        survey = _described(name, given or SurveySettings(follows=default), outlook)  # type: ignore[arg-type]
    weight, future_weight = survey.weight, survey.benchmark_weight
    if future_weight is None or not outlook.is_benchmark:
        future_weight = weight[outlook.span].mean(axis=0)
    if survey.follows == "numbers":
        weight, future_weight = np.ones(1), np.ones(1)
    if survey.follows == "spawning_biomass":
        past = assessment.spawning_biomass
    elif survey.follows == "recruits":
        past = assessment.numbers[:, :, 0].sum(axis=1)
    else:
        counted = (survey.selectivity * weight)[..., None]
        past = (counted * alive(assessment, survey.timing)).sum(axis=(1, 2))
    if survey.expected is not None:
        seen = np.isfinite(survey.expected)
        q = np.interp(
            assessment.years, assessment.years[seen], ratio(survey.expected, past[:, 0], 1.0)[seen]
        )
        past = past * (q / q[-1])[:, None]
    selectivity = survey.selectivity[-1]
    if survey.expected is None:
        selectivity = survey.selectivity[outlook.span].mean(axis=0)
    return Series(
        survey.follows, round(survey.timing, 2), past, (selectivity * future_weight)[..., None]
    )


def in_use(series: dict[str, Series], future: Future) -> dict[str, Series]:
    """An index that has ended is never seen again, so it may follow what costs nothing to count.

    The first is kept as it is, since statistics use it.
    """
    ended = [name for name in list(series)[1:] if future_of_index(future, name).discontinued]
    return series | {name: series[name]._replace(follows="spawning_biomass") for name in ended}


def alive(assessment: AcceptedAssessment, timing: float) -> Array:
    """Numbers after that share of each year: (year, sex, age, draw)."""
    conditions = assessment.conditions
    fishing = timing * conditions.fishing.sum(axis=1)
    unfished = np.maximum(1 - fishing, 0) if assessment.pope else np.exp(-fishing)
    return assessment.numbers * np.exp(-timing * conditions.mortality) * unfished


def _described(name: str, given: SurveySettings, outlook: Outlook) -> Survey:
    """Biomass is at the weights of the catch."""
    assessment = outlook.assessment
    ages, past = assessment.ages, pick(assessment.conditions, np.zeros(1, np.intp))
    youngest, oldest = given.ages or ages[[0, -1]]
    if youngest < ages[0] or oldest > ages[-1]:
        raise InputError(f"surveys.{name}.ages: the assessment has ages {ages[0]} to {ages[-1]}.")
    fishing = past.fishing.sum(axis=1)
    weight = ratio(
        (past.fishing * past.dead_weight).sum(axis=1), fishing, past.dead_weight.mean(axis=1)
    )
    selectivity = np.ones(fishing.shape)
    if given.follows == "exploitable":
        usual = outlook.conditions.fishing[..., :1].sum(axis=0)
        usual = usual / outlook.mean_f(usual[None])
        selectivity = ratio(fishing, outlook.mean_f(past.fishing)[:, None, None], usual)
    selectivity = selectivity[..., 0] * ((ages >= youngest) & (ages <= oldest))
    follows = "biomass" if given.follows == "exploitable" else given.follows
    return Survey(follows, given.timing, selectivity, weight[..., 0])
