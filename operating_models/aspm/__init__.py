"""The age-structured production model of Johnston and Butterworth (2007)."""

from operating_models.aspm.model import Aspm

__all__ = ["Aspm"]
