"""The size-structured model of Johnston and Butterworth, for West Coast rock lobster and its like."""

from operating_models.size_structured.model import SizeStructured

__all__ = ["SizeStructured"]
