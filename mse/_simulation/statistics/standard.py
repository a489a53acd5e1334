"""The built-in statistics. Those that a definition cannot express are functions."""

from dataclasses import replace
from typing import Any

import numpy as np

from mse._simulation.statistics.defined import AT_MSY, defined, where_known
from mse._simulation.statistics.statistic import Floats, Outcome, Statistic, statistic
from mse._study.statistics import Definition
from mse.modelling import TINY


def _defined(label: str, text: str, **keys: Any) -> Statistic:
    return replace(defined(Definition(label=label, **keys)), definition=text)


@statistic("Mean catch, first {short_term} years", units="{catch}")
def mean_catch_short_term(outcome: Outcome) -> Floats:
    """The mean yearly reported catch over the first {short_term} projected years."""
    return outcome.reported_catch[:, : outcome.settings.short_term].mean(axis=1)


mean_catch = _defined(
    "Mean catch", "The mean yearly reported catch over all projected years.", of="reported_catch"
)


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


final_depletion = _defined(
    "Final biomass, share of unfished",
    "The median of spawning biomass over K at the start of the last projected year.",
    of="depletion",
    each="last",
    pooled="median",
)
lowest_depletion = _defined(
    "Lowest biomass, share of unfished",
    "The median of the lowest spawning biomass over K in any projected year.",
    of="depletion",
    each="min",
    pooled="median",
)
median_biomass_ratio = _defined(
    "Final biomass relative to today",
    "The median of spawning biomass in the last projected year over that in the last catch year.",
    of="biomass_over_today",
    each="last",
    pooled="median",
)
kobe_green = _defined(
    "Years in the Kobe green quadrant",
    "The share of years with spawning biomass at least B_MSY and harvest rate at most F_MSY.",
    of="kobe_green",
)
risk_mean_annual = _defined(
    "Risk below {biomass_limit}, average year",
    "The chance that spawning biomass is below {biomass_limit}, averaged over the years.",
    of="below_limit",
)
risk_at_least_once = _defined(
    "Risk below {biomass_limit}, at least once",
    "The chance that spawning biomass is below {biomass_limit} in at least one year.",
    of="below_limit",
    each="max",
)
risk_worst_year = _defined(
    "Risk below {biomass_limit}, worst year",
    "The chance that spawning biomass is below {biomass_limit}, in the year when it is highest.",
    of="below_limit",
    pooled="worst_year",
)


@statistic("Final CPUE relative to today", units="ratio", summary="median")
def cpue_ratio(outcome: Outcome) -> Floats:
    """The median of the first index in the last projected year over that in the last catch year,
    both free of observation error, catchability creep, hyperstability and effort saturation."""
    return outcome.abundance[:, -1] / outcome.abundance_today


closures = _defined("Years closed", "The share of years in which the TAC is zero.", of="closed")


@statistic("Catch shortfall", units="share", better="lower")
def catch_shortfall(outcome: Outcome) -> Floats:
    """The catch that was sought but could not be taken, as a share of that and the catch landed."""
    missed = outcome.shortfall.sum(axis=1)
    return missed / (missed + outcome.catch.sum(axis=1) + TINY)


@statistic("Rule failures", units="share", better="lower")
def rule_failures(outcome: Outcome) -> Floats:
    """The share of decisions at which the rule failed, and so the last TAC was kept."""
    return outcome.rule_failed.sum(axis=1) / max(outcome.decisions, 1)


final_dynamic_depletion = _defined(
    "Final biomass, share of dynamic unfished",
    "The median of spawning biomass in the last projected year, over what it would have been had "
    "no one ever fished.",
    of="dynamic_depletion",
    each="last",
    pooled="median",
)


@statistic("Years fished above {f_limit}", units="share", better="lower")
def overfishing(outcome: Outcome) -> Floats:
    """The share of years in which the harvest rate is above {f_limit}."""
    limit = outcome.settings.f_limit
    assert limit is not None
    rate = outcome.harvest_at_spr(limit.spr) if limit.spr else np.full(1, limit.f or np.nan)
    rate = limit.f_msy * outcome.harvest_at_msy if limit.f_msy else rate
    return where_known(rate, (outcome.harvest_rate > rate[:, None] * (1 + AT_MSY)).mean(axis=1))


ONLY_WITH = {"final_dynamic_depletion": "is_dynamic", "overfishing": "f_limit"}
"""The statistics that a study must ask for, and the setting that does."""
