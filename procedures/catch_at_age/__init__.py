"""A statistical catch-at-age model. `docs/2-study/assessments.md` gives its equations."""

from procedures.catch_at_age.estimator import catch_at_age

__all__ = ["catch_at_age"]
