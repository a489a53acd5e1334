"""Lengths, for size limits and for rules that ask for those of the catch."""

from typing import NamedTuple

import numpy as np

from mse.modelling import AcceptedAssessment, Array
from operating_models.assessment.settings import AssessmentSettings
from operating_models.population.lengths import Hauls, LengthKey, round_edges


class LengthClasses(NamedTuple):
    """The classes that the catch is sampled in and their key at mid-year; and what fleets meet."""

    edges: Array
    key: LengthKey
    hauls: Hauls


def lengths_of(
    assessment: AcceptedAssessment, settings: AssessmentSettings
) -> LengthClasses | None:
    """From `growth`, or else the file's."""
    if settings.growth is not None:
        groups = len(assessment.structure.sexes)
        mean = np.tile(settings.growth.length(assessment.ages + 0.5), (groups, 1))
        sd, by_fleet = settings.length_cv * mean, None
    elif assessment.lengths is not None:
        (mean, sd), by_fleet = assessment.lengths, assessment.fleet_lengths
    else:
        return None
    edges = round_edges(mean, float(sd.max() / mean.max()))
    key = LengthKey.normal(mean, sd[..., None], edges)
    return LengthClasses(edges, key, Hauls(*by_fleet[:5]) if by_fleet else Hauls.of(edges, key))
