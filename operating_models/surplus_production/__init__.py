"""The surplus production model of Schaefer, Fox, or Pella and Tomlinson."""

from operating_models.surplus_production.model import SurplusProduction

__all__ = ["SurplusProduction"]
