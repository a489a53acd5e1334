"""What is measured of a year that has `Passed`: its harvest rate, and what each index follows."""

from typing import NamedTuple

import numpy as np

from mse.modelling import TINY, Array
from operating_models.population.cells import gather, total
from operating_models.population.step import Passed


class Alive(NamedTuple):
    """The total of `weights` over those alive after a `share` of a season."""

    weights: Array
    season: int = 0
    share: float = 0.0

    def __call__(self, passed: Passed) -> Array:
        return total(self.weights, passed.fished[self.season].alive(self.share))


class InPulse(NamedTuple):
    """The total of `weights`, less effort times the total of `lost`, as a lone fleet fishes.

    With `at_end`, the animals have also had the natural deaths that follow the pulse.
    """

    weights: Array
    lost: Array
    at_end: bool = False

    def __call__(self, passed: Passed) -> Array:
        (fished,) = passed.fished
        present = fished.met * fished.fishery.after if self.at_end else fished.met
        return total(self.weights, present) - fished.effort[0] * total(self.lost, present)


class Spawners(NamedTuple):
    """Of one area, or of all."""

    area: int | None = None

    def __call__(self, passed: Passed) -> Array:
        return passed.spawners.sum(axis=0) if self.area is None else passed.spawners[self.area]


def recruits(passed: Passed) -> Array:
    return passed.recruits


class GeometricMean(NamedTuple):
    """Of an index that is taken several times a year."""

    parts: tuple[Alive, ...]

    def __call__(self, passed: Passed) -> Array:
        return np.prod([part(passed) ** (1 / len(self.parts)) for part in self.parts], axis=0)


def greatest_share(passed: Passed) -> Array:
    """A harvest rate: the share that a pulse kills of the cell that it hits hardest."""
    (fished,) = passed.fished
    if (peak := fished.fishery.peak) is not None:
        return fished.effort[0] * peak
    return fished.fishing.max(axis=(0, 1, 2))


class MeanF(NamedTuple):
    """A harvest rate in proportion to effort. `weights` are (season, fleet, replicate)."""

    weights: Array

    def __call__(self, passed: Passed) -> Array:
        return sum(
            (weights * (each.fishery.quotas.members.T @ each.effort)).sum(axis=0)
            for weights, each in zip(self.weights, passed.fished, strict=True)
        )


class ShareKilled(NamedTuple):
    """A harvest rate: what the quotas kill in a year, over the `counted` stock at its start.

    `killed` is by season, fleet and cell, in the same units, for each unit of effort.
    """

    killed: Array
    counted: Array

    def __call__(self, passed: Passed) -> Array:
        dead = sum(
            (gather(killed, each.exposed) * (each.fishery.quotas.members.T @ each.effort)).sum(0)
            for killed, each in zip(self.killed, passed.fished, strict=True)
        )
        return dead / np.maximum(total(self.counted, passed.fished[0].numbers), TINY)


class ZLessM(NamedTuple):
    """A harvest rate: ln(those that would have survived / those that did), summed over seasons.

    It is for the classes from `first` to `last` together, or the mean of that for each.
    """

    first: int
    last: int
    together: bool

    def __call__(self, passed: Passed) -> Array:
        ages, axes, rate = (
            np.s_[..., self.first : self.last + 1, :],
            (0, 1, 2)[: 2 + self.together],
            0,
        )
        for each in passed.fished:
            fishery, fixed = each.fishery, each.fishery.quotas.fixed
            spared = fishery.unfished_survival(1.0)
            if fixed.any():
                spared = spared * fishery.escaping(fishery.fleets.deaths(fixed))
            would, did = (
                a.sum(axis=axes) for a in (each.numbers[ages] * spared[ages], each.survivors[ages])
            )
            rate += np.log((would + TINY) / (did + TINY)).reshape(-1, did.shape[-1]).mean(axis=0)
        return np.maximum(rate, 0.0)
