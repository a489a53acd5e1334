"""Each year's level of growth, from the `growth` table in the past and a scenario in the future."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from mse.modelling import InputError, Noise, Table
from operating_models.population.growth_matrix import Bands, GrowthMatrix
from operating_models.size_structured.future import SizeFuture
from operating_models.size_structured.increments import GrowthSettings
from operating_models.size_structured.sizes import SEXES, Floats, Sizes, Span, within
from operating_models.size_structured.transition import transitions

DEVIATIONS = np.arange(-3, 3.5, 0.5)
"""Random growth is rounded to these numbers of SDs, so that replicates share their matrices."""


@dataclass(frozen=True, eq=False)
class GrowthLevels:
    """`past` is (year, sex): the mean increment at the adult size."""

    settings: GrowthSettings
    sizes: Sizes
    years: NDArray[np.int64]
    past: Floats

    @classmethod
    def read(
        cls, table: Table, settings: GrowthSettings, sizes: Sizes, years: NDArray[np.int64]
    ) -> "GrowthLevels":
        """Gaps in the males are interpolated. Females keep an interpolated ratio to the males."""
        if sorted(table.columns) != sorted(SEXES) or (table.values <= 0).any():
            raise InputError(
                f"{table.file}: needs the columns 'male' and 'female' alone, with the mean yearly "
                "increment at growth.adult_size, which must be above zero."
            )

        def filled(series: Floats) -> Floats:
            known = ~np.isnan(series)
            return np.interp(years, years[known], series[known])

        male, female = (table.over(years).column(sex) for sex in SEXES)
        male = filled(male)
        levels = cls(settings, sizes, years, np.stack([male, male * filled(female / male)], axis=1))
        levels._check()
        return levels

    @cached_property
    def recent(self) -> Floats:
        """The mean level of each sex over the recent years."""
        last = int(self.years[-1])
        return self.mean("growth.recent_years", self.settings.recent_years or (last, last))

    def mean(self, key: str, span: Span) -> Floats:
        if span[0] < self.years[0] or span[1] > self.years[-1]:
            raise InputError(
                f"{key}: must lie within the years of the catches, {self.years[0]} to "
                f"{self.years[-1]}."
            )
        return self.past[within(self.years, span)].mean(axis=0)

    def with_male(self, male: Floats | float) -> Floats:
        """(..., sex) levels in which females keep their recent ratio to the males."""
        return np.asarray(male)[..., None] * (self.recent / self.recent[0])

    def matrices(self, levels: Floats) -> tuple[Bands, NDArray[np.int64]]:
        return transitions(self.settings, self.sizes, levels, self._reference)

    def matrix(self, level: Floats) -> GrowthMatrix:
        """For one level of each sex."""
        return self.matrices(level)[0].whole(0)

    def expected(self, future: SizeFuture, years: int) -> Floats:
        """(year, sex) levels in the projection: a line from the recent level to the target."""
        if isinstance(future.growth_target, tuple):
            target = self.mean("growth_target", future.growth_target)
        else:
            target = self.with_male(future.growth_target or self.recent[0])
        left = np.interp(np.arange(1, years + 1), [0, future.growth_change_years], [1, 0])
        return target + left[:, None] * (self.recent - target)

    def future(
        self, future: SizeFuture, noise: Noise, years: int
    ) -> tuple[Bands, NDArray[np.int64]]:
        """The shared matrices, and which of them applies in each (year, replicate).

        A random year moves both sexes' levels in the same proportion.
        """
        expected = self.expected(future, years)[:, None]
        if noise.silent or future.growth_sd == 0:
            return self.matrices(expected)
        relative = 1 + future.growth_sd * DEVIATIONS[:, None] / expected[..., :1]
        matrices, positions = self.matrices(expected * relative.clip(0))
        scores = noise.autoregressive("growth", years, 1.0, future.growth_autocorrelation)
        nearest = np.searchsorted((DEVIATIONS[1:] + DEVIATIONS[:-1]) / 2, scores)
        return matrices, np.take_along_axis(positions, nearest, axis=1)

    @cached_property
    def _reference(self) -> float:
        if (juvenile := self.settings.juvenile) is None:
            return 1.0
        year = juvenile.reference_year
        return float(self.mean("growth.juvenile.reference_year", (year, year))[0])

    def _check(self) -> None:
        """In classes much wider than the spread of growth, rounding decides how animals grow."""
        levels = np.vstack([self.past, self.recent])
        adult = np.array([self.settings.adult_size])
        spread = self.settings.increments(adult, levels, self._reference)[1].min()
        if self.sizes.width > 4 * spread:
            raise InputError(
                f"sizes.width: classes of {self.sizes.width:g} are too wide for growth whose SD "
                f"is {spread:.3g} at growth.adult_size. The width can be at most four such SDs."
            )
