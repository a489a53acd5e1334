"""The built-in statistics. Each docstring is the definition that results and reports carry."""

from typing import Any

import numpy as np

from mse._simulation.statistics.statistic import Floats, Outcome, statistic
from mse.modelling import TINY

AT_MSY = 1e-6
"""F is solved for, so a stock within this share of a reference point is on it."""


@statistic("Mean catch, first {short_term} years", units="{catch}")
def mean_catch_short_term(outcome: Outcome) -> Floats:
    """The mean yearly reported catch over the first {short_term} projected years."""
    return outcome.reported_catch[:, : outcome.settings.short_term].mean(axis=1)


@statistic("Mean catch", units="{catch}")
def mean_catch(outcome: Outcome) -> Floats:
    """The mean yearly reported catch over all projected years."""
    return outcome.reported_catch.mean(axis=1)


@statistic("Mean annual change in TAC", units="share", better="lower")
def tac_change(outcome: Outcome) -> Floats:
    """The sum of the yearly changes in TAC, up or down, over the sum of the TACs that they changed
    from, starting with the last that was already set. It is 100% if the only change is to open a
    closed fishery."""
    agreed = 0 if outcome.agreed is None else int(outcome.agreed.sum())
    if agreed == len(outcome.years):
        return np.zeros_like(outcome.last_tac)
    tac, last = outcome.tac[:, agreed:], outcome.tac[:, agreed - 1] if agreed else outcome.last_tac
    changes = np.abs(tac[:, 1:] - tac[:, :-1]).sum(axis=1) + np.abs(tac[:, 0] - last)
    before = tac[:, :-1].sum(axis=1) + last
    return changes / np.where(before > 0, before, changes + TINY)


@statistic("Final biomass, share of unfished", units="share", summary="median")
def final_depletion(outcome: Outcome) -> Floats:
    """The median of spawning biomass over K at the start of the last projected year."""
    return outcome.depletion[:, -1]


@statistic("Lowest biomass, share of unfished", units="share", summary="median")
def lowest_depletion(outcome: Outcome) -> Floats:
    """The median of the lowest spawning biomass over K in any projected year."""
    return outcome.depletion.min(axis=1)


@statistic("Final biomass relative to today", units="ratio", summary="median")
def median_biomass_ratio(outcome: Outcome) -> Floats:
    """The median of spawning biomass in the last projected year over that in the last catch
    year."""
    return outcome.spawning_biomass[:, -1] / outcome.biomass_today


@statistic("Years in the Kobe green quadrant", units="share")
def kobe_green(outcome: Outcome) -> Floats:
    """The share of years with spawning biomass at least B_MSY and harvest rate at most F_MSY."""
    green = outcome.spawning_biomass >= outcome.biomass_at_msy[:, None] * (1 - AT_MSY)
    green &= outcome.harvest_rate <= outcome.harvest_at_msy[:, None] * (1 + AT_MSY)
    return _where_known(outcome.biomass_at_msy, green.mean(axis=1))


@statistic("Risk below {biomass_limit}, average year", units="share", better="lower")
def risk_mean_annual(outcome: Outcome) -> Floats:
    """The chance that spawning biomass is below {biomass_limit}, averaged over the years."""
    return _where_known(outcome.yearly_limit[:, 0], _below_limit(outcome).mean(axis=1))


@statistic("Risk below {biomass_limit}, at least once", units="share", better="lower")
def risk_at_least_once(outcome: Outcome) -> Floats:
    """The chance that spawning biomass is below {biomass_limit} in at least one year."""
    return _where_known(outcome.yearly_limit[:, 0], _below_limit(outcome).any(axis=1))


@statistic(
    "Risk below {biomass_limit}, worst year",
    units="share",
    summary="worst_year",
    better="lower",
)
def risk_worst_year(outcome: Outcome) -> Any:
    """The chance that spawning biomass is below {biomass_limit}, in the year when it is highest."""
    return _where_known(outcome.yearly_limit, _below_limit(outcome))


@statistic("Final CPUE relative to today", units="ratio", summary="median")
def cpue_ratio(outcome: Outcome) -> Floats:
    """The median of the first index in the last projected year over that in the last catch year,
    both free of observation error, catchability creep, hyperstability and effort saturation."""
    return outcome.abundance[:, -1] / outcome.abundance_today


@statistic("Years closed", units="share", better="lower")
def closures(outcome: Outcome) -> Floats:
    """The share of years in which the TAC is zero."""
    return (outcome.tac == 0).mean(axis=1)


@statistic("Catch shortfall", units="share", better="lower")
def catch_shortfall(outcome: Outcome) -> Floats:
    """The catch that was sought but could not be taken, as a share of that and the catch landed."""
    missed = outcome.shortfall.sum(axis=1)
    return missed / (missed + outcome.catch.sum(axis=1) + TINY)


@statistic("Rule failures", units="share", better="lower")
def rule_failures(outcome: Outcome) -> Floats:
    """The share of decisions at which the rule failed, and so the last TAC was kept."""
    return outcome.rule_failed.sum(axis=1) / max(outcome.decisions, 1)


@statistic("Final biomass, share of dynamic unfished", units="share", summary="median")
def final_dynamic_depletion(outcome: Outcome) -> Floats:
    """The median of spawning biomass in the last projected year, over what it would have been had
    no one ever fished."""
    return outcome.dynamic_depletion[:, -1]


@statistic("Years fished above {f_limit}", units="share", better="lower")
def overfishing(outcome: Outcome) -> Floats:
    """The share of years in which the harvest rate is above {f_limit}."""
    limit = outcome.settings.f_limit
    assert limit is not None
    rate = outcome.harvest_at_spr(limit.spr) if limit.spr else np.full(1, limit.f or np.nan)
    rate = limit.f_msy * outcome.harvest_at_msy if limit.f_msy else rate
    return _where_known(rate, (outcome.harvest_rate > rate[:, None] * (1 + AT_MSY)).mean(axis=1))


ONLY_WITH = {"final_dynamic_depletion": "is_dynamic", "overfishing": "f_limit"}
"""The statistics that a study must ask for, and the setting that does."""


def _below_limit(outcome: Outcome) -> Any:
    return outcome.spawning_biomass < outcome.yearly_limit


def _where_known(reference_point: Floats, score: Any) -> Any:
    """NaN, which means not applicable, where the family has no such reference point."""
    unknown = np.isnan(reference_point)
    return np.where(unknown, np.nan, score) if unknown.any() else score
