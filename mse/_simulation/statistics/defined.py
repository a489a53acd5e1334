"""Statistics as data: a variable, some years, a summary of each replicate, and one of them all."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mse._base.errors import InputError, suggestion
from mse._simulation.statistics.statistic import Floats, Outcome, Statistic
from mse._study.statistics import Definition
from mse.modelling import TINY

AT_MSY = 1e-6
"""F is solved for, so a stock within this share of a reference point is on it."""
YES_OR_NO = "yes or no"


class Yearly(NamedTuple):
    """`values` gives it by (replicate, year). By default it is the outcome's field of its name."""

    words: str
    units: str
    better: Any = "higher"
    values: Callable[[Outcome], Any] | None = None


def where_known(reference_point: Floats, score: Any) -> Any:
    """NaN, which means not applicable, where the family has no such reference point."""
    unknown = np.isnan(reference_point)
    return np.where(unknown, np.nan, score) if unknown.any() else score


def _kobe(outcome: Outcome, green: bool) -> Any:
    healthy = outcome.spawning_biomass >= outcome.biomass_at_msy[:, None] * (1 - AT_MSY)
    gentle = outcome.harvest_rate <= outcome.harvest_at_msy[:, None] * (1 + AT_MSY)
    is_so = healthy & gentle if green else ~(healthy | gentle)
    return where_known(outcome.biomass_at_msy[:, None], is_so)


def _changes(values: Floats, last: Any) -> Floats:
    """A rise from zero counts as one."""
    before = np.column_stack([last, values[:, :-1]])
    return np.abs(values - before) / np.where(before > 0, before, values + TINY)


def _over(name: str, point: str) -> Callable[[Outcome], Floats]:
    return lambda o: getattr(o, name) / np.reshape(getattr(o, point), (len(o.tac), -1))


VARIABLES = {
    "spawning_biomass": Yearly("spawning biomass", "{catch}"),
    "depletion": Yearly("spawning biomass over K", "share"),
    "tac": Yearly("TAC", "{catch}"),
    "catch": Yearly("catch", "{catch}"),
    "reported_catch": Yearly("reported catch", "{catch}"),
    "unreported_catch": Yearly("unreported catch", "{catch}", "lower"),
    "shortfall": Yearly("catch that could not be taken", "{catch}", "lower"),
    "harvest_rate": Yearly("harvest rate", "1", "lower"),
    "recruitment": Yearly("recruitment", "1"),
    "observed_index": Yearly("observed index", "1"),
    "dynamic_depletion": Yearly("spawning biomass over dynamic unfished", "share"),
    "dynamic_unfished_biomass": Yearly("dynamic unfished biomass", "{catch}"),
    "biomass_over_msy": Yearly(
        "B / B_MSY", "ratio", values=_over("spawning_biomass", "biomass_at_msy")
    ),
    "harvest_over_msy": Yearly(
        "F / F_MSY", "ratio", "lower", _over("harvest_rate", "harvest_at_msy")
    ),
    "catch_over_msy": Yearly("catch / MSY", "ratio", values=_over("catch", "msy")),
    "biomass_over_limit": Yearly(
        "spawning biomass over {biomass_limit}",
        "ratio",
        values=_over("spawning_biomass", "yearly_limit"),
    ),
    "biomass_over_today": Yearly(
        "spawning biomass over today's", "ratio", values=_over("spawning_biomass", "biomass_today")
    ),
    "tac_change": Yearly("change in TAC", "share", "lower", lambda o: _changes(o.tac, o.last_tac)),
    "catch_change": Yearly(
        "change in reported catch",
        "share",
        "lower",
        lambda o: _changes(o.reported_catch, o.last_catch),
    ),
    "rule_failed": Yearly("the rule fails", YES_OR_NO, "lower"),
    "closed": Yearly("the TAC is zero", YES_OR_NO, "lower", lambda o: o.tac == 0),
    "below_limit": Yearly(
        "spawning biomass is below {biomass_limit}",
        YES_OR_NO,
        "lower",
        lambda o: where_known(o.yearly_limit, o.spawning_biomass < o.yearly_limit),
    ),
    "kobe_green": Yearly("the stock is Kobe green", YES_OR_NO, values=lambda o: _kobe(o, True)),
    "kobe_red": Yearly("the stock is Kobe red", YES_OR_NO, "lower", lambda o: _kobe(o, False)),
}
PARTS = {
    "fleet": ("catch", "fleet_catch"),
    "area": ("spawning_biomass", "area_biomass"),
    "series": ("observed_index", "observed_index"),
}
"""By the key that narrows a variable: that variable, and the outcome's field that has its parts."""
EACH: dict[str, tuple[Callable[[Any], Any], str, str]] = {
    "mean": (lambda v: v.mean(axis=1), "mean", "in the average year"),
    "min": (lambda v: v.min(axis=1), "lowest", "in every year"),
    "max": (lambda v: v.max(axis=1), "highest", "at least once"),
    "last": (lambda v: v[:, -1], "last", "in the last year"),
    "sum": (lambda v: v.sum(axis=1), "total", ""),
    "sd": (lambda v: v.std(axis=1, ddof=1), "standard deviation of the", ""),
    "geometric_mean": (lambda v: np.exp(np.log(v + 0.0).mean(axis=1)), "geometric mean", ""),
}
"""Each summary of a replicate's years, with its words for a number and for a yes or no."""


@dataclass(frozen=True)
class _Scorer:
    definition: Definition

    def __call__(self, outcome: Outcome) -> Any:
        own, values = self.definition, self._values(outcome)
        if own.below is not None or own.above is not None:
            is_so = (own.below is None or values < own.below) & (
                own.above is None or values > own.above
            )
            values = where_known(values, is_so)
        first, last = own.years or outcome.years[[0, -1]]
        if own.pooled == "worst_year":
            return (
                values * ((outcome.years >= first) & (outcome.years <= last))
                if own.years
                else values
            )
        values = values[:, first - outcome.years[0] : last + 1 - outcome.years[0]]
        with np.errstate(all="ignore"):
            if own.of == "observed_index":
                return EACH[own.each][0](np.ma.masked_invalid(values + 0.0)).filled(np.nan)
            return EACH[own.each][0](values)

    def _values(self, outcome: Outcome) -> Any:
        own = self.definition
        for key, (whole, field) in PARTS.items():
            if (name := getattr(own, key)) is not None or own.of == whole == field:
                parts = getattr(outcome, field)
                return parts.get(next(iter(parts)) if name is None else name, np.nan * outcome.tac)
        values = VARIABLES[own.of].values
        return values(outcome) if values else getattr(outcome, own.of)


def defined(definition: Definition) -> Statistic:
    """With words of its own wherever the definition gives none."""
    own = definition
    if own.of not in VARIABLES:
        raise InputError(f"there is no variable '{own.of}'. {suggestion(own.of, VARIABLES)}")
    variable, subject = VARIABLES[own.of], VARIABLES[own.of].words
    for key, (whole, _) in PARTS.items():
        if (name := getattr(own, key)) is not None:
            if own.of != whole:
                raise InputError(f'{key} narrows only of = "{whole}".')
            subject += f" of {key} {name}"
    better, units, (_, of_a_number, when) = variable.better, variable.units, EACH[own.each]
    bounds = [(side, at) for side in ("above", "below") if (at := getattr(own, side)) is not None]
    if bounds:
        subject += " is " + " and ".join(f"{side} {at:,.10g}" for side, at in bounds)
        flipped = {"higher": "lower", "lower": "higher"}[better]
        better, units = flipped if own.above is None else better, YES_OR_NO
    pooled = {"mean": "mean", "median": "median", 0.5: "median"}.get(own.pooled)
    if own.pooled == "worst_year":
        if units != YES_OR_NO:
            raise InputError('pooled = "worst_year" needs a yes or no: give below or above.')
        words = f"chance that {subject}, in the worst year"
    elif units == YES_OR_NO and when and pooled == "mean":
        words = f"chance that {subject} {when}"
    else:
        counted = {"mean": "share of years when", "sum": "number of years when"}.get(own.each)
        words = f"{of_a_number} {subject}"
        if units == YES_OR_NO:
            words = f"{counted or f'{of_a_number} of whether'} {subject}"
        words += f", {pooled or f'{100 * float(own.pooled):g}% quantile'} over replicates"
    if units == YES_OR_NO:
        units = "years" if own.each == "sum" else "share"
    words = words[0].upper() + words[1:] + (", {} to {}".format(*own.years) if own.years else "")
    return Statistic(
        _Scorer(own),
        own.label or words,
        units,
        "median" if own.pooled == 0.5 else own.pooled,
        own.better or ("lower" if own.each == "sd" else better),
        definition=f"{words}. {own.description}",
    )
