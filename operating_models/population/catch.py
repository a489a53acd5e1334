"""A season's deaths, for any number of fleets: a pulse of fishing, or Baranov's equation.

Each quota has one effort, which all its fleets exert. `take` finds the efforts that take the
(quota, replicate) catch asked, as far as the cap allows, and `at` fishes at given efforts.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mse.modelling import TINY, Array, namespace, take_catch
from operating_models.population.cells import by_cell, gather, spread

CELLS = (0, 1, 2)


@dataclass(frozen=True, eq=False)
class Quotas:
    """`members` is one at each (quota, fleet) that belong together, and `under_tac` is by fleet.

    Besides its quota's effort, a fleet may have a (fleet, replicate) `standing` one. `bycatch` is
    the same, for an F that is no part of the harvest rate.
    """

    members: Array
    under_tac: Array
    bycatch: Array | None = None
    standing: Array | None = None

    @cached_property
    def fixed(self) -> Array | None:
        stated = [each for each in (self.bycatch, self.standing) if each is not None]
        return sum(stated) if stated else None

    @cached_property
    def counted(self) -> Array:
        """By fleet, whether it is part of the harvest rate."""
        return np.ones_like(self.under_tac) if self.bycatch is None else self.bycatch[:, 0] == 0

    def by_fleet(self, effort: Array) -> Array:
        pooled = self.members.T * effort if len(effort) == 1 else self.members.T @ effort
        return pooled if self.fixed is None else pooled + self.fixed

    def cut(self, allowed: Array) -> "Quotas":
        """With each fleet's standing effort cut to that share."""
        return self if self.standing is None else replace(self, standing=self.standing * allowed)


ALONE = Quotas(np.ones((1, 1)), np.ones(1, bool))


class Fleets(NamedTuple):
    """By fleet and cell, for each animal and each unit of effort: the deaths, and the catch.

    A pulse can use anything else that has these methods.
    """

    killed: Array
    weighed: Array

    def meet(self, numbers: Array) -> Any:
        return numbers

    def available(self, met: Any) -> Array:
        """(fleet, replicate): the catch for each unit of effort."""
        return gather(self.weighed, met)

    def deaths(self, effort: Array) -> Array:
        return spread(self.killed, effort)

    def caught(self, exposed: Array, effort: Array) -> Array:
        """By cell, the numbers that a sample of the catch is drawn from."""
        return exposed * self.deaths(effort)

    def within(self, is_open: Array) -> "Fleets":
        """Confined to the (fleet, area) places that are open."""
        return Fleets(*(each * is_open[..., None, None, None] for each in self))


@dataclass(frozen=True, eq=False)
class Fished:
    """What a season's fishing did to the `numbers` at its start.

    effort     (quota, replicate)
    catch      (fleet, replicate)
    cap_usage  the catch asked over the most that could be taken

    A pulse also keeps what its fleets `met`, what was `available`, and perhaps the share `dying`.
    """

    fishery: Any
    numbers: Array
    effort: Array
    catch: Array
    cap_usage: Array
    survivors: Array
    met: Any = None
    available: Array = None
    dying: Array | None = None

    @cached_property
    def fishing(self) -> Array:
        """By cell, F or the share that the pulse killed."""
        if self.dying is not None:
            return self.dying
        return self.fishery.fleets.deaths(self.fishery.quotas.by_fleet(self.effort))

    def alive(self, weights: Array, share: float) -> Array:
        """(row, replicate) totals, over those alive after a share of the season.

        Each is worked out once, for all the indices that have a row in it.
        """
        if (key := (id(weights), share)) not in self._totals:
            own = (
                self.fishery.alive(self, weights, share) if share else gather(weights, self.numbers)
            )
            self._totals[key] = own, weights  # Keeping them keeps their id their own.
        return self._totals[key][0]

    @cached_property
    def _totals(self) -> dict[tuple[int, float], Array]:
        return {}

    @property
    def exposed(self) -> Array:
        """The numbers that `fishing` acts on."""
        return self.fishery.exposed(self.numbers, self.fishing)


class Pulse(NamedTuple):
    """The catch is taken at once: effort = catch / available.

    `survival` is from natural causes over the season, and `early` to the pulse, unless that opens
    it. The fleets' catch is for each animal at the start, so it already allows for `early`, and
    `worsened` is any change to that since.

    If more than `cap` of any cell would die, all efforts are cut alike, or with `poachers_first`
    those outside the TAC are served first. For a lone fleet, `peak` saves the search: it is the
    greatest share that a unit of effort kills.
    """

    fleets: Any
    early: Array | None
    survival: Array
    cap: float
    quotas: Quotas = ALONE
    peak: Array | None = None
    poachers_first: bool = False
    worsened: Array | None = None

    def take(self, numbers: Array, asked: Array) -> Fished:
        met, available = self._meet(numbers)
        if self.peak is not None:
            effort, catch, usage = take_catch(asked, available, self.cap / self.peak)
            return Fished(
                self, numbers, effort, catch, usage[0], self._left(numbers, effort), met, available
            )
        xp, pooled = namespace(available, asked), self.quotas.members @ available
        sought = asked * (pooled > TINY)  # A quota with nothing to catch stays in port.
        effort = sought / xp.maximum(pooled, TINY)
        by_fleet = self.quotas.by_fleet(effort)
        dying = self.fleets.deaths(by_fleet)
        usage, pulse = dying.max(axis=CELLS) / self.cap, self
        if xp is not np or (usage > 1).any():
            allowed, members = self._allowed(by_fleet, usage) + 0 * by_fleet, self.quotas.members
            by_fleet, pulse = by_fleet * allowed, self._replace(quotas=self.quotas.cut(allowed))
            effort = effort * (members @ allowed) / members.sum(axis=1, keepdims=True)
            dying = self.fleets.deaths(by_fleet)
        usage = usage + (asked - sought).sum(axis=0) / TINY
        survivors = (1 - dying) * numbers * self.survival
        return Fished(
            pulse, numbers, effort, by_fleet * available, usage, survivors, met, available, dying
        )

    def at(self, numbers: Array, effort: Array) -> Fished:
        (met, available), by_fleet = self._meet(numbers), self.quotas.by_fleet(effort)
        if self.peak is None:
            dying = self.fleets.deaths(by_fleet)
            peak, survivors = dying.max(axis=CELLS), self.escaping(dying) * numbers * self.survival
        else:
            peak, survivors = effort[0] * self.peak, self._left(numbers, effort)
        return Fished(
            self, numbers, effort, by_fleet * available, peak / self.cap, survivors, met, available
        )

    def tac_at(self, numbers: Array, peak: Array, shares: Array, besides: Array | None) -> Array:
        """The TAC that kills a share `peak` of the worst-hit cell; zero if others alone kill more.

        Each cell's deaths are those of the catches `besides`, plus some in proportion to the TAC.
        """
        pooled = self.quotas.members @ self._meet(numbers)[1]
        if self.peak is not None:
            return peak / self.peak * pooled[0]
        effort = (pooled > TINY) / np.maximum(pooled, TINY)
        others = self.quotas.by_fleet(effort * (0.0 if besides is None else besides))
        room = peak - self.fleets.deaths(others)
        per_tac = self.fleets.deaths(self.quotas.members.T @ (shares * effort))
        fullest = (per_tac / np.maximum(room, TINY)).max(axis=CELLS)
        return (room.min(axis=CELLS) > 0) * (fullest > 0) / np.maximum(fullest, TINY)

    def surviving(self, effort: Array) -> Array:
        return self.survival * (1 - self.fleets.deaths(self.quotas.by_fleet(effort)))

    def alive(self, fished: Fished, weights: Array, share: float) -> Array:
        left = self.unfished_survival(share) * self.escaping(share * fished.fishing)
        return gather(weights, left * fished.numbers)

    def unfished_survival(self, share: Array) -> Array:
        return self.survival if isinstance(share, float) and share == 1 else self.survival**share

    def escaping(self, fishing: Array) -> Array:
        return np.maximum(1 - fishing, 0.0)

    def exposed(self, numbers: Array, fishing: Array = None) -> Array:
        return numbers if self.early is None else numbers * self.early

    def with_mortality(self, factor: Array) -> "Pulse":
        changed = self._replace(survival=self.survival**factor)
        if self.early is None:
            return changed
        worsened = self.early ** (factor - 1) * (1.0 if self.worsened is None else self.worsened)
        return changed._replace(early=self.early**factor, worsened=worsened)

    def with_fleets(self, fleets: Any, quotas: Quotas) -> "Pulse":
        return self._replace(fleets=fleets, quotas=quotas)

    def _meet(self, numbers: Array) -> tuple[Any, Array]:
        met = self.fleets.meet(numbers if self.worsened is None else numbers * self.worsened)
        return met, self.fleets.available(met)

    def _left(self, numbers: Array, effort: Array) -> Array:
        """By a lone fleet, in an order and a shape that let NumPy reuse one temporary array."""
        return (self.fleets.killed[0] * -effort[0] + 1) * numbers * by_cell(self.survival)

    def _allowed(self, effort: Array, usage: Array) -> Array:
        """The share of its effort that each fleet may use.

        Were poachers cut like the rest, raising a TAC that cannot be taken would crowd them out.
        """
        under_tac = 1.0 * self.quotas.under_tac[:, None]
        if not self.poachers_first or under_tac.all():
            return 1 / namespace(usage).maximum(usage, 1.0)
        allowed, dying = np.zeros_like(effort), np.zeros(1)
        for group in (1 - under_tac, under_tac):
            wanted = self.fleets.deaths(effort * group)
            room = np.maximum(self.cap - dying, 1e-12)
            share = 1 / np.maximum((wanted / room).max(axis=CELLS), 1)
            allowed, dying = allowed + group * share, dying + wanted * share
        return allowed


class Baranov(NamedTuple):
    """M and F act together: catch = sum(weighed effort N (1 - exp(-Z)) / Z). NumPy only.

    `pooled` are the `fleets` summed by quota, and `most` is the effort at which a quota's F
    reaches the cap in some cell.
    """

    fleets: Fleets
    mortality: Array
    cap: float
    quotas: Quotas
    pooled: Fleets
    most: Array

    @classmethod
    def of(cls, fleets: Fleets, mortality: Array, cap: float, quotas: Quotas) -> "Baranov":
        cells = np.zeros((*fleets.killed.shape[1:4], 1))
        fleets, mortality = Fleets(*(each + cells for each in fleets)), mortality + cells
        pooled = Fleets(*(np.tensordot(quotas.members, each, 1) for each in fleets))
        most = cap / np.maximum(pooled.killed.max(axis=(1, 2, 3)), TINY)
        return cls(fleets, mortality, cap, quotas, pooled, most)

    def take(self, numbers: Array, asked: Array) -> Fished:
        from operating_models.population import kernels

        can_fish, conditions = self.most < self.cap / TINY, (self._unmanaged, *self.pooled)
        fished = self.at(
            numbers, kernels.efforts(numbers, *conditions, asked * can_fish, self.most)
        )
        taken = np.maximum(self.quotas.members @ fished.catch, TINY)
        is_taken = can_fish & (fished.effort < self.most)
        usage = np.where(is_taken, fished.effort / self.most, asked / taken)
        return replace(fished, cap_usage=usage.max(axis=0))

    def at(self, numbers: Array, effort: Array) -> Fished:
        from operating_models.population import kernels

        by_fleet, usage = self.quotas.by_fleet(effort), (effort / self.most).max(axis=0)
        conditions = self._unmanaged, self.pooled.killed, self.fleets.weighed
        available, survivors = kernels.outcome(numbers, *conditions, effort)
        return Fished(self, numbers, effort, by_fleet * available, usage, survivors)

    def surviving(self, effort: Array) -> Array:
        return np.exp(-self._unmanaged - self.pooled.deaths(effort))

    def alive(self, fished: Fished, weights: Array, share: float) -> Array:
        from operating_models.population import kernels

        ends = fished.numbers, fished.survivors
        if share != 0.5:
            rates = share * self._unmanaged, *self.pooled, share * fished.effort
            ends = (kernels.outcome(fished.numbers, *rates)[1],) * 2
        return kernels.halfway_totals(*ends, weights)

    def unfished_survival(self, share: Array) -> Array:
        return np.exp(-share * self.mortality)

    def escaping(self, fishing: Array) -> Array:
        return np.exp(-fishing)

    def exposed(self, numbers: Array, fishing: Array) -> Array:
        total = np.maximum(self.mortality + fishing, TINY)
        return numbers * -np.expm1(-total) / total

    def with_mortality(self, factor: Array) -> "Baranov":
        return self._replace(mortality=self.mortality * factor)

    def with_fleets(self, fleets: Fleets, quotas: Quotas) -> "Baranov":
        return self.of(fleets, self.mortality, self.cap, quotas)

    @property
    def _unmanaged(self) -> Array:
        """M, and the F that no quota sets."""
        fixed = self.quotas.fixed
        return self.mortality if fixed is None else self.mortality + self.fleets.deaths(fixed)


Fishery = Pulse | Baranov
