"""The table [management]: when decisions are made, and the limits on each TAC."""

from typing import Annotated, Any, Self

from pydantic import Field, NonNegativeFloat, field_serializer, field_validator, model_validator

from mse._study.document import merge
from mse.modelling import CATCH_AT_AGE, Settings
from mse.modelling._future import ASSESSMENT_ERRORS

Count = Annotated[int, Field(strict=True)]
Lag = Annotated[Count, Field(ge=0)]

OTHERS, LENGTHS, ASSESSMENT = "others", "catch_at_length", "assessment"
"""With the catch at age, what a table of `data_lag` may name besides the indices."""
FLEETS, SURVEYS, BIOLOGY = "fleet_catch", "surveys_at_age", "biology"
SEEN = (ASSESSMENT, LENGTHS, FLEETS, CATCH_AT_AGE, SURVEYS, BIOLOGY)
"""What a rule may ask to see."""
NEED_A_MODEL = {
    ASSESSMENT: "is applied to an assessment",
    FLEETS: "sees catches by fleet",
    **dict.fromkeys((CATCH_AT_AGE, SURVEYS, BIOLOGY), "rests on the stock's ages"),
}


class Constraints(Settings):
    """Changes are shares of the last TAC: 0.1 is 10%."""

    min_change: float | None = Field(None, ge=0, le=1, description="smaller changes are not made")
    max_increase: float | None = Field(None, ge=0)
    max_decrease: float | None = Field(None, ge=0, le=1)
    min_tac: float | None = Field(None, ge=0)
    max_tac: float | None = Field(None, ge=0)
    reopening_tac: float | None = Field(None, gt=0, description="the most at which to reopen")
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

    @property
    def limits_set(self) -> str:
        """The keys of the limits on the TAC that are set, with commas."""
        keys = "min_change", "max_increase", "max_decrease", "min_tac", "max_tac", "reopening_tac"
        return ", ".join(key for key in keys if getattr(self, key) is not None)


class Management(Constraints):
    """[management]: how decisions are made. A procedure may set any of these keys for itself."""

    data_lag: dict[str, Lag] = Field({OTHERS: 1}, description="year y sees data to y - data_lag")
    interval: Count = Field(1, ge=1, description="years between decisions")
    last_tac: float | None = Field(None, ge=0, description="default: the last catch")
    agreed_tacs: dict[int, NonNegativeFloat] = Field({}, description="by year, already set")
    first_decision: Count | None = Field(None, description="the year that intervals count from")
    decision_years: list[Count] | None = Field(None, min_length=1, description="if irregular")
    banking: float | None = Field(None, ge=0, le=1, description="of a TAC, carried on if unused")
    assessment_sd: float | None = Field(None, ge=0, description="these four: default [future]'s")
    assessment_autocorrelation: float | None = Field(None, gt=-1, lt=1)
    assessment_bias: float | None = Field(None, gt=-1)
    reference_point_sd: float | None = Field(None, ge=0)

    @field_validator("data_lag", mode="before")
    @classmethod
    def _a_number_is_for_all(cls, lags: Any) -> Any:
        return lags if isinstance(lags, dict) else {OTHERS: lags}

    @field_serializer("data_lag")
    def _as_written(self, lags: dict[str, int]) -> Any:
        return lags[OTHERS] if set(lags) == {OTHERS} else lags

    def lag(self, name: str) -> int:
        """Of an index, or of the samples. An assessment is as fresh as the freshest data.

        Only an index can be seen in its own year.
        """
        lag = self.data_lag.get(name, self.data_lag.get(OTHERS, 1))
        if name == ASSESSMENT and name not in self.data_lag:
            lag = min(self.data_lag.values(), default=1)
        return max(lag, 1) if name in (ASSESSMENT, LENGTHS, CATCH_AT_AGE) else lag

    @property
    def assessment_errors(self) -> dict[str, float]:
        """Those keys of [future] that this procedure sets for itself."""
        return self.model_dump(include=set(ASSESSMENT_ERRORS), exclude_none=True)


def over(inherited: dict[str, Any], own: dict[str, Any]) -> dict[str, Any]:
    """One table of management's keys over another. Indices that it leaves out keep their lags."""
    if isinstance(own.get("data_lag"), dict) and isinstance(inherited.get("data_lag"), int):
        inherited = inherited | {"data_lag": {OTHERS: inherited["data_lag"]}}
    return merge(inherited, own)
