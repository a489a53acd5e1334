"""The keys of [future] that every family shares."""

from collections.abc import Iterator
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, NonNegativeFloat, PositiveInt, field_validator, model_validator

from mse.modelling._changes import Change, Changed, Names, Years
from mse.modelling._settings import Settings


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


class FleetFuture(Settings):
    """[future.fleets.NAME]: one fleet's own values of the keys of [future] that are about one."""

    tac_uptake: NonNegativeFloat | None = None
    implementation_sd: NonNegativeFloat | None = None
    implementation_autocorrelation: float | None = Field(None, gt=-1, lt=1)
    unreported_catch: NonNegativeFloat | None = None
    catch: NonNegativeFloat | None = Field(None, description="each year, outside the TAC")
    f: NonNegativeFloat | None = Field(None, description="each year, outside the TAC")
    size_limit: NonNegativeFloat | None = None
    release_mortality: Annotated[float, Field(ge=0, le=1)] | None = None
    closed_areas: Names | None = None
    closed_seasons: list[PositiveInt] | None = None

    @property
    def is_outside(self) -> bool:
        """Of the TAC."""
        return self.catch is not None or self.f is not None

    @property
    def implementation(self) -> dict[str, float]:
        return self.model_dump(include=set(IMPLEMENTATION), exclude_none=True)

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if self.catch is not None and self.f is not None:
            raise ValueError("give catch or f, not both")
        if self.f is not None and set(self.implementation) - {"unreported_catch"}:
            raise ValueError("a fleet at a stated f has no uptake or implementation error")
        return self


IMPLEMENTATION = (
    "tac_uptake",
    "implementation_sd",
    "implementation_autocorrelation",
    "unreported_catch",
)


class Future(Settings):
    """The base of every family's [future] table: how the fishery is observed and implemented."""

    surprises: ClassVar[tuple[str, ...]] = (
        "recruitment_failure",
        "recruitment_failure_start",
        "mortality_increase",
        "die_off",
        "changes",
    )
    """Keys that no assessment foresees, which are left out of the forecasts that rules make."""
    changeable: ClassVar[tuple[Changed, ...]] = ("catchability",)
    """What `changes` may be of. The family applies the `factors` of any but catchability."""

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
    age_sample_size: float | None = Field(None, ge=0, description="default: the real ages' error")
    age_noise: float = Field(1.0, ge=0, description="multiplies the SD of the errors at age")
    ageing_error: float = Field(0.0, ge=0, le=1, description="CV of an age as it is read")
    fleets: dict[str, FleetFuture] = {}
    changes: dict[str, Change] = {}

    def all_changes(self, years: Years) -> Iterator[Change]:
        """Those of `changes`, and those that other keys are short for."""
        yield from self.changes.values()
        if self.catchability_creep:
            yield Change(of="catchability", yearly=self.catchability_creep)

    def factors(self, of: Changed, years: Years, ages: Any = None) -> NDArray[np.float64]:
        """The product of the changes of that kind: (year, 1), or by (year, age) if it varies."""
        product = np.ones((len(years), 1))
        for change in (change for change in self.all_changes(years) if change.of == of):
            struck = change.ages is None or (ages >= change.ages[0]) & (ages <= change.ages[1])
            product = product * np.where(struck, change.by_year(years)[:, None], 1.0)
        return product

    def area_shares(self) -> dict[str, float]:
        """By name, the areas that it splits a stock of one area into."""
        return {}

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
    changes = {
        label: change
        for label, change in future.changes.items()
        if change.of == "catchability" and (change.series is None or name in change.series)
    }
    return Future(**keys, discontinued=[name] * ended, changes=changes)


def has_no_error(future: Future) -> bool:
    """Whether assessments give the truth."""
    return not (future.assessment_sd or future.assessment_bias or future.reference_point_sd)
