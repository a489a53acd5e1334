"""Management strategy evaluation."""

from mse._errors import InputError, StudyWarning

__all__ = ["InputError", "StudyWarning"]
