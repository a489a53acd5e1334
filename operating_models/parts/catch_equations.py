"""Baranov's catch equation and Pope's, for given natural mortality and selectivity. NumPy only.

Arrays are (sex, age, replicate). An animal's fishing mortality is the rate times its selectivity,
and `weighted` is selectivity times the weight that the catch counts.
"""

from typing import NamedTuple

import numpy as np

from mse.modelling import TINY, Array, take_catch, weighted_sum

LEAST_MORTALITY = 1e-10
"""Keeps Z above zero, so that it can divide."""
LAST_STEP = 2e-3
"""After a step of this share of F, the error that is left is about its cube."""


class Baranov(NamedTuple):
    """catch = F sum(weighted N (1 - exp(-Z)) / Z), with Z = M + F selectivity.

    For each animal, `slope` and `bend` are that catch's first derivative at F = 0 and minus its
    second, and `most` is the catch at `max_rate`.
    """

    mortality: Array
    selectivity: Array
    weighted: Array
    max_rate: Array
    slope: Array
    bend: Array
    most: Array

    @classmethod
    def of(cls, mortality: Array, selectivity: Array, weighted: Array, cap: float) -> "Baranov":
        """`cap` is the highest F at any age."""
        mortality = np.maximum(mortality, LEAST_MORTALITY)
        max_rate = cap / np.maximum(selectivity.max(axis=(0, 1)), TINY)
        slope = weighted * _mean_alive(mortality)
        most = weighted * max_rate * _mean_alive(mortality + max_rate * selectivity)
        bend = slope * selectivity * np.exp(-mortality / 6)
        return cls(mortality, selectivity, weighted, max_rate, slope, bend, most)

    def exposure(self, rate: Array) -> Array:
        """The numbers caught, for each animal alive and each unit of its F."""
        return _mean_alive(self.selectivity * rate + self.mortality)

    def survival(self, rate: Array, until: Array = 1.0) -> Array:
        """The share that lives through the year, or to a share `until` of it."""
        minus_z = self.selectivity * (-until * rate) - until * self.mortality
        return np.exp(minus_z, out=minus_z)

    def unfished(self, rate: Array, share: Array) -> Array:
        """The share that escapes a `share` of the year's fishing."""
        return np.exp(self.selectivity * share * -rate)

    def take(self, numbers: Array, asked: Array) -> tuple[Array, Array, Array]:
        """The rate, the catch taken and the cap usage.

        The first guess is the answer for a stock with one selectivity. Halley's method follows,
        for only those replicates that still need it, so that each is independent of the rest.
        """
        most = np.maximum(weighted_sum(self.most, numbers), TINY)
        slope = np.maximum(weighted_sum(self.slope, numbers), TINY)
        taken, bend = np.minimum(asked, most), weighted_sum(self.bend, numbers) / slope + TINY
        rate = -np.log1p(-np.minimum(bend * taken / slope, 0.99)) / bend
        rate = np.where(asked < most, np.minimum(rate, self.max_rate), self.max_rate)
        given = (
            self.mortality,
            self.selectivity,
            self.weighted * numbers,
            self.max_rate,
            bend,
            taken,
        )
        return _refined(rate, *given), taken, asked / most


class Pope(NamedTuple):
    """The catch is taken at mid-year: catch = U sum(weighted N exp(-M / 2))."""

    half_survival: Array
    selectivity: Array
    weighted: Array
    max_rate: Array

    @classmethod
    def of(cls, mortality: Array, selectivity: Array, weighted: Array, cap: float) -> "Pope":
        """Fishing may kill the share of any age that an F of `cap` would."""
        max_rate = -np.expm1(-cap) / np.maximum(selectivity.max(axis=(0, 1)), TINY)
        return cls(
            np.exp(-np.maximum(mortality, LEAST_MORTALITY) / 2), selectivity, weighted, max_rate
        )

    def exposure(self, rate: Array) -> Array:
        return self.half_survival

    def survival(self, rate: Array, until: Array = 1.0) -> Array:
        return self.half_survival ** (2 * until) * self.unfished(rate, until)

    def unfished(self, rate: Array, share: Array) -> Array:
        return np.maximum(1 - self.selectivity * share * rate, 0.0)

    def take(self, numbers: Array, asked: Array) -> tuple[Array, Array, Array]:
        available = weighted_sum(self.weighted * self.half_survival, numbers)
        return take_catch(asked, available, self.max_rate)


Fishery = Baranov | Pope


def catch_at(fishery: Fishery, numbers: Array, rate: Array) -> Array:
    """The catch at a rate that is within the cap."""
    return rate * weighted_sum(fishery.weighted * fishery.exposure(rate), numbers)


def _mean_alive(z: Array) -> Array:
    return -np.expm1(-z) / z


def _refined(rate: Array, *given: Array, steps: int = 40) -> Array:
    """The catch's slope is sum(fishable (S + M (g - S) / Z)), with S = exp(-Z), g = (1 - S) / Z."""
    mortality, selectivity, fishable, max_rate, bend, wanted = given
    minus_z = selectivity * -rate - mortality
    alive = np.exp(minus_z)
    mean_alive = alive - 1
    mean_alive /= minus_z
    gap = wanted - rate * weighted_sum(fishable, mean_alive)
    mean_alive -= alive
    mean_alive /= minus_z
    mean_alive *= mortality
    alive -= mean_alive
    newton = gap / np.maximum(weighted_sum(fishable, alive), TINY)
    better = rate + newton / np.clip(1 - bend * newton / 2, 0.5, 2.0)
    better = np.minimum(np.maximum(better, rate / 4), max_rate)
    unsettled = np.flatnonzero(np.abs(better - rate) > LAST_STEP * better)
    if unsettled.size and steps:
        theirs = (a.take(unsettled, axis=-1) if a.shape[-1] > 1 else a for a in given)
        better[unsettled] = _refined(better[unsettled], *theirs, steps=steps - 1)
    return better
