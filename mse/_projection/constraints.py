"""The limits that the engine puts on every rule's TAC."""

from collections.abc import Iterator
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from mse._projection.observations import Floats, Observations
from mse.modelling import Settings


class Constraints(Settings):
    """Changes are shares of the last TAC: 0.1 is 10%."""

    min_change: float | None = Field(None, ge=0, le=1, description="smaller changes are not made")
    max_increase: float | None = Field(None, ge=0)
    max_decrease: float | None = Field(None, ge=0, le=1)
    min_tac: float | None = Field(None, ge=0)
    max_tac: float | None = Field(None, ge=0)
    relax_below: float | None = Field(
        None, gt=0, description="index below which cuts may be deeper"
    )
    relax_fully_at: float = Field(0.0, ge=0, description="index at which any cut is allowed")
    relax_window: int = Field(3, ge=1, description="years that the index is averaged over")
    relax_series: str | None = Field(None, description="default: the first index")

    @model_validator(mode="after")
    def _limits_are_in_order(self) -> Self:
        if self.min_tac is not None and self.max_tac is not None and self.min_tac > self.max_tac:
            raise ValueError("min_tac is above max_tac")
        if self.relax_below is not None and self.relax_fully_at >= self.relax_below:
            raise ValueError("relax_fully_at must be less than relax_below")
        return self

    def steps(self, tac: Floats, obs: Observations) -> Iterator[tuple[str, Floats]]:
        """Each limit that is set, in the order in which they apply, with the TAC that it leaves."""
        last = obs.last_tac
        yield "zero", (tac := np.maximum(tac, 0.0))
        if self.min_change is not None:
            too_small = np.abs(tac - last) < self.min_change * last
            yield "min_change", (tac := np.where(too_small, last, tac))
        if self.max_increase is not None:
            yield "max_increase", (tac := np.minimum(tac, last * (1 + self.max_increase)))
        if self.max_decrease is not None:
            lowest = last * ((1 - self.max_decrease) * self._unrelaxed(obs))
            yield "max_decrease", (tac := np.maximum(tac, lowest))
        if self.min_tac is not None:
            yield "min_tac", (tac := np.maximum(tac, self.min_tac))
        if self.max_tac is not None:
            yield "max_tac", np.minimum(tac, self.max_tac)

    def _unrelaxed(self, obs: Observations) -> Floats | float:
        """One at `relax_below` or with no recent index, falling linearly to zero."""
        if self.relax_below is None:
            return 1.0
        level = obs.recent_mean(self.relax_window, self.relax_series)
        share = (level - self.relax_fully_at) / (self.relax_below - self.relax_fully_at)
        return np.nan_to_num(np.clip(share, 0, 1), nan=1.0)
