"""The keys of [future] for a stock that has recruits, natural mortality, fleets and areas."""

from collections.abc import Iterator
from typing import Annotated, Any, ClassVar, TypeAlias

import numpy as np
from numpy.typing import NDArray
from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    NonNegativeFloat,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
)

from mse.modelling import Change, Future, Settings, require_projected

Years = NDArray[np.int64]


def _in_order(span: tuple[int, int]) -> tuple[int, int]:
    if span[0] > span[1]:
        raise ValueError("give the first and then the last")
    return span


def _adding_up(shares: dict[str, float]) -> dict[str, float]:
    if abs((whole := sum(shares.values())) - 1) > 1e-6:
        raise ValueError(f"the shares must add up to one, and these make {whole:.7g}")
    return shares


def _listed(given: Any) -> Any:
    return [given] if type(given) in (str, int) else given


Span: TypeAlias = Annotated[tuple[NonNegativeInt, NonNegativeInt], AfterValidator(_in_order)]
Share: TypeAlias = Annotated[float, Field(ge=0, le=1)]
Areas: TypeAlias = Annotated[list[str], BeforeValidator(_listed)]
Seasons: TypeAlias = Annotated[list[PositiveInt], BeforeValidator(_listed)]

BY_FLEET = ("size_limit", "release_mortality", "closed_areas", "closed_seasons")
"""Measures that have one value for all fleets, or a table by fleet."""
MEASURES = ("fleet_shares", *BY_FLEET, "measures_start", "fleets", "areas")


class RecruitmentFailure(Future):
    changeable: ClassVar[tuple[Any, ...]] = ("recruitment", "catchability")

    recruitment_failure: float = Field(0.0, ge=0, le=1, description="share of recruits lost")
    recruitment_failure_start: int | None = Field(None, description="default: the first year")
    recruitment_failure_years: int = Field(5, ge=1)

    def all_changes(self, years: Years) -> Iterator[Change]:
        yield from super().all_changes(years)
        if lost := self.recruitment_failure:
            start = self.recruitment_failure_start or int(years[0])
            end = start + self.recruitment_failure_years - 1
            yield Change(of="recruitment", factor=1 - lost, start=start, end=end)

    def check(self, years: Years) -> None:
        """Refuse an event outside the projected years."""
        if self.recruitment_failure_start is not None:
            require_projected("recruitment_failure_start", self.recruitment_failure_start, years)


class Split(Settings):
    """[future.areas]: a stock of one area, as several."""

    shares: Annotated[dict[str, PositiveFloat], Field(min_length=2), AfterValidator(_adding_up)]
    mixing: Share = Field(0.0, description="of the animals, dealt out again each year")


class PopulationFuture(RecruitmentFailure):
    changeable = ("mortality", "recruitment", "weight", "catchability")

    recruitment_sd: float | None = Field(None, ge=0, description="default: the model's")
    recruitment_autocorrelation: float | None = Field(None, gt=-1, lt=1)
    recruitment_like: Span | None = Field(None, description="years whose mean deviation goes on")
    mortality_increase: float = Field(0.0, ge=-1, description="proportional rise in M")
    fleet_shares: Annotated[dict[str, NonNegativeFloat], AfterValidator(_adding_up)] | None = None
    size_limit: NonNegativeFloat | dict[str, NonNegativeFloat] | None = None
    release_mortality: Share | dict[str, Share] | None = None
    closed_areas: Areas | dict[str, Areas] | None = None
    closed_seasons: Seasons | dict[str, Seasons] | None = None
    measures_start: int | None = Field(None, description="default: the first projected year")
    areas: Split | None = None

    def all_changes(self, years: Years) -> Iterator[Change]:
        yield from super().all_changes(years)
        if self.mortality_increase:
            yield Change(of="mortality", factor=1 + self.mortality_increase)

    def area_shares(self) -> dict[str, float]:
        return self.areas.shares if self.areas else {}

    def in_force(self, year: int) -> bool:
        """Whether the measures have started."""
        return self.measures_start is None or bool(year >= self.measures_start)

    def of_fleet(self, key: str, name: str, *, shared: bool = True) -> Any:
        """A fleet's value of one of `BY_FLEET`: its own, or else any that is `shared` by all."""
        given, own = getattr(self, key), getattr(self.fleets.get(name), key, None)
        if isinstance(given, dict):
            return given.get(name, own)
        return given if own is None and shared else own


class DieOff(Settings):
    """Just after spawning at the start of `year`, a `share` of the animals of some ages die."""

    year: int
    ages: Span = Field(description="the youngest and the oldest")
    share: Share


class AgeFuture(PopulationFuture):
    """The future of a stock that is counted by age."""

    die_off: DieOff | None = None
