"""The table [statistics]: what the scores are measured against."""

from typing import Any

from pydantic import Field

from mse.modelling import Settings


class StatisticsSettings(Settings):
    limit: float = Field(0.2, gt=0, lt=1, description="the depletion that risk is measured against")
    short_term: int = Field(5, ge=1, description="years")
    extra: list[Any] = Field([], description='your own statistics, as "file.py:name"')
