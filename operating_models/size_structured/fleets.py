"""Fleets, and the size limits that they fish under."""

from itertools import pairwise
from typing import Self

from pydantic import Field, model_validator

from mse.modelling import Settings
from operating_models.size_structured.sizes import SEXES, Floats, Sizes

MAX_PARTS = 12


class Limit(Settings):
    """What a fleet may land, from this part of this year's season until its next limit."""

    year: int
    part: int = Field(1, ge=1, le=MAX_PARTS)
    size: float = Field(ge=0, description="the smallest that is legal")
    females: bool = Field(True, description="whether they may be landed")

    def resized(self, size: float | None) -> "Limit":
        return self if size is None else self.model_copy(update={"size": size})

    def legal(self, sizes: Sizes) -> Floats:
        """One for each cell that is landed, and zero for each that is put back."""
        return sizes.cells(self.size, SEXES if self.females else ("male",))


class Fleet(Settings):
    gear: str
    limits: tuple[Limit, ...] = Field((), description="before the first, all is landed")
    discard_mortality: float = Field(0.0, ge=0, le=1)
    reported: bool = Field(True, description="false for poaching, which lies outside the TAC")

    @model_validator(mode="after")
    def _limits_are_in_order(self) -> Self:
        if any((a.year, a.part) >= (b.year, b.part) for a, b in pairwise(self.limits)):
            raise ValueError("list the limits by year and part, with one for each at most")
        return self

    def limit(self, year: int, part: int = MAX_PARTS) -> Limit:
        """The limit in force: by default, at the end of the season."""
        begun = [limit for limit in self.limits if (limit.year, limit.part) <= (year, part)]
        return begun[-1] if begun else Limit(year=year, size=0)

    def dying(self, legal: Floats) -> Floats:
        """The paper's d: the share that die of those that are caught."""
        return legal + self.discard_mortality * (1 - legal)
