"""The lengths of the catch, for rules that ask for them."""

import numpy as np

from mse.modelling import AcceptedAssessment, Array
from operating_models.assessment.settings import AssessmentSettings
from operating_models.population.lengths import LengthKey, round_edges


def lengths_at_age(
    assessment: AcceptedAssessment, settings: AssessmentSettings
) -> tuple[Array, LengthKey] | None:
    """The edges of the classes, and their key at mid-year: from `growth`, or else the file's."""
    if settings.growth is not None:
        mean = np.tile(
            settings.growth.length(assessment.ages + 0.5), (len(assessment.structure.sexes), 1)
        )
        sd = settings.length_cv * mean
    elif assessment.lengths is not None:
        mean, sd = assessment.lengths
    else:
        return None
    edges = round_edges(mean, float(sd.max() / mean.max()))
    return edges, LengthKey.normal(mean, sd[..., None], edges)
