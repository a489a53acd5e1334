"""What a family hands back to the engine."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from mse.modelling._arrays import TINY, Array, maximise, namespace


class Year(NamedTuple):
    """The truth about one year. Each array is (replicate,), or (year, replicate) when stacked.

    spawning_biomass  at the start of the year, in the catch's units
    recruitment       all that enter the stock in the year; zero if the family has no recruits
    harvest_rate      the share taken of the most vulnerable animals
    catch             how much was taken of the catch that was asked
    cap_usage         the catch asked over the most that could be taken; above one, it falls short
    indices           by series, what each index is proportional to
    other_catch       catch that the family takes besides, outside the TAC and never reported
    fleet_catch       (fleet, replicate): both kinds of catch, by the model's `fleets`
    area_biomass      (area, replicate): spawning biomass, by the model's `areas`
    """

    spawning_biomass: Array
    recruitment: Array
    harvest_rate: Array
    catch: Array
    cap_usage: Array
    indices: dict[str, Array]
    other_catch: Array | None = None
    fleet_catch: Array | None = None
    area_biomass: Array | None = None


class History(NamedTuple):
    """A stock run through the real catches. Every array has the replicate axis last.

    years   each `Year`, stacked
    state   the population after the last catch, as a tree of arrays: where projection starts
    memory  anything else that projection continues from, such as the last recruitment deviation
    detail  anything that `predict` needs; it is dropped before projection
    """

    years: Year
    state: Any
    memory: Any = None
    detail: Any = None


Advance: TypeAlias = Callable[[Any, int, Array], tuple[Any, Year]]
"""`advance(state, step, catch)` runs projected year `step` (from 0), and changes no argument."""


class ByFleet(NamedTuple):
    """What lets each fleet have a TAC of its own. `advance` then takes (fleet, replicate) catches.

    shares    `(state, step, tac)` gives each fleet's share of one TAC for them all
    catch_at  `(state, step, catches, rates)` gives what each takes, by its catch or else its F
    """

    shares: Callable[[Any, int, Array], Array]
    catch_at: Callable[[Any, int, Array, Array], Array]


@dataclass(frozen=True)
class Dynamics:
    """An `Advance` that can also answer questions about a year, with the same first arguments.

    catch_at       `(state, step, harvest_rate)` gives the catch to ask for, so as to fish at that
                   rate. Without it, the harvest rate is taken to be proportional to the catch
    catch_lengths  `(state, step, catch)` gives the numbers caught, or anything proportional to
                   them, in each of the model's `length_classes`: (class, replicate)
    unfished       `(state, step)` gives the next state and the spawning biomass, if no one fishes
    at_age         `(state, step, catch)` gives, by the names of the model's `age_samples`, the
                   (age, replicate) numbers for each unit of the catch, or of the survey's index
    """

    advance: Advance
    catch_at: Callable[[Any, int, Array], Array] | None = None
    catch_lengths: Callable[[Any, int, Array], Array] | None = None
    by_fleet: ByFleet | None = None
    unfished: Callable[[Any, int], tuple[Any, Array]] | None = None
    at_age: Callable[[Any, int, Array], dict[str, Array]] | None = None

    def __call__(self, state: Any, step: int, catch: Array) -> tuple[Any, Year]:
        return self.advance(state, step, catch)


class ReferencePoints(NamedTuple):
    """Equilibrium quantities by replicate; NaN where a family has none."""

    unfished_biomass: Array = np.nan
    msy: Array = np.nan
    biomass_at_msy: Array = np.nan
    harvest_at_msy: Array = np.nan

    @classmethod
    def from_curve(
        cls, equilibrium: Callable[[Array], tuple[Array, Array]], max_harvest: float
    ) -> "ReferencePoints":
        """From `equilibrium(harvest_rate)`, which gives the catch and the spawning biomass."""
        unfished = equilibrium(np.zeros(1))[1]
        zero = np.zeros_like(unfished)
        harvest = maximise(lambda rate: equilibrium(rate)[0], zero, zero + max_harvest)
        return cls(unfished, *equilibrium(harvest), harvest)


def take_catch(asked: Array, available: Array, max_harvest: Array) -> tuple[Array, Array, Array]:
    """The harvest rate, the catch taken and the cap usage, when `available` can be fished.

    rate = min(asked / available, max_harvest). Below the cap the catch is exactly what was asked.
    """
    xp = namespace(asked, available, max_harvest)
    most = xp.maximum(available * max_harvest, TINY)
    taken = xp.minimum(asked, most)
    return taken / most * max_harvest, taken, asked / most
