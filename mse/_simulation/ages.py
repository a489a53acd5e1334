"""The catch and the surveys at age as rules see them: the real samples, then simulated ones."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from mse._study.management import Management
from mse.modelling import CATCH_AT_AGE, TINY, Ages, Biology, Future, Noise, ratio
from mse.modelling._future import future_of_index

Floats = NDArray[np.float64]

FEWEST, SAMPLE_SIZE = 3, 100.0
"""A group with fewer real values than the first has the error of a sample of the second."""


def real_ages(real: Ages, name: str, management: Management, year: int, known_to: int) -> Ages:
    """As one replicate, in every year from the first sample to the last that is due for `year`.

    Samples after the catches, which end in `known_to`, stand only if they are seen in season.
    """
    lag = management.lag(name)
    years = np.arange(min(real.years.min(initial=year), known_to - lag + 2), year - lag + 1)
    numbers = np.full((1, years.size, real.youngest.size), np.nan)
    kept = real.years <= min(year - lag, known_to + (not lag))
    numbers[0, np.searchsorted(years, real.years[kept])] = real.numbers[kept]
    return real._replace(years=years, numbers=numbers)


class AgeSampler:
    """One series in one block of replicates. `fitted` is that operating model's estimate.

    sample = total x numbers for each unit of it x factor x exp(e). The total is the reported catch
    or the observed index, so whatever misleads that misleads its ages too. Each group's factor and
    the SD of e are the mean and the spread of its real values about the fit's. With a sample size
    n, a share p has the variance p / n instead.
    """

    def __init__(
        self, name: str, real: Ages, fitted: Biology, totals: Floats, future: Future
    ) -> None:
        """`totals` are the real ones, in the fit's real years."""
        self.name, self.years, self.is_catch = name, fitted.years, name == CATCH_AT_AGE
        numbers, total = fitted.sampled(name)
        self.fitted = ratio(numbers, total[:, None])
        gathering = real.gathering(fitted.ages)
        self.reading = gathering @ misreading(fitted.ages, future.ageing_error)
        is_real = np.isin(real.years, fitted.years[: len(totals)])
        rows, seen = real.years[is_real] - fitted.years[0], real.numbers[is_real]
        sums = np.nansum(seen, axis=1)
        self.in_shares = self.is_catch and np.allclose(sums[sums > 0], 1)
        expected = self._scaled(gathering @ self.fitted[rows].T, totals[rows]).T
        logs = np.ma.masked_invalid(np.ma.log(np.ma.divide(np.nan_to_num(seen), expected)))
        self.is_known = (logs.count(axis=0) >= FEWEST)[:, None]
        level = logs.mean() if logs.count() and not self.in_shares else 0.0
        self.factors = np.exp(np.where(self.is_known[:, 0], logs.mean(axis=0).filled(0), level))
        self.sd = logs.std(axis=0, ddof=1).filled(0)[:, None]
        self.size = future.age_sample_size if self.is_catch else None
        self.goes_on = bool(logs.count() if self.size is None else self.size)
        self.noisiness = future.age_noise
        if not self.is_catch:
            self.noisiness *= future_of_index(future, name).index_noise

    def sample(self, numbers: Floats | None, total: Floats, year: int, noise: Noise) -> Floats:
        """(replicate, group), from (age, replicate) `numbers`, which by default are the fit's."""
        numbers = self.fitted[year - self.years[0], :, None] if numbers is None else numbers
        sample = self.factors[:, None] * np.einsum("ga,ar->gr", self.reading, numbers)
        if not noise.silent:
            shares = ratio(sample, sample.sum(axis=0))
            of_size = np.sqrt(np.log1p(1 / (shares * (self.size or SAMPLE_SIZE) + 1e-30)))
            is_real = self.is_known & (self.size is None)
            sd = np.where(is_real, self.sd, of_size) * self.noisiness
            errors = noise.branch("ages", self.name).normal(str(year), len(sample))
            sample = sample * np.exp(sd * errors - ~is_real * sd**2 / 2)
        return np.where(total > TINY, self._scaled(sample, total), np.nan).T

    def _scaled(self, sample: Floats, total: Floats) -> Floats:
        return ratio(sample, sample.sum(axis=0)) if self.in_shares else sample * total


def misreading(ages: NDArray[np.int64], cv: float) -> Floats:
    """(age as read, true age). Errors are normal, and the first and last ages hold the tails."""
    if not cv:
        return np.eye(len(ages))
    from scipy.special import ndtr

    edges = np.concatenate([[-np.inf], ages[1:] - 0.5, [np.inf]])
    return np.diff(ndtr((edges[:, None] - ages) / (cv * ages + 1e-9)), axis=0)


class AgeRecord:
    """One procedure's samples of one block, which are made as they fall due."""

    def __init__(
        self,
        real: Mapping[str, Ages],
        samplers: Mapping[str, AgeSampler],
        management: Management,
        years: NDArray[np.int64],
        noise: Noise,
    ) -> None:
        """`years` are the projected ones."""
        self.samplers, self.management, self.noise = samplers, management, noise
        self.samples, self.made_to = {}, {}
        for name, own in real.items():
            whole = real_ages(own, name, management, int(years[-1]), int(years[0]) - 1)
            self.samples[name] = whole._replace(numbers=whole.numbers.repeat(noise.replicates, 0))
            sampled = whole.years[~np.isnan(whole.numbers[0]).all(axis=1)]
            self.made_to[name] = int(sampled.max(initial=years[0] - max(management.lag(name), 1)))

    def due(self, name: str, year: int) -> range:
        """The years whose samples are still to be made, for the TAC of `year`."""
        last = year - self.management.lag(name)
        return range(self.made_to[name] + 1, last + 1) if self.samplers[name].goes_on else range(0)

    def add(self, name: str, year: int, numbers: Floats | None, total: Floats) -> None:
        own, self.made_to[name] = self.samples[name], year
        sample = self.samplers[name].sample(numbers, total, year, self.noise)
        own.numbers[:, year - own.years[0]] = sample

    def seen(self, year: int) -> dict[str, Ages]:
        found = {}
        for name, own in self.samples.items():
            count = int(np.searchsorted(own.years, year - self.management.lag(name), "right"))
            found[name] = own._replace(years=own.years[:count], numbers=own.numbers[:, :count])
        return found
