"""What is measured of a year that has `Passed`: its harvest rate, and what each index follows."""

import math
from typing import NamedTuple

import numpy as np

from mse.modelling import TINY, Array
from operating_models.population.cells import gather, total
from operating_models.population.step import Measure, Passed


class Alive(NamedTuple):
    """The total of one `row` of the `weights`, over those alive after a `share` of a season."""

    weights: Array
    season: int = 0
    share: float = 0.0
    row: int = 0

    def __call__(self, passed: Passed) -> Array:
        return passed.fished[self.season].alive(self.weights, self.share)[self.row]


class Halfway(NamedTuple):
    """`scale` times what is available to a lone fleet, less effort times the total of `lost`."""

    lost: Array
    scale: Array = 1.0

    def __call__(self, passed: Passed) -> Array:
        (fished,) = passed.fished
        return self.scale * (fished.available[0] - fished.effort[0] * total(self.lost, fished.met))


class AfterPulse(NamedTuple):
    """The total of `weights`, less effort times that of `lost`, after a season's natural deaths."""

    weights: Array
    lost: Array

    def __call__(self, passed: Passed) -> Array:
        (fished,) = passed.fished
        alive = fished.numbers * fished.fishery.survival
        met = alive
        if len(alive) > 1:
            met = alive * fished.fishery.fleets.killed[0].any(axis=(1, 2, 3), keepdims=True)
        return total(self.weights, alive) - fished.effort[0] * total(self.lost, met)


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
        return math.prod(part(passed) for part in self.parts) ** (1 / len(self.parts))


def counted_together(indices: dict[str, Measure]) -> dict[str, Measure]:
    """The same indices, of which those that count at one time share a pass over the numbers."""
    parts = {n: m.parts if isinstance(m, GeometricMean) else (m,) for n, m in indices.items()}
    by_time: dict[tuple[int, float], list[Alive]] = {}
    for part in (part for own in parts.values() for part in own if isinstance(part, Alive)):
        by_time.setdefault((part.season, part.share), []).append(part)
    joined: dict[int, Measure] = {}
    for alike in by_time.values():
        weights = np.concatenate(np.broadcast_arrays(*(part.weights for part in alike)))
        joined |= {
            id(part): part._replace(weights=weights, row=row) for row, part in enumerate(alike)
        }
    found = {
        name: tuple(joined[id(part)] if isinstance(part, Alive) else part for part in own)
        for name, own in parts.items()
    }
    return {name: GeometricMean(own) if len(own) > 1 else own[0] for name, own in found.items()}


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
            (weights * quotas.counted[:, None] * quotas.by_fleet(each.effort)).sum(axis=0)
            for weights, each in zip(self.weights, passed.fished, strict=True)
            for quotas in [each.fishery.quotas]
        )


class ShareKilled(NamedTuple):
    """A harvest rate: what fishing kills in a year, over the `counted` stock at its start.

    `killed` is by season, fleet and cell, in the same units, for each unit of effort. With none, it
    is the catch.
    """

    killed: Array | None
    counted: Array

    def __call__(self, passed: Passed) -> Array:
        dead = 0.0
        for season, each in enumerate(passed.fished):
            quotas, by_fleet = each.fishery.quotas, each.catch
            if self.killed is not None:
                by_fleet = gather(self.killed[season], each.exposed) * quotas.by_fleet(each.effort)
            dead = dead + by_fleet[quotas.counted].sum(axis=0)
        return dead / np.maximum(total(self.counted, passed.fished[0].numbers), TINY)


class ZLessM(NamedTuple):
    """A harvest rate: ln(those that would have survived / those that did), summed over seasons.

    It is for the classes from `first` to `last` together, or the mean of that for each.
    """

    first: int
    last: int
    together: bool

    def __call__(self, passed: Passed) -> Array:
        ages, kept, rate = (
            np.s_[..., self.first : self.last + 1, :],
            "r" if self.together else "cr",
            0.0,
        )
        for each in passed.fished:
            fishery, bycatch = each.fishery, each.fishery.quotas.bycatch
            spared = fishery.unfished_survival(1.0)
            if bycatch is not None:
                spared = spared * fishery.escaping(fishery.fleets.deaths(bycatch))
            would = np.einsum(f"agcr,agcr->{kept}", spared[ages], each.numbers[ages])
            did = np.einsum(f"agcr->{kept}", each.survivors[ages])
            rate = rate + np.log((would + TINY) / (did + TINY))
        return np.maximum(rate if self.together else np.mean(rate, axis=0), 0.0)


def recounted(passed: Passed, factor: Array) -> Passed:
    """The year as a measure sees it, if each cell's animals count `factor` times."""
    fished = (each.fishery.at(each.numbers * factor, each.effort) for each in passed.fished)
    return passed._replace(fished=tuple(fished))
