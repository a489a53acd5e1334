"""Johnston and Butterworth's size-structured model, for West Coast rock lobster and its like."""

from operating_models.size_structured.model import SizeStructured

__all__ = ["SizeStructured"]
