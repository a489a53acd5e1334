"""[future.changes.NAME]: a step, a trend or a yearly series of factors on part of the world."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field, NonNegativeFloat, NonNegativeInt, model_validator

from mse._base.errors import InputError
from mse.modelling._settings import Settings

Changed = Literal["mortality", "recruitment", "weight", "catchability"]
Years = NDArray[np.int64]

LEAST = 1e-9
"""Of a factor on weight or catchability, which are divided by."""


Names = Annotated[list[str], BeforeValidator(lambda n: [n] if isinstance(n, str) else n)]


class Change(Settings):
    """With t = year - start + 1, the multiplier from `start` to `end` is

    m = (1 + (factor - 1) min(1, t / ramp)) (1 + yearly)^t, scaled as 1 + strength (m - 1).
    """

    of: Changed
    factor: NonNegativeFloat | None = None
    file: str | None = Field(None, description="of years and factors; the study reads it")
    factors: dict[int, NonNegativeFloat] | None = Field(None, description="by year")
    yearly: float | None = Field(None, gt=-1, description="a proportional rise that compounds")
    start: int | None = Field(None, description="default: the first projected year")
    end: int | None = Field(None, description="its last year; default: never")
    ramp: int = Field(1, ge=1, description="years until the factor is reached")
    strength: NonNegativeFloat = 1.0
    ages: tuple[NonNegativeInt, NonNegativeInt] | None = None
    series: Names | None = None

    @model_validator(mode="after")
    def _means_something(self) -> Self:
        by_year = self.file is not None or self.factors is not None
        if by_year and self.factor is not None:
            raise ValueError("give factor or file, not both. To scale a file, give strength")
        if not by_year and self.factor is None and self.yearly is None:
            raise ValueError("give factor, yearly or file")
        if self.ages and self.of not in ("mortality", "weight"):
            raise ValueError("ages narrows only a change of mortality or weight")
        if self.ages and self.ages[0] > self.ages[1]:
            raise ValueError("ages must be the youngest and then the oldest")
        if self.series is not None and self.of != "catchability":
            raise ValueError("series narrows only a change of catchability")
        return self

    def check(self, years: Years) -> None:
        """Refuse a change that would rewrite the past, or silently never happen."""
        if self.start is not None:
            require_projected("start", self.start, years)
        start = years[0] if self.start is None else self.start
        if self.end is not None and self.end < start:
            raise InputError(f"end: {self.end} is before its start, {start}.")
        if self.factors is not None:
            for year in set(years[self._during(years)].tolist()) - set(self.factors):
                raise InputError(
                    f"{self.file or 'factors'} has no factor for {year}. Add one for each year, or "
                    "give the start and end of the change."
                )

    def by_year(self, years: Years) -> NDArray[np.float64]:
        elapsed = years - (years[0] if self.start is None else self.start) + 1
        factor: Any = 1.0 if self.factor is None else self.factor
        if self.factors is not None:
            factor = np.array([self.factors.get(year, 1.0) for year in years.tolist()])
        found = np.where(elapsed < self.ramp, 1 + (factor - 1) * elapsed / self.ramp, factor)
        found = found * (1 + (self.yearly or 0.0)) ** elapsed
        found = found if self.strength == 1 else 1 + self.strength * (found - 1)
        least = LEAST * (self.of in ("weight", "catchability"))
        return np.where(self._during(years), np.maximum(found, least), 1.0)

    def _during(self, years: Years) -> NDArray[np.bool_]:
        first = years[0] if self.start is None else self.start
        return (years >= first) & (years <= (years[-1] if self.end is None else self.end))


def require_projected(key: str, year: int, years: Years) -> None:
    """Refuse an event that would silently never happen."""
    if year not in years:
        raise InputError(f"{key}: {year} is not a projected year ({years[0]} to {years[-1]}).")
