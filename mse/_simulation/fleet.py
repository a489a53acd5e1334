"""Implementation: from what management orders to what the fleets take, and report."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mse._base.errors import InputError
from mse._simulation.answers import SHARE_OF_F_MSY, SPR, TAC, Group
from mse._simulation.decision import Decision
from mse._simulation.effort import PROBE, catch_at
from mse._simulation.observations import Floats
from mse._simulation.shortcut import AssessedStock
from mse._study.quotas import fleets_under_tac
from mse.modelling import Advance, Future, Noise, Year, ratio
from mse.modelling._future import FleetFuture

ALL: Group = ()


class Order(NamedTuple):
    """By replicate: a TAC or, wherever `effort` is not NaN, a harvest rate."""

    tac: Floats
    effort: Floats | None = None


class Account(NamedTuple):
    """Of one year. `asked` is what the stock was asked for, and may be by fleet."""

    tac: Floats
    asked: Floats
    reported: Floats
    shortfall: Floats


@dataclass(frozen=True, eq=False)
class Implementation:
    """How one block's fleets follow orders for so many `years`, as a whole or each by itself."""

    stock: AssessedStock
    future: Future
    noise: Noise
    years: int

    @cached_property
    def per_order(self) -> Floats:
        """(year, replicate): what is sought, reported or not, for each unit ordered."""
        return self._sought(self.future, "implementation")

    @cached_property
    def differ(self) -> bool:
        return any(own.is_outside or own.implementation for own in self.future.fleets.values())

    @cached_property
    def names(self) -> tuple[str, ...]:
        return self.stock.om.model.fleets()

    @cached_property
    def under_tac(self) -> tuple[str, ...]:
        return fleets_under_tac(self.stock.om.model, self.future)

    @cached_property
    def each_per_order(self) -> list[Floats]:
        """By fleet. Those with no error of their own share one."""
        found = []
        for name, future in self._futures.items():
            own = self.future.fleets.get(name, FleetFuture()).implementation
            is_apart = own.keys() & {"implementation_sd", "implementation_autocorrelation"}
            if future is self.future:
                found.append(self.per_order)
            else:
                found.append(self._sought(future, "implementation" + f" {name}" * bool(is_apart)))
        return found

    def reported(self, truth: Year) -> Floats:
        """(fleet, replicate)."""
        shares = [(n in self._real) / (1 + f.unreported_catch) for n, f in self._futures.items()]
        return truth.fleet_catch * np.array(shares)[:, None]

    @cached_property
    def stated(self) -> Floats:
        """(fleet, 1): the catches that are outside the TAC."""
        own = (self.future.fleets.get(name, FleetFuture()).catch for name in self.names)
        return np.array([[catch or 0.0] for catch in own])

    def split(self, group: Group, shares: Floats) -> Floats:
        """(fleet, replicate): how a group shares its TAC, given how all would share one.

        If that leaves it nothing, its fleets' real catches say.
        """
        real = np.array([self._real.get(name, np.zeros(1))[-3:].sum() for name in self.names])
        weights = shares + (1e-12 * ratio(real, real.sum()) + 1e-24)[:, None]
        weights = weights * np.isin(self.names, group or self.under_tac)[:, None]
        return weights / weights.sum(axis=0)

    @cached_property
    def _real(self) -> dict[str, Floats]:
        return self.stock.om.model.reported_by_fleet()

    @cached_property
    def _futures(self) -> dict[str, Future]:
        """What is set for all is about the TAC, so it does not reach a fleet outside that."""
        found = {}
        for name in self.names:
            own = self.future.fleets.get(name, FleetFuture())
            shared = Future() if own.is_outside else self.future
            found[name] = shared.model_copy(update=keys) if (keys := own.implementation) else shared
        return found

    def _sought(self, future: Future, stream: str) -> Floats:
        sd, rho = future.implementation_sd, future.implementation_autocorrelation
        errors = self.noise.lognormal(stream, self.years, sd, rho)
        return errors * (future.tac_uptake * (1 + future.unreported_catch))


class Fishing:
    """The orders in force under one procedure, and the quota that has been `banked`."""

    def __init__(
        self, fleets: Implementation, advance: Advance, tac: Floats, banking: float
    ) -> None:
        self.fleets, self.advance, self.banking = fleets, advance, banking
        self.orders, self.banked = {ALL: Order(tac)}, np.zeros(1)

    def agree(self, tac: Floats) -> None:
        self.orders = {ALL: Order(tac)}

    def follow(self, decision: Decision) -> None:
        """Where a decision does not say how to split its TAC, the last split stands."""
        standing = self.orders
        if not decision.parts and list(standing) == [ALL]:
            self.orders = {ALL: self._order(decision, standing[ALL])}
            return
        parts = decision.parts or {ALL: decision._replace(tac=decision.tac + _nan(decision.failed))}
        is_kept, none = np.isnan(sum(p.tac for p in parts.values())), Order(0 * decision.tac)
        whole, self.orders = sum(order.tac for order in standing.values()), {}
        for group in dict.fromkeys([*standing, *parts, ALL]):
            before = standing.get(group, none)
            new = self._order(parts[group], before) if group in parts else none
            kept = decision.tac * ratio(before.tac, whole, 1.0 * (group == ALL))
            tac = np.where(is_kept, kept, new.tac)
            effort = np.where(is_kept, *(np.nan if e is None else e for _, e in (before, new)))
            if tac.any() or not np.isnan(effort).all() or group in parts:
                self.orders[group] = Order(tac, None if np.isnan(effort).all() else effort)

    def foretaste(self, state: Any, step: int) -> Year:
        """The year as it would go under the orders in force."""
        return self._fish(state, step)[1]

    def fish(self, state: Any, step: int) -> tuple[Any, Year, Account]:
        state, truth, account, self.banked = self._fish(state, step)
        return state, truth, account

    def _fish(self, state: Any, step: int) -> tuple[Any, Year, Account, Floats]:
        if self.fleets.differ or list(self.orders) != [ALL]:
            return self._apart(state, step)
        (tac, effort), per_order = self.orders[ALL], self.fleets.per_order[step]
        share = 1 / (1 + self.fleets.future.unreported_catch)
        allowed = quota = tac if effort is None else tac * np.isnan(effort)
        if self.banking:
            allowed = quota + np.atleast_2d(self.banked).sum(axis=0) * (quota > 0)
        asked = allowed * per_order
        if effort is not None:  # Its reported catch stands as the TAC.
            caught = catch_at(self.advance, state, step, np.nan_to_num(effort) * per_order)
            by_tac = np.isnan(effort)
            tac, asked = np.where(by_tac, tac, caught * share), np.where(by_tac, asked, caught)
        state, truth = self.advance(state, step, asked)
        account = Account(tac, asked, truth.catch * share, asked - truth.catch)
        return state, truth, account, self._unused(quota, allowed, account.reported)

    def _apart(self, state: Any, step: int) -> tuple[Any, Year, Account, Floats]:
        """The same with each fleet by itself. Arrays are (fleet, replicate).

        Effort for all the fleets together is first turned into the catch that it would take.
        """
        fleets, by_fleet = self.fleets, self.advance.by_fleet  # type: ignore[attr-defined]
        tac, effort = (
            sum(order.tac for order in self.orders.values()),
            self.orders.get(ALL, (0, None))[1],
        )
        whole = (
            0.0 if effort is None else catch_at(self.advance, state, step, np.nan_to_num(effort))
        )
        shares = by_fleet.shares(state, step, np.maximum(np.where(whole > 0, whole, tac), PROBE))
        quota, rates, wholly = *np.zeros((2, *shares.shape)), fleets.split(ALL, shares) * whole
        for group, (own, effort) in self.orders.items():
            split = fleets.split(group, shares)
            quota += split * (own if effort is None else own * np.isnan(effort))
            if effort is not None and group:
                rates += split * np.nan_to_num(effort)
        banked = self.banked if self.banked.ndim == 2 else self.banked * shares
        allowed = quota + banked * (quota > 0)
        per_order = np.array([each[step] for each in fleets.each_per_order])
        asked = (allowed + wholly + fleets.stated) * per_order
        if rates.any():
            caught = by_fleet.catch_at(state, step, asked, rates * per_order)
            asked = np.where(rates > 0, caught, asked)
        state, truth = self.advance(state, step, asked)
        reported = fleets.reported(truth)
        tac = (quota + reported * (rates + wholly > 0)).sum(axis=0)
        missed = np.maximum(asked - truth.fleet_catch, 0).sum(axis=0) * (truth.cap_usage > 1)
        account = Account(tac, asked, reported.sum(axis=0), missed)
        return state, truth, account, self._unused(quota, allowed, reported)

    def _unused(self, quota: Floats, allowed: Floats, reported: Floats) -> Floats:
        return np.clip(allowed - reported, 0, self.banking * quota) if self.banking else self.banked

    def _order(self, decision: Decision, standing: Order) -> Order:
        """Where the rule has failed, any effort that was in force stands."""
        if standing.effort is None and not decision.kind.any():
            return Order(decision.tac)
        stock, kind, effort = self.fleets.stock, decision.kind, np.maximum(decision.raw, 0)
        if (kind == SHARE_OF_F_MSY).any():
            f_msy = _known(stock.reference.harvest_at_msy, "a share of F_MSY")
            effort = np.where(kind == SHARE_OF_F_MSY, effort * f_msy, effort)
        if (kind == SPR).any():
            rate = stock.harvest_at_spr(np.nan_to_num(effort) * (kind == SPR))
            effort = np.where(kind == SPR, _known(rate, "F at an SPR"), effort)
        before = np.nan if standing.effort is None else standing.effort
        return Order(decision.tac, np.where(decision.failed, before, effort + _nan(kind == TAC)))


def _nan(where: Any) -> Floats:
    return np.where(where, np.nan, 0.0)


def _known(values: Floats, what: str) -> Floats:
    if np.isnan(values).all():
        raise InputError(f"A rule asks for {what}, and this family has none.")
    return values
