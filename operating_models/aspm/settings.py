"""The [model] table of the `aspm` family."""

from typing import Annotated, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from mse.modelling import MAX_AGE, ModelSettings, Settings
from operating_models.aspm.age_data import AgeDataSettings
from operating_models.aspm.saturation import EffortSaturation
from operating_models.aspm.selectivity import Juvenile, Logistic, Shifting
from operating_models.parts.curves import logistic
from operating_models.parts.growth import LengthMass, VonBertalanffy
from operating_models.parts.recruitment import RecruitmentSettings


class MaturityByAge(Settings):
    """All are mature from `age`; or, given `width`, half at `age` and 95% at `age + width`."""

    age: float = Field(gt=0)
    width: float | None = Field(None, gt=0)

    def at(self, ages: NDArray[np.float64]) -> NDArray[np.float64]:
        if self.width is None:
            return (ages >= self.age).astype(np.float64)
        return logistic(ages, self.age, self.width)


class AspmSettings(ModelSettings):
    max_age: int = Field(ge=2, le=MAX_AGE, description="the plus group")
    growth: VonBertalanffy
    length_cv: float = Field(0.1, gt=0, le=0.33, description="SD of length at age, over its mean")
    mass: LengthMass
    maturity: MaturityByAge
    relative_mortality: list[Annotated[float, Field(gt=0)]] | None = Field(
        None, description="multiplies M at each age from zero"
    )
    recruitment: RecruitmentSettings = RecruitmentSettings()
    selectivity: Annotated[Logistic | Shifting | Juvenile, Field(discriminator="form")] = Logistic()
    catch_at_age: AgeDataSettings = AgeDataSettings()
    index_biomass: dict[str, Literal["exploitable", "spawning", "total"]] = Field(
        {}, description="what each index follows; default: exploitable biomass"
    )
    effort_saturation: EffortSaturation | None = None
    max_harvest: float = Field(0.9, gt=0, lt=1, description="cap on selectivity times F")

    @model_validator(mode="after")
    def _ages_agree(self) -> Self:
        if self.maturity.age > self.max_age:
            raise ValueError(f"maturity.age is above max_age ({self.max_age}), so none would spawn")
        if self.growth.t0 >= self.max_age:
            raise ValueError(f"growth.t0 must be below max_age ({self.max_age})")
        if self.relative_mortality and len(self.relative_mortality) != self.max_age + 1:
            raise ValueError(f"relative_mortality needs one value for each age 0 to {self.max_age}")
        return self
