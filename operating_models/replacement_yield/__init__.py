"""The replacement-yield model of Johnston and Butterworth (2010)."""

from operating_models.replacement_yield.model import ReplacementYield

__all__ = ["ReplacementYield"]
