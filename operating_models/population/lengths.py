"""The distribution of length at age, sums over it, and the lengths of a catch.

Numbers at length are N(a) Q(a, l), so any sum over length is a coefficient for each group and age.
The yearly step uses those coefficients, and has no length axis.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mse.modelling import Array, namespace, ratio
from operating_models.parts.spread import TRUNCATION, shares_between
from operating_models.population.step import Passed

MOST_CLASSES = 125


class LengthKey(NamedTuple):
    """Q, the share of each group and age in each class: (group, age, length, replicate or one)."""

    shares: Array

    @classmethod
    def normal(cls, mean: NDArray[np.float64], sd: Array, edges: Array) -> "LengthKey":
        """A truncated normal, for (group, age) means and (group, age, replicate) SDs."""
        gaps = edges[:, None] - mean[..., None, None]
        return cls(shares_between(gaps / (sd[:, :, None] + 1e-9), axis=2))

    def by_age(self, weights: NDArray[np.float64], curve: Array) -> Array:
        """The sum over length of Q x weights x curve: (..., group, age, replicate).

        `weights` is (..., group, age or one, length), and `curve` (..., group, length, replicate).
        """
        if self.shares.shape[-1] == 1:
            return (self.shares[..., 0] * weights) @ curve
        xp = namespace(self.shares, curve)
        if curve.shape[-1] == 1:
            return xp.squeeze((weights * curve.mT)[..., None, :] @ self.shares, -2)
        return xp.einsum("salr,...sal,...slr->...sar", self.shares, weights, curve)

    def by_length(self, numbers: Array) -> Array:
        """(row, group, age, replicate) numbers as (row, group, length, replicate)."""
        if self.shares.shape[-1] == 1:
            return self.shares[..., 0].mT @ numbers
        return namespace(self.shares, numbers).einsum("salr,ysar->yslr", self.shares, numbers)


class Released(NamedTuple):
    """What a size limit leaves of each fleet's deaths, of their mass, and of the mass landed.

    Each is (season, fleet, 1, group, age, 1). `limits` are by fleet.
    """

    dying: Array
    dead_mass: Array
    landed_mass: Array
    limits: Array


class Hauls(NamedTuple):
    """The lengths that fleets meet. `key` is (season, group, age, length), in classes of `edges`.

    `mass` is (group, length), in any units. `kept` and `dead` are (fleet, group, length): in
    proportion to what is landed, and to what dies, of each animal there.
    """

    edges: Array
    key: Array
    mass: Array
    kept: Array
    dead: Array

    @classmethod
    def of(cls, edges: Array, key: LengthKey, exponent: float = 3.0) -> "Hauls":
        """For fleets that select by age, and land all that they catch."""
        mass = ((edges[1:] + edges[:-1])[None] / 2) ** exponent
        return cls(edges, key.shares[None, ..., 0], mass, *np.ones((2, 1, *mass.shape)))

    def under(self, limits: Array, mortality: Array) -> Released:
        """Those below each fleet's limit go back, and that share of them die."""
        released = self.kept * (1 - legal_share(self.edges, limits))[:, None]
        spared = released * (1 - mortality[:, None, None])

        def left(lost: Array, whole: Array) -> Array:
            sums = (np.einsum("sgal,fgl->sfga", self.key, each) for each in (lost, whole))
            return np.maximum(1 - ratio(*sums), 0)[:, :, None, ..., None]

        dead_mass = left(spared * self.mass, self.dead * self.mass)
        landed_mass = left(released * self.mass, self.kept * self.mass)
        return Released(left(spared, self.dead), dead_mass, landed_mass, limits)


def legal_share(edges: Array, limits: Array) -> Array:
    """(fleet, length): the share of each class that is at least as long as the limit."""
    return np.clip((edges[1:] - limits[:, None]) / np.diff(edges), 0, 1)


def round_edges(mean: NDArray[np.float64], cv: float) -> NDArray[np.float64]:
    """Classes from zero, 1, 2 or 5 times a power of ten wide, so that they meet real data's."""
    longest = mean.max() * (1 + TRUNCATION * cv)
    widths = np.array([1, 2, 5, 10]) * 10 ** np.floor(np.log10(longest / MOST_CLASSES))
    width = widths[widths * MOST_CLASSES >= longest][0]
    return width * np.arange(np.ceil(longest / width) + 1)


def catch_by_cell(passed: Passed) -> Array:
    """The numbers that the fleets under the TAC caught in the year."""
    return sum(
        each.fishery.fleets.caught(each.exposed, effort * each.fishery.quotas.under_tac[:, None])
        for each in passed.fished
        for effort in [each.fishery.quotas.by_fleet(each.effort)]
    )


def landed_at_length(
    passed: Passed, edges: Array, key: LengthKey, released: Released | None
) -> Array:
    """(length, replicate), for fleets that select by age."""
    if released is None:
        return at_length(catch_by_cell(passed), key)
    legal, found = legal_share(edges, released.limits), 0.0
    for season, each in enumerate(passed.fished):
        fleets, quotas, exposed = each.fishery.fleets, each.fishery.quotas, each.exposed
        effort, dying = quotas.by_fleet(each.effort), released.dying[season % len(released.dying)]
        for fleet in np.flatnonzero(quotas.under_tac):
            hauled = exposed * ratio(fleets.killed[fleet], dying[fleet]) * effort[fleet]
            found = found + at_length(hauled, key, legal[fleet, :, None])
    return found


def at_length(numbers: Array, key: LengthKey | None, kept: Array = 1.0) -> Array:
    """(length, replicate), from numbers by cell and the (group, length, replicate) share `kept`.

    With no key, the classes are lengths already.
    """
    by_group = numbers.sum(axis=0, keepdims=True)
    return ((by_group if key is None else key.by_length(by_group))[0] * kept).sum(axis=0)


def shared(array: Array) -> Array:
    """`array` with a replicate axis of length one, if every replicate has the same values."""
    if array.shape[-1] > 1 and namespace(array) is np and (array == array[..., :1]).all():
        return array[..., :1].copy()
    return array
