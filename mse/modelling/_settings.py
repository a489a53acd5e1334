"""Tables of settings, and the keys of [model] that every family shares."""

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
