"""The lengths of the catch, for rules that ask for them."""

import numpy as np

from mse._tables.assessments.record import AcceptedAssessment
from mse.modelling import TINY
from operating_models.aspm.lengths import LengthsAtAge
from operating_models.assessment.settings import AssessmentSettings
from operating_models.parts.spread import shares_between


def lengths_at_age(
    assessment: AcceptedAssessment, settings: AssessmentSettings
) -> LengthsAtAge | None:
    """At mid-year, with shares by (class, sex and age): from `growth`, or else the file's."""
    if settings.growth is not None:
        mean = np.tile(settings.growth.length(assessment.ages + 0.5), assessment.numbers.shape[1])
        return LengthsAtAge.normal(mean, settings.length_cv)
    if assessment.lengths is None:
        return None
    mean, sd = (array.ravel() for array in assessment.lengths)
    edges = LengthsAtAge.normal(mean, float(sd.max() / mean.max())).edges
    return LengthsAtAge(edges, shares_between((edges[:, None] - mean) / (sd + TINY), axis=0))
