"""The likelihood of the share of the haul that is discarded."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from mse.modelling import TINY, Array, InputError, Settings, Source, Table, Values, namespace


class DiscardSettings(Settings):
    cv: float = Field(0.6, gt=0)
    counts: Literal["all", "dead"] = Field("all", description="which discards the data hold")


@dataclass(frozen=True, eq=False)
class Discards(Source):
    """100 discards / (discards + landings), by mass, with a loss of sum (ln ratio)^2 / (2 cv^2)."""

    cv: float = 0.6

    @classmethod
    def from_table(cls, table: Table, cv: float, undersized: NDArray[np.bool_]) -> "Discards":
        """`undersized` marks the years in which the gear catches lobsters below the size limit."""
        if len(table.columns) != 1:
            raise InputError(f"{table.file}: discards need one column; choose it with columns.")
        percent = table.values[:, 0]
        if (wrong := table.years[(percent <= 0) | (percent >= 100)]).size:
            raise InputError(f"{table.file}: {wrong[0]} is not a percentage between 0 and 100.")
        if (wrong := table.years[(percent > 0) & ~undersized]).size:
            raise InputError(
                f"{table.file}: has discards in {wrong[0]}, when the gear catches nothing below a "
                "size limit."
            )
        return cls("discards", percent, cv=cv)

    def loss(self, observed: Array, predicted: Array, values: Values) -> Array:
        return (self._scores(observed, predicted) ** 2).sum(axis=0) / 2

    def residuals(self, observed: Array, predicted: Array, values: Values) -> Array:
        return np.where(np.isnan(observed), np.nan, self._scores(observed, predicted))

    def simulate(
        self, observed: Array, predicted: Array, values: Values, random: np.random.Generator
    ) -> Array:
        drawn = predicted * np.exp(self.cv * random.standard_normal(predicted.shape))
        return np.where(np.isnan(observed), np.nan, drawn)

    def _scores(self, observed: Array, predicted: Array) -> Array:
        xp = namespace(observed, predicted)
        seen = ~xp.isnan(observed)
        log_ratio = xp.log(xp.where(seen, observed, 1.0)) - xp.log(xp.maximum(predicted, TINY))
        return seen * log_ratio / self.cv
