"""The keys of a study that every family shares."""

from typing import Annotated, Any, ClassVar, Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator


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


class IndexFuture(Settings):
    """[future.indices.NAME]: one index's own values of the keys of [future] that are about one."""

    catchability_creep: float | None = Field(None, gt=-1)
    hyperstability: float | None = Field(None, le=1)
    index_noise: float | None = Field(None, ge=0)
    index_autocorrelation: float | None = Field(None, gt=-1, lt=1)
    missing_index: float | None = Field(None, ge=0, le=1)
    missing_years: list[int] | None = None
    every: int | None = Field(None, ge=1)
    discontinued: bool | None = None


OF_AN_INDEX = tuple(key for key in IndexFuture.model_fields if key != "discontinued")
"""The keys that `Future.series` confines to some indices."""
ASSESSMENT_ERRORS = (
    "assessment_sd",
    "assessment_autocorrelation",
    "assessment_bias",
    "reference_point_sd",
)


class Future(Settings):
    """The base of every family's [future] table: how the fishery is observed and implemented."""

    surprises: ClassVar[tuple[str, ...]] = (
        "recruitment_failure",
        "recruitment_failure_start",
        "mortality_increase",
        "die_off",
    )
    """Keys that no assessment foresees, which are left out of the forecasts that rules make."""

    tac_uptake: float = Field(1.0, ge=0, description="mean share of the TAC that the fleet seeks")
    implementation_sd: float = Field(0.0, ge=0, description="SD of ln(reported catch / TAC)")
    implementation_autocorrelation: float = Field(0.0, gt=-1, lt=1)
    unreported_catch: float = Field(0.0, description="as a share of the reported catch")
    catchability_creep: float = Field(0.0, gt=-1, description="proportional rise in q each year")
    hyperstability: float = Field(0.0, le=1, description="index follows biomass^(1 - this)")
    index_noise: float = Field(1.0, ge=0, description="multiplies the fit's residual SD")
    index_autocorrelation: float | None = Field(None, gt=-1, lt=1, description="default: the fit's")
    missing_index: float = Field(0.0, ge=0, le=1, description="chance that a year has no index")
    missing_years: list[int] = []
    every: int | None = Field(
        None, ge=1, description="years between values, from the last real one"
    )
    series: list[str] | None = Field(None, description="indices that these apply to; default all")
    discontinued: list[str] = Field([], description="indices that end with their last real value")
    indices: dict[str, IndexFuture] = {}
    assessment_sd: float = Field(0.2, ge=0, description="SD of ln(estimated / true biomass)")
    assessment_autocorrelation: float = Field(0.5, gt=-1, lt=1)
    assessment_bias: float = Field(0.0, gt=-1, description="0.1: estimates average 10% too high")
    reference_point_sd: float | None = Field(None, ge=0, description="default: assessment_sd")
    length_sample_size: float = Field(200.0, gt=0, description="effective, of each year's lengths")

    @field_validator("unreported_catch")
    @classmethod
    def _is_not_negative(cls, share: float) -> float:
        if share < 0:
            raise ValueError(
                f"cannot be negative. If the fleet lands {1 + share:.0%} of its TAC, set "
                f"tac_uptake = {1 + share:g}"
            )
        return share


def future_of_index(future: Future, name: str) -> Future:
    """The keys that are about an index, as they apply to this one."""
    own = future.indices.get(name, IndexFuture()).model_dump(exclude_none=True)
    shared = future.series is None or name in future.series
    keys = {key: getattr(future, key) for key in OF_AN_INDEX if shared} | own
    ended = keys.pop("discontinued", name in future.discontinued)
    return Future(**keys, discontinued=[name] * ended)


def has_no_error(future: Future) -> bool:
    """Whether assessments give the truth."""
    return not (future.assessment_sd or future.assessment_bias or future.reference_point_sd)
