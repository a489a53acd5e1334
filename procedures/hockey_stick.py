"""Rules that aim at a fishing mortality: through an assessment, or by controlling effort."""

from typing import Annotated, Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

import mse
from mse import Effort, InputError, Observations

Floats = NDArray[np.float64]
Amount = Annotated[float, Field(ge=0)]
One = Field(min_length=1, max_length=1)
F: TypeAlias = Amount | Annotated[dict[Literal["f_msy", "spr"], Amount], One]
Biomass: TypeAlias = (
    Amount | Annotated[dict[Literal["b_msy", "K", "dynamic_K", "biomass"], Amount], One]
)

F_MSY: F = {"f_msy": 1.0}
POINTS = {
    "f_msy": "harvest_at_msy",
    "b_msy": "biomass_at_msy",
    "K": "unfished_biomass",
    "dynamic_K": "dynamic_unfished_biomass",
}
HALVINGS = 14


@mse.rule(sees="assessment")
def hockey_stick(
    obs: Observations,
    *,
    f: F = F_MSY,
    trigger: Biomass = 0.0,
    limit: Biomass = 0.0,
    ramp: Literal["f", "catch"] = "f",
    escapement: Biomass | None = None,
    multiplier: Amount = 1.0,
) -> Floats:
    """TAC = multiplier x the catch at F, for the assessed spawning biomass B in the TAC's year.

    F is `f` from a biomass of `trigger` up, and falls in a line to zero at `limit`. With `ramp` =
    "catch" that F is multiplied by trigger / B, so that it is the catch that falls in a line, as
    in the US 40-10 rule. The TAC is then cut, to zero if need be, so that next year's B is at least
    `escapement`. Each is a number, or a share as in { f_msy = 0.8 }, { b_msy = 1 } or { K = 0.4 }.
    F may be { spr = 0.4 }, and a biomass { dynamic_K = 0.4 }.
    """
    if _same_kind(limit, trigger) and _share(limit) > _share(trigger):
        raise InputError("hockey_stick needs limit <= trigger.")
    stock = obs.assessment
    biomass, high, low = stock.spawning_biomass, _level(trigger, obs), _level(limit, obs)
    share = np.clip((biomass - low) / np.maximum(high - low, 1e-300), 0, 1)
    if ramp == "catch":
        share = share * np.maximum(high / biomass, 1)
    rate = share * _level(f, obs)
    obs.state.update(spawning_biomass=biomass, trigger_biomass=high + 0 * biomass, f_applied=rate)
    tac = multiplier * stock.catch_at(rate)
    return tac if escapement is None else _leaving(_level(escapement, obs), tac, obs)


def constant_f(obs: Observations, *, f: F = F_MSY) -> Effort:
    """Effort control: the fleet fishes at `f`: a number, { f_msy = 0.8 } or { spr = 0.4 }."""
    spr = _spr(f)
    return Effort(_share(f), of_f_msy=isinstance(f, dict) and not spr, as_spr=bool(spr))


def _level(given: F | Biomass, obs: Observations) -> Floats | float:
    if spr := _spr(given):
        return obs.assessment.harvest_at_spr(spr)
    point = POINTS.get(next(iter(given))) if isinstance(given, dict) else None
    return _share(given) * (getattr(obs.assessment, point) if point else 1.0)


def _spr(given: Any) -> float | None:
    spr = given.get("spr") if isinstance(given, dict) else None
    if spr is not None and not 0 < spr <= 1:
        raise InputError(f"spr is a share, above 0 and at most 1, such as 0.4; not {spr:g}.")
    return spr


def _share(given: F | Biomass) -> float:
    return next(iter(given.values())) if isinstance(given, dict) else given


def _same_kind(first: Biomass, second: Biomass) -> bool:
    kinds = [list(each) if isinstance(each, dict) else ["biomass"] for each in (first, second)]
    return kinds[0] == kinds[1] or not _share(second)


def _leaving(escapement: Floats | float, tac: Floats, obs: Observations) -> Floats:
    """The most, up to `tac`, that leaves that spawning biomass next year."""
    enough = obs.assessment.biomass_after(tac) >= escapement
    if enough.all():
        return tac
    low, width = 0 * tac, tac
    for _ in range(HALVINGS):
        width = width / 2
        low = low + width * (obs.assessment.biomass_after(low + width) >= escapement)
    return np.where(enough, tac, low)
