"""The keys of a study that every family shares."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, model_validator


class Settings(BaseModel):
    """A frozen table of settings, in which an unknown key, NaN or infinity is an error."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class NormalPrior(Settings):
    distribution: Literal["normal"]
    mean: float
    sd: float = Field(gt=0)


class LognormalPrior(Settings):
    distribution: Literal["lognormal"]
    median: float = Field(gt=0)
    sd: float = Field(gt=0, description="of the logarithm")


class UniformPrior(Settings):
    distribution: Literal["uniform"]


class ParameterSettings(Settings):
    """An entry of [model.parameters]. A bare number fixes the parameter at that value."""

    start: float | list[float] | None = None
    lower: float | None = None
    upper: float | None = None
    fixed: bool | None = None
    prior: (
        Annotated[NormalPrior | LognormalPrior | UniformPrior, Field(discriminator="distribution")]
        | None
    ) = None

    @model_validator(mode="before")
    @classmethod
    def _a_number_fixes_it(cls, entry: Any) -> Any:
        is_value = isinstance(entry, int | float | list) and not isinstance(entry, bool)
        return {"start": entry, "fixed": True} if is_value else entry


class ModelSettings(Settings):
    """The base of every family's [model] table."""

    parameters: dict[str, ParameterSettings] = {}
    min_index_sd: float = Field(0.05, gt=0, description="floor on each index's residual SD")
    index_weights: dict[str, Annotated[float, Field(ge=0)]] = {}


class Future(Settings):
    """The base of every family's [future] table: how the fishery is observed and implemented."""

    implementation_sd: float = Field(0.0, ge=0, description="SD of ln(reported catch / TAC)")
    unreported_catch: float = Field(0.0, ge=0, description="as a share of the reported catch")
    catchability_creep: float = Field(0.0, gt=-1, description="proportional rise in q each year")
    hyperstability: float = Field(0.0, le=1, description="index follows biomass^(1 - this)")
    index_noise: float = Field(1.0, ge=0, description="multiplies the fit's residual SD")
    index_autocorrelation: float | None = Field(None, gt=-1, lt=1, description="default: the fit's")
    missing_index: float = Field(0.0, ge=0, le=1, description="chance that a year has no index")
    missing_years: list[int] = []
    series: list[str] | None = Field(None, description="indices that these apply to; default all")
    discontinued: list[str] = Field([], description="indices that end with their last real value")
