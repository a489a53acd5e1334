"""The [model] table of the `assessment` family."""

from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from mse.modelling import ModelSettings, Settings
from operating_models.parts.growth import VonBertalanffy
from operating_models.population.future import AgeFuture, Span

Form = Literal["beverton_holt", "ricker", "segmented"]


class SurveySettings(Settings):
    """What an index follows, where the assessment does not say."""

    follows: Literal["exploitable", "biomass", "numbers", "spawning_biomass", "recruits"] = (
        "exploitable"
    )
    ages: Span | None = Field(None, description="the youngest and the oldest; default all")
    timing: float = Field(0.5, ge=0, le=1, description="the share of the year that has passed")
    area: str | None = Field(None, description="default: all")


class AssessmentSettings(ModelSettings):
    recruitment: list[Form] | None = Field(None, min_length=1, description="curves to fit")
    recruitment_years: Span | None = Field(None, description="of the recruits that they fit")
    curve_is: Literal["mean", "median"] | None = Field(
        None, description="of recruitment; default: a fitted curve is the median, a file's the mean"
    )
    weak_recruits: int | None = Field(
        None, ge=0, description="latest cohorts that are as uncertain as any future one"
    )
    biology_years: Span | None = Field(None, description="future years are drawn from these")
    f_ages: Span | None = Field(None, description="the ages over which F is averaged")
    f_units: Literal["mean", "biomass", "numbers", "apical", "z_less_m", "z_less_m_by_age"] = "mean"
    fleet_shares: dict[str, Annotated[float, Field(ge=0)]] | None = Field(
        None, description="of the TAC, by fleet"
    )
    max_f: float = Field(3.0, gt=0, le=10, description="cap on a season's F at any age")
    surveys: dict[str, SurveySettings] = {}
    growth: VonBertalanffy | None = Field(None, description="for rules that ask for lengths")
    length_cv: float = Field(0.1, gt=0, lt=1 / 3, description="of length at age, with growth")

    @field_validator("recruitment", mode="before")
    @classmethod
    def _one_is_a_list(cls, given: Any) -> Any:
        return [given] if isinstance(given, str) else given


class AssessmentFuture(AgeFuture):
    as_at: Literal["K", "MSY"] | None = Field(
        None, description="keep to the conditions of that reference point, from the first year"
    )
