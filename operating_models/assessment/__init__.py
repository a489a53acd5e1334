"""A stock as its accepted assessment describes it."""

from operating_models.assessment.model import Assessment

__all__ = ["Assessment"]
