"""Where each fleet may fish, and what it is asked to catch: a year's conditions, as managed."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mse.modelling import Array, ratio
from operating_models.population.catch import CELLS, Quotas
from operating_models.population.family import Outline
from operating_models.population.future import PopulationFuture
from operating_models.population.observation import MeanF, ShareKilled
from operating_models.population.step import Conditions, Measure


class QuotaRows(NamedTuple):
    """Quotas: their (quota, fleet) members, and their yearly shares of the TAC and other catch."""

    members: Array
    shares: Array = 0.0
    besides: Array = 0.0


@dataclass(frozen=True, eq=False)
class Measures:
    """`usual` is (season, fleet, replicate), in proportion to what each would take of MSY.

    Until they are `in_force`, only the fleets outside the TAC are as the study says.
    """

    outline: Outline
    future: PopulationFuture
    usual: Array
    in_force: bool

    def apply(self, conditions: Conditions, asked: Array = None, rates: Array = None) -> Conditions:
        """Each fleet may be `asked` its own catch, and may fish at `rates` besides."""
        if self._is_idle and asked is None:
            return conditions
        rows, old = self._rows(conditions, asked), conditions.seasons[0].fishery.quotas
        bycatch = None if old.bycatch is None else old.bycatch * ~self._outside[:, None]
        rates = self._stated("f")[:, None] + (0.0 if rates is None else rates)
        standing = ratio(rates, _rate_per_effort(conditions)) if rates.any() else None
        quotas = Quotas(rows.members, old.under_tac & ~self._outside, bycatch, standing)
        by_season = np.einsum("qf,sfr->sqr", rows.members, self._wanted)
        by_season = ratio(by_season, by_season.sum(axis=0), 1 / len(by_season))
        seasons = []
        for season, is_open, part in zip(conditions.seasons, self.open, by_season, strict=True):
            fleets = season.fishery.fleets
            fleets = fleets.within(is_open) if self._is_confined else fleets
            season = season._replace(
                fishery=season.fishery.with_fleets(fleets, quotas),
                shares=part * rows.shares,
                besides=part * rows.besides if rows.besides.any() else None,
            )
            seasons.append(season)
        return conditions._replace(seasons=tuple(seasons), rate=self._confined(conditions.rate))

    @cached_property
    def open(self) -> Array:
        """(season, fleet, area)."""
        return self.outline.open_places(self.future) | (not self.in_force)

    @cached_property
    def density(self) -> Array:
        """By area of a split stock, what CPUE counts each animal as, so that it follows density."""
        fished = self.open[:, self.outline.under_tac].any(axis=(0, 1))
        if self.future.areas is None or fished.all():
            return None
        return (fished / (fished @ self._area_shares))[:, None, None, None]

    @cached_property
    def _outside(self) -> Array:
        return self.outline.outside(self.future)

    @cached_property
    def _shares(self) -> Array | None:
        if not (self.in_force and (given := self.future.fleet_shares)):
            return None
        return np.array([given.get(name, 0.0) for name in self.outline.fleets])

    @cached_property
    def _area_shares(self) -> Array:
        return np.array([*self.future.area_shares().values()])

    @cached_property
    def _is_confined(self) -> bool:
        return self.future.areas is not None or not self.open.all()

    @cached_property
    def _is_idle(self) -> bool:
        return not (self._is_confined or self._outside.any()) and self._shares is None

    @cached_property
    def _left_open(self) -> Array:
        """(season, fleet, 1): the share of a fleet's grounds that is open."""
        grounds = self.outline.fishes * (self._area_shares if self.future.areas else 1.0)
        return ratio((grounds * self.open).sum(axis=2), grounds.sum(axis=2))[..., None]

    @cached_property
    def _wanted(self) -> Array:
        """What a closed season would have given is taken in the open ones."""
        return (ratio(self.usual, self.usual.max(axis=(0, 1))) + 1e-12) * (self._left_open > 0)

    def _stated(self, key: str) -> Array:
        own = (getattr(self.future.fleets.get(name), key, None) for name in self.outline.fleets)
        return np.array([value or 0.0 for value in own])

    def _rows(self, conditions: Conditions, asked: Array) -> QuotaRows:
        """Those under the TAC, then those with a stated catch, then the family's own poachers."""
        seasons, quotas = conditions.seasons, conditions.seasons[0].fishery.quotas
        members, alone = quotas.members * ~self._outside, np.eye(len(self._outside))
        is_managed, catch = members @ quotas.under_tac > 0, self._stated("catch")
        if asked is not None:
            takers = quotas.under_tac & ~self._outside
            found = [QuotaRows(alone[takers], besides=asked[takers])]
        elif (shares := self._shares) is not None:
            found = [QuotaRows(alone[shares > 0], shares[shares > 0, None] / shares.sum())]
        else:
            shares = np.sum([season.shares for season in seasons], axis=0)[is_managed]
            found = [
                QuotaRows(members[is_managed], ratio(shares, shares.sum(axis=0), 1 / len(shares)))
            ]
        stated = catch[:, None] if asked is None else asked
        found.append(QuotaRows(alone[catch > 0], besides=stated[catch > 0]))
        if (poach := members.any(axis=1) & ~is_managed).any():
            poached: Array = [season.besides for season in seasons]
            found.append(QuotaRows(members[poach], besides=np.sum(poached, axis=0)[poach]))
        width = max(np.shape(each)[-1] for rows in found for each in rows[1:] if np.ndim(each))
        filled = [
            (
                rows.members,
                *(np.broadcast_to(each, (len(rows.members), width)) for each in rows[1:]),
            )
            for rows in found
        ]
        return QuotaRows(*map(np.concatenate, zip(*filled, strict=True)))

    def _confined(self, rate: Measure) -> Measure:
        """A harvest rate that is worked out from effort must know where that effort is idle."""
        if isinstance(rate, MeanF):
            return MeanF(rate.weights * self._left_open)
        if isinstance(rate, ShareKilled) and rate.killed is not None:
            return rate._replace(killed=rate.killed * self.open[..., None, None, None])
        return rate


def _rate_per_effort(conditions: Conditions) -> Array:
    """(fleet, replicate): its mean F, if that is the harvest rate, or else its highest."""
    if isinstance(conditions.rate, MeanF):
        return conditions.rate.weights.sum(axis=0)
    fisheries = [season.fishery for season in conditions.seasons]
    return np.array(
        [
            np.max(sum(fishery.fleets.deaths(alone) for fishery in fisheries), axis=CELLS)
            for alone in np.eye(len(fisheries[0].quotas.under_tac))[..., None]
        ]
    )
