"""The table [management]: when decisions are made, and the limits on each TAC."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from mse.modelling import Settings

Count = Annotated[int, Field(strict=True)]


class Constraints(Settings):
    """Changes are shares of the last TAC: 0.1 is 10%."""

    min_change: float | None = Field(None, ge=0, le=1, description="smaller changes are not made")
    max_increase: float | None = Field(None, ge=0)
    max_decrease: float | None = Field(None, ge=0, le=1)
    min_tac: float | None = Field(None, ge=0)
    max_tac: float | None = Field(None, ge=0)
    relax_below: float | None = Field(
        None, gt=0, description="index below which cuts may be deeper"
    )
    relax_fully_at: float = Field(0.0, ge=0, description="index at which any cut is allowed")
    relax_window: int = Field(3, ge=1, description="years that the index is averaged over")
    relax_series: str | None = Field(None, description="default: the first index")

    @model_validator(mode="after")
    def _limits_are_in_order(self) -> Self:
        if self.min_tac is not None and self.max_tac is not None and self.min_tac > self.max_tac:
            raise ValueError("min_tac is above max_tac")
        if self.relax_below is not None and self.relax_fully_at >= self.relax_below:
            raise ValueError("relax_fully_at must be less than relax_below")
        return self


class Management(Constraints):
    """[management]: how decisions are made. A procedure may set any of these keys for itself."""

    data_lag: Count = Field(1, ge=1, description="the TAC for year y sees indices to y - data_lag")
    interval: Count = Field(1, ge=1, description="years between decisions")
    last_tac: float | None = Field(None, ge=0, description="default: the last catch")
