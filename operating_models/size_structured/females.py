"""The percentage of females in samples, by number: A13.2 and A13.10 to A13.12."""

from dataclasses import dataclass

import numpy as np

from mse.modelling import TINY, Array, InputError, Source, Table, Values, namespace
from operating_models.size_structured.sizes import Floats

NEVER = 1e-9
"""Predicted proportions are kept this far from zero and one."""
MAX_SAMPLE_SIZE = 10_000.0


@dataclass(frozen=True, eq=False)
class PercentFemales(Source):
    """Binomial: N times the sum of p ln(p / predicted) + (1 - p) ln((1 - p) / (1 - predicted)).

    With no `sample_size`, N = sum of predicted (1 - predicted) / sum of (p - predicted)^2. That N
    alone would leave the loss about constant, so -ln(N) / 2 is then added for each year.
    """

    sample_size: float | None = None

    def predict(self, sampled: Array) -> Array:
        """From the (year, cell, replicate) numbers that the samples are drawn from."""
        females = sampled[:, sampled.shape[1] // 2 :].sum(axis=1)
        return 100 * females / (sampled.sum(axis=1) + TINY)

    def loss(self, observed: Array, predicted: Array, values: Values) -> Array:
        xp = namespace(observed, predicted)
        found, expected = _proportions(observed, predicted)
        of_females, of_males = (
            share * xp.log(xp.maximum(share, TINY) / likely)
            for share, likely in ((found, expected), (1 - found, 1 - expected))
        )
        size = self._size(observed, predicted)
        years = (~xp.isnan(observed)).sum(axis=0) * (self.sample_size is None)
        return size * (of_females + of_males).sum(axis=0) - years * xp.log(size) / 2

    def residuals(self, observed: Array, predicted: Array, values: Values) -> Array:
        expected = _proportions(observed, predicted)[1]
        variance = expected * (1 - expected) / self._size(observed, predicted)
        return (observed / 100 - expected) / np.sqrt(variance)

    def simulate(
        self, observed: Array, predicted: Array, values: Values, random: np.random.Generator
    ) -> Array:
        size = np.maximum(np.round(self._size(observed, predicted)), 1).astype(int)
        drawn = random.binomial(size, _proportions(observed, predicted)[1]) / size
        return np.where(np.isnan(observed), np.nan, 100 * drawn)

    def quantities(self, observed: Array, predicted: Array, values: Values) -> dict[str, Array]:
        squares = np.nansum((observed - predicted) ** 2, axis=0)
        return {
            f"sigma_{self.name}": np.sqrt(squares / max((~np.isnan(observed)).sum(), 1)) / 100,
            f"sample_size_{self.name}": _effective_size(observed, predicted),
        }

    def _size(self, observed: Array, predicted: Array) -> Array:
        return self.sample_size or _effective_size(observed, predicted)


def checked_percentages(table: Table, column: str, seen: Floats) -> Floats:
    """A column of a table that has a row for every year. `seen` is (year, cell)."""
    percent, males_only = table.column(column), ~seen[:, seen.shape[1] // 2 :].any(axis=1)
    for wrong, cause in (
        ((percent < 0) | (percent > 100), "is not a percentage from 0 to 100"),
        (males_only & ~np.isnan(percent), "must be blank, as no females were landed"),
    ):
        if wrong.any():
            raise InputError(f"{table.file}: '{column}' in {table.years[wrong][0]} {cause}.")
    if 0 < np.nanmax(table.values, initial=0) <= 1:
        raise InputError(
            f"{table.file}: no value is above 1, so it looks like proportions. Give percentages."
        )
    return percent


def _proportions(observed: Array, predicted: Array) -> tuple[Array, Array]:
    """The observed and predicted proportions, which are equal in years with no observation."""
    xp = namespace(observed, predicted)
    missing = xp.isnan(observed)
    expected = NEVER + (1 - 2 * NEVER) * predicted / 100
    return xp.where(missing, 0.5, observed / 100), xp.where(missing, 0.5, expected)


def _effective_size(observed: Array, predicted: Array) -> Array:
    xp = namespace(observed, predicted)
    found, expected = _proportions(observed, predicted)
    binomial = (~xp.isnan(observed) * expected * (1 - expected)).sum(axis=0) + NEVER
    return binomial / xp.maximum(((found - expected) ** 2).sum(axis=0), binomial / MAX_SAMPLE_SIZE)
