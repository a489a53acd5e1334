"""The [model] and [future] tables of the `age_length` family."""

from typing import Annotated, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from mse.modelling import MAX_AGE, Array, ModelSettings, Settings, namespace
from operating_models.age_length.biology import GrowthBySex, MassBySex, Maturity
from operating_models.age_length.discards import DiscardSettings
from operating_models.age_length.length_data import LengthDataSettings
from operating_models.age_length.selectivity import Domed, Selectivity
from operating_models.parts.recruitment import RecruitmentSettings

MAX_LENGTH = 500
RESERVED = ("catch", "indices", "index_cv", "unreported_catch", "discards")
Age = Annotated[int, Field(ge=0)]
Length = Annotated[float, Field(ge=0)]


class CorrectedRecruitment(RecruitmentSettings):
    bias_correction: bool = Field(True, description="a residual z gives exp(z - sd^2 / 2)")
    sum_weight: float = Field(100.0, ge=0, description="holds the residuals' sum at zero")


class DepletedStart(Settings):
    """The first year's spawning biomass is the parameter `initial_depletion` times K."""

    earlier_fishing: float = Field(0.01, ge=0, description="added to M in the first age structure")


class HarvestPin(Settings):
    """A penalty of (ln(F / rate) / sd)^2 / 2 on one year's F."""

    year: int
    rate: float = Field(gt=0, lt=1)
    sd: float = Field(0.01, gt=0)

    def penalty(self, rate: Array) -> Array:
        pinned = np.array([self.rate])  # As an array, it lets a grid share one compiled fit.
        return (namespace(rate).log(rate / pinned) / self.sd) ** 2 / 2


class Surveys(Settings):
    """The indices that are surveys, at the start and the end of the year. The rest are CPUE."""

    leg1: str | None = None
    leg2: str | None = None
    selectivity: Selectivity = Domed()

    @model_validator(mode="after")
    def _is_steady(self) -> Self:
        if self.selectivity.changes:
            raise ValueError("a survey's selectivity cannot have changes")
        if self.leg1 is not None and self.leg1 == self.leg2:
            raise ValueError("leg1 and leg2 must be different indices")
        return self


class AgeLengthSettings(ModelSettings):
    max_age: int = Field(20, ge=2, le=MAX_AGE, description="the plus group")
    max_length: int = Field(180, ge=2, le=MAX_LENGTH, description="the plus group")
    growth: GrowthBySex
    mass: MassBySex
    maturity: Maturity
    relative_mortality: list[Annotated[float, Field(gt=0)]] | None = Field(
        None, description="multiplies M at each age from zero"
    )
    old_age: Age | None = Field(None, description="M_old replaces M from this age")
    recruitment: CorrectedRecruitment = CorrectedRecruitment()
    depleted_start: DepletedStart | None = None
    selectivity: Selectivity = Domed()
    size_limits: dict[int, Length] = Field({}, description="by the year in which each starts")
    discard_mortality: float = Field(0.1, ge=0, le=1)
    max_harvest: float = Field(0.9, gt=0, lt=1, description="cap on selectivity times F")
    harvest_pin: HarvestPin | None = None
    surveys: Surveys | None = None
    lengths: dict[str, LengthDataSettings] = Field({}, description="by their key in [data]")
    discards: DiscardSettings = DiscardSettings()

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        if (self.old_age or 0) > self.max_age:
            raise ValueError(f"old_age is above max_age ({self.max_age})")
        if self.relative_mortality and len(self.relative_mortality) != self.max_age + 1:
            raise ValueError(f"relative_mortality needs one value for each age 0 to {self.max_age}")
        if (changes := self.selectivity.changes) != sorted(set(changes)):
            raise ValueError("selectivity.changes must be in ascending order")
        if self.harvest_pin and self.harvest_pin.rate >= self.max_harvest:
            raise ValueError(f"harvest_pin.rate must be below max_harvest ({self.max_harvest})")
        for name, table in self.lengths.items():
            if name in RESERVED:
                raise ValueError(f"lengths.{name}: that key of [data] has another use")
            if table.sample.startswith("leg") and self.surveys is None:
                raise ValueError(f"lengths.{name} is from a survey, so needs a surveys table")
        if (surveys := self.surveys) and not (surveys.leg1 or surveys.leg2):
            samples = {table.sample for table in self.lengths.values()}
            if not samples & {"leg1", "leg2"}:
                raise ValueError("surveys: name the index of leg1 or leg2, or give survey lengths")
        if self.discards.counts == "dead" and self.discard_mortality == 0:
            raise ValueError('discards.counts is "dead", but with no discard_mortality none die')
        return self

    def limits_in(self, years: NDArray[np.int64]) -> NDArray[np.float64]:
        """The size limit in each year; zero before the first."""
        starts = sorted(self.size_limits)
        limits = np.array([0.0, *(self.size_limits[year] for year in starts)])
        return limits[np.searchsorted(starts, years, side="right")]
