"""The [model] table of the `size_structured` family."""

from collections.abc import Iterable
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from mse.modelling import ModelSettings, Settings, suggestion
from operating_models.size_structured.fleets import Fleet
from operating_models.size_structured.increments import GrowthSettings
from operating_models.size_structured.recruitment import SizeRecruitment
from operating_models.size_structured.selectivity import GearSettings
from operating_models.size_structured.series import SeriesSettings
from operating_models.size_structured.size_data import SizeDataSettings
from operating_models.size_structured.sizes import SEXES, Mass, Sex, Sizes, Survival

Name = Annotated[str, Field(pattern=r"^[a-z][a-z0-9_]*$")]
"""In lower case, as the headings of data files are once read."""


class Biomass(Settings):
    """The part of the stock that results call `spawning_biomass`. Equation A11.1."""

    from_size: float = Field(ge=0)
    sexes: tuple[Sex, ...] = Field(SEXES, min_length=1)


class Msy(Settings):
    """The four things that section A.12 needs defined."""

    fleet: str | None = Field(None, description="default: the reported one with most catch today")
    size_limit: float | None = Field(None, ge=0, description="default: that fleet's last")
    increment: float | None = Field(None, gt=0, description="of males; default: recent growth")
    recruitment: Literal["settled", "pristine"] = "settled"


class SizeSettings(ModelSettings):
    sizes: Sizes
    mass: Mass
    survival: Survival = Survival()
    growth: GrowthSettings
    recruitment: SizeRecruitment
    gears: dict[Name, GearSettings]
    fleets: dict[Name, Fleet]
    series: dict[str, SeriesSettings] = Field(default_factory=dict)
    size_data: SizeDataSettings = SizeDataSettings()
    percent_females_weight: float = Field(1.0, ge=0)
    biomass: Biomass
    msy: Msy = Msy()
    max_harvest: float = Field(0.9, gt=0, lt=1, description="cap on the share killed in any class")

    @property
    def all_series(self) -> dict[str, SeriesSettings]:
        """Each fleet's landings are a series, under its own name."""
        return {name: SeriesSettings(fleet=name) for name in self.fleets} | self.series

    @property
    def reported_fleets(self) -> list[str]:
        return [name for name, fleet in self.fleets.items() if fleet.reported]

    @model_validator(mode="after")
    def _names_are_known(self) -> Self:
        if not self.reported_fleets:
            raise ValueError("fleets: at least one must be reported")
        for name, fleet in self.fleets.items():
            require_known(f"fleets.{name}.gear", fleet.gear, self.gears)
        for name, series in self.series.items():
            require_known(f"series.{name}.gear", series.gear, self.gears)
            require_known(f"series.{name}.fleet", series.fleet, self.fleets)
        used = [f.gear for f in self.fleets.values()] + [s.gear for s in self.series.values()]
        if idle := [gear for gear in self.gears if gear not in used]:
            raise ValueError(f"gears.{idle[0]}: no fleet or series uses it, so it cannot be fitted")
        require_known("msy.fleet", self.msy.fleet, self.reported_fleets)
        return self

    @model_validator(mode="after")
    def _sizes_are_in_the_classes(self) -> Self:
        first, last = self.sizes.first, self.sizes.last
        if self.recruitment.max_size < first:
            raise ValueError("recruitment.max_size is below the first class, so none would recruit")
        if (adult := self.survival.adult_size) is not None and adult <= first:
            raise ValueError("survival.adult_size must be above the first class")
        for key, size in self._thresholds().items():
            if size > last:
                raise ValueError(f"{key} ({size:g}) is above the last class ({last:g})")
        return self

    def _thresholds(self) -> dict[str, float]:
        penalty = self.recruitment.stock_recruit
        return {
            "biomass.from_size": self.biomass.from_size,
            "msy.size_limit": self.msy.size_limit or 0,
            "recruitment.stock_recruit.mature_size": penalty.mature_size if penalty else 0,
            **{
                f"fleets.{name}.limits": max((limit.size for limit in fleet.limits), default=0)
                for name, fleet in self.fleets.items()
            },
            **{
                f"series.{name}: a smallest size": max(series.min_size, series.index_min_size)
                for name, series in self.series.items()
            },
        }


def require_known(key: str, name: str | None, known: Iterable[str]) -> None:
    if name is not None and name not in known:
        raise ValueError(f"{key}: '{name}' is not defined. {suggestion(name, known)}")
