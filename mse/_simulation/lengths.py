"""The lengths of the catch as rules see them: the real samples, and then simulated ones."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse._base.errors import InputError
from mse._study.management import LENGTHS
from mse.modelling import TINY, Noise, StockData

Floats = NDArray[np.float64]

CALIBRATED_ON = 3
"""How many of the last real samples the simulated ones are lined up with."""


@dataclass(frozen=True, eq=False)
class Lengths:
    """`classes` are the lower edges of the length classes. `years` are those that have a sample.

    `last_due` is the newest year that the lag allows.
    """

    classes: Floats
    years: NDArray[np.int64]
    last_due: int
    _sample: Callable[[int], Floats] = field(repr=False)
    _count: int = field(repr=False)
    _rows: Any = field(default=Ellipsis, repr=False)

    def numbers(self, year: int | None = None) -> Floats:
        """(replicate, class) numbers in the catch of `year`, or the last; NaN with no sample."""
        year = self.years[-1] if year is None and self.years.size else year
        found = self._sample(int(year)) if year is not None and year in self.years else np.nan
        return np.broadcast_to(found, (len(self.classes), self._count)).T[self._rows]

    def __getitem__(self, rows: slice | int) -> "Lengths":
        """The same for some of the replicates."""
        return replace(self, _rows=np.arange(self._count)[self._rows][rows])


def real_samples(data: StockData) -> tuple[Floats, dict[int, Floats]]:
    """The classes, and each sampled year's (class, 1) numbers."""
    if (table := data.tables.get(LENGTHS)) is None:
        return np.zeros(0), {}
    rows = zip(table.years.tolist(), np.nan_to_num(table.values), strict=True)
    return np.array(table.columns, float), {year: row[:, None] for year, row in rows if row.any()}


def real_lengths(data: StockData, last_year: int) -> Lengths:
    classes, samples = real_samples(data)
    years = np.array([year for year in samples if year <= last_year], np.int64)
    return Lengths(classes, years, last_year, samples.__getitem__, 1)


def regrouping(edges: Floats, classes: Floats) -> Floats:
    """(class of the data, class of the model): the share of each that falls in each.

    Animals are spread evenly within the model's classes. The data's end classes take the tails.
    """
    bounds = np.concatenate([[-np.inf], classes[1:], [np.inf]])[:, None]
    below = np.clip((bounds - edges[:-1]) / np.diff(edges), 0, 1)
    return np.diff(below, axis=0)


def require_same_units(edges: Floats, expected: Floats, data: StockData) -> None:
    """`expected` is the model's (class, 1) catch at length."""
    classes, samples = real_samples(data)
    if samples and expected.any():
        real = np.average(classes, weights=samples[max(samples)][:, 0])
        model = np.average((edges[1:] + edges[:-1]) / 2, weights=expected[:, 0])
        if not 0.4 < real / model < 2.5:
            raise InputError(
                f"the mean length in data.{LENGTHS} is {real:.4g}, and in the model's catch about "
                f"{model:.3g}. Give them in the same units."
            )


class Sampler:
    """Simulated samples of one block of replicates.

    Expected shares are the model's, times a factor for each class that lines today's up with the
    last real samples, as q does for an index. Each share p then has a lognormal error with the
    variance p / n of a sample of n. `today` is the model's (class, replicate) catch at length.
    """

    def __init__(
        self, data: StockData, edges: Floats, today: Floats, size: float, noise: Noise
    ) -> None:
        classes, self.real = real_samples(data)
        self.classes = classes if self.real else edges[:-1]
        self.regroup, self.size, self.noise = regrouping(edges, self.classes), size, noise
        self.factors, self.total = np.ones(1), size
        if recent := [self.real[year] for year in sorted(self.real)[-CALIBRATED_ON:]]:
            real = np.mean([_shares(sample) for sample in recent], axis=0)
            rare = 0.1 / size  # Where neither has animals, the model is left as it is.
            self.factors = (real + rare) / (_shares(self.regroup @ today) + rare)
            self.total = recent[-1].sum()

    def sample(self, caught: Floats, year: int) -> Floats:
        """(class, replicate) numbers, on the scale of the last real ones.

        The errors are in single precision, whose logarithms NumPy takes several times faster.
        """
        shares = _shares(self.factors * (self.regroup @ caught) if self.real else caught)
        if not self.noise.silent:
            variance = np.log(1 + 1 / (shares.astype(np.float32) * float(self.size) + 1e-30))
            errors = self.noise.branch(LENGTHS).normal(str(year), len(self.classes))
            shares *= np.exp(errors.astype(np.float32) * np.sqrt(variance) - variance / 2)
        shares *= self.total
        return shares


def _shares(numbers: Floats) -> Floats:
    return numbers / (numbers.sum(axis=0) + TINY)
