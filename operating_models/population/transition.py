"""What becomes of the survivors: they change sex, move, and grow a year older."""

from typing import NamedTuple

import numpy as np

from mse.modelling import Array, namespace


class Movement(NamedTuple):
    """`shares` is (from, to, group, class, 1), and includes those that stay."""

    shares: Array

    def __call__(self, numbers: Array) -> Array:
        return np.einsum("ftgcr,fgcr->tgcr", self.shares, numbers)


class Mixing(NamedTuple):
    """A share `mixed` of each area's animals is dealt out again by the (area, 1, 1, 1) `shares`."""

    shares: Array
    mixed: float

    def __call__(self, numbers: Array) -> Array:
        return numbers * (1 - self.mixed) + self.mixed * self.shares * numbers.sum(axis=0)


class SexChange(NamedTuple):
    """The (group, class, 1) share that leaves each group, for the group at its place in `into`."""

    leaving: Array
    into: tuple[int, ...]

    def __call__(self, numbers: Array) -> Array:
        changing = numbers * self.leaving
        numbers = numbers - changing
        for group, other in enumerate(self.into):
            numbers[:, other] += changing[:, group]
        return numbers


class Ageing(NamedTuple):
    """Each class moves up one. The oldest stay if they are a plus group, and otherwise die."""

    plus_group: bool = True

    def __call__(self, survivors: Array) -> Array:
        xp, oldest = namespace(survivors), survivors[..., -1:, :]
        if survivors.shape[-2] == 1:
            return oldest * self.plus_group
        last = survivors[..., -2:-1, :] + oldest if self.plus_group else survivors[..., -2:-1, :]
        return xp.concatenate([xp.zeros_like(last), survivors[..., :-2, :], last], axis=-2)

    def steady(self, survival: Array, settling: Array) -> Array:
        """The numbers, with their recruits, that one recruit a year keeps up."""
        xp = namespace(survival)
        if settling.shape[-2] > 1:
            older = self.steady(survival[..., 1:, :], settling[..., 1:, :])
            older = xp.concatenate([0 * older[..., :1, :], older], axis=-2)
            return older + self.steady(survival, settling[..., :1, :])
        reaching = xp.cumprod(survival[..., :-1, :], axis=-2)
        reaching = xp.concatenate([xp.ones_like(survival[..., :1, :]), reaching], axis=-2)
        oldest = reaching[..., -1:, :] / (1 - self.plus_group * survival[..., -1:, :])
        return settling * xp.concatenate([reaching[..., :-1, :], oldest], axis=-2)

    def steady_when_mixed(self, fates: Array, newcomers: Array) -> Array:
        """The same before the recruits, for animals that pass among areas and groups.

        `fates` is (origin, place, class, replicate): where an animal is at the end of a year.
        `newcomers` is (place, class, replicate): where that year's recruits are by then.
        """
        numbers: Array = np.zeros(np.broadcast_shapes(fates.shape[1:], newcomers.shape))
        for age in range(numbers.shape[1] - 1):
            carried = np.einsum("opr,or->pr", fates[:, :, age], numbers[:, age])
            numbers[:, age + 1] = carried + newcomers[:, age]
        if self.plus_group:
            lost = np.eye(len(fates)) - fates[:, :, -1].T
            arriving = (numbers[:, -1] + newcomers[:, -1]).T[..., None]
            numbers[:, -1] = np.linalg.solve(lost, arriving)[..., 0].T
        return numbers
