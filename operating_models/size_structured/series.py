"""Which animals each series of data sees: a fleet's landings, or all that a gear meets."""

from typing import Literal, Self

from pydantic import Field, model_validator

from mse.modelling import Settings


class SeriesSettings(Settings):
    """What the index, size data and percent females that bear one name were taken from.

    With neither `fleet` nor `gear`, every animal is seen alike.
    """

    fleet: str | None = None
    gear: str | None = None
    min_size: float = Field(0.0, ge=0, description="of the animals that are measured and sexed")
    index_min_size: float = Field(0.0, ge=0, description="of those that the index counts")
    index_by: Literal["mass", "numbers"] = "mass"
    female_sample_size: float | None = Field(None, gt=0, description="default: from the fit")

    @model_validator(mode="after")
    def _has_one_origin(self) -> Self:
        if self.fleet is not None and self.gear is not None:
            raise ValueError("give a fleet or a gear, not both")
        return self
