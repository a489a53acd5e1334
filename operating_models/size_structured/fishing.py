"""One pulse of fishing by all fleets, and what is observed of it: sections A.6 and A.10."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from mse.modelling import TINY, Array, namespace
from operating_models.size_structured.fleets import Fleet
from operating_models.size_structured.sizes import Floats
from operating_models.size_structured.tiles import gather, scale, spread

ByGear = dict[str, Array]


class Rules(NamedTuple):
    """What becomes of an animal that a gear meets, the same in every replicate.

    Each array is (fleet, cell), and is zero for the fleets that use other gears.

    landed  its mass, if it is legal
    dying   the paper's d: one if it is legal, and otherwise the discard mortality
    """

    landed: ByGear
    dying: ByGear

    @classmethod
    def under(cls, fleets: Mapping[str, Fleet], legal: Floats, mass: Floats) -> "Rules":
        """From `legal`, which is (..., fleet, cell)."""
        gears = np.array([[fleet.gear] for fleet in fleets.values()])
        rows = [fleet.dying(legal[..., row, :]) for row, fleet in enumerate(fleets.values())]
        dying = np.stack(rows, axis=-2)
        uses = {gear: gears == gear for gear in dict.fromkeys(gears[:, 0].tolist())}
        return cls(
            {gear: used * legal * mass for gear, used in uses.items()},
            {gear: used * dying for gear, used in uses.items()},
        )


class Harvest(NamedTuple):
    """`survivors` is (cell, replicate), `catch` is (fleet, replicate); the rest is as in `Year`."""

    survivors: Array
    catch: Array
    rate: Array
    cap_usage: Array


def totals(weights: ByGear, met: ByGear) -> Array:
    """(row, replicate) sums over cells, for (row, cell) weights on the animals that gears meet."""
    return sum(gather(weights[gear], met[gear]) for gear in weights)


def fish(
    numbers: Array,
    met: ByGear,
    rules: Rules,
    asked: Array,
    selectivity: ByGear,
    max_harvest: float,
    poachers: Floats | None = None,
) -> Harvest:
    """Take the (fleet, replicate) catch `asked`. `met` is selectivity times numbers.

    F = catch / legal selected biomass, and p = b d F is summed over the fleets. If p would pass
    `max_harvest` in any cell, every fleet is cut in the same proportion, except that fleets marked
    in `poachers` (NumPy only) are served first. A fleet with nothing legal to catch stays in port.
    """
    xp = namespace(numbers, asked)
    available = totals(rules.landed, met)
    sought = asked * (available > TINY)
    effort = sought / xp.maximum(available, TINY)
    dying = _deaths(rules, effort, selectivity)
    peak = dying.max(axis=0)
    allowed = max_harvest / xp.maximum(peak, max_harvest)
    catch = sought * allowed
    dying = scale(dying, allowed)
    if poachers is not None and poachers.any() and (capped := np.flatnonzero(allowed < 1)).size:
        of_capped = {gear: selectivity[gear][:, capped] for gear in rules.dying}
        shares, dying[:, capped] = _in_turn(
            rules, effort[:, capped], of_capped, max_harvest, poachers
        )
        catch[:, capped] = sought[:, capped] * shares
    survivors = 1 - dying
    survivors *= numbers
    cap_usage = peak / max_harvest + (asked - sought).sum(axis=0) / TINY
    return Harvest(survivors, catch, peak * allowed, cap_usage)


def tac_at(
    rate: Floats, met: ByGear, rules: Rules, shares: Floats, poached: Floats, selectivity: ByGear
) -> Floats:
    """The TAC at which the greatest p is `rate`; zero if the poachers alone take more.

    Each cell's p is the poachers' share plus one in proportion to the TAC.
    """
    available = totals(rules.landed, met)
    effort = (available > TINY) / np.maximum(available, TINY)
    room = rate - _deaths(rules, poached * effort, selectivity)
    per_tac = _deaths(rules, shares * effort, selectivity)
    fullest = (per_tac / np.maximum(room, TINY)).max(axis=0)
    return (room.min(axis=0) > 0) * (fullest > 0) / np.maximum(fullest, TINY)


def _in_turn(
    rules: Rules, effort: Floats, selectivity: ByGear, max_harvest: float, poachers: Floats
) -> tuple[Floats, Floats]:
    """The share of its effort that each fleet may use, and p, when poachers fish first.

    Were all cut alike, raising a TAC that cannot be taken would crowd the poachers out.
    """
    shares, dying = np.zeros_like(effort), np.zeros(1)
    for group in (poachers[:, None], 1 - poachers[:, None]):
        wanted = _deaths(rules, effort * group, selectivity)
        room = np.maximum(max_harvest - dying, 1e-12)
        share = 1 / np.maximum((wanted / room).max(axis=0), 1)
        shares, dying = shares + group * share, dying + wanted * share
    return shares, dying


def _deaths(rules: Rules, effort: Array, selectivity: ByGear) -> Array:
    """Equation A6.1. NumPy updates its own temporaries in place, and JAX makes new arrays."""
    total = None
    for gear, dying in rules.dying.items():
        deaths = spread(dying, effort)
        deaths *= selectivity[gear]
        if total is not None:
            deaths += total
        total = deaths
    return total
