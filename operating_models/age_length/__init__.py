"""The sex-disaggregated age-length model of Johnston and Butterworth (2013)."""

from operating_models.age_length.model import AgeLength

__all__ = ["AgeLength"]
