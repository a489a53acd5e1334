"""What a statistic is, and what it is given."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from mse._base.errors import InputError
from mse._study.statistics import SUMMARIES, Period, StatisticsSettings, is_a_summary
from mse.modelling import TINY

Floats = NDArray[np.float64]
Summary = Literal["mean", "median", "worst_year"] | float


@dataclass(frozen=True, eq=False)
class Outcome:
    """The truth about one procedure in one block of replicates.

    These are (replicate, year): `tac`; `catch`, which is all that was landed; `reported_catch`;
    `unreported_catch`; `shortfall`, the catch asked that could not be taken; `spawning_biomass`;
    `depletion`; `harvest_rate`; `recruitment`; `abundance`, which the first index is proportional
    to; and `rule_failed`. The rest are by replicate, and NaN where the family has no such thing.
    "Today" is the last catch year. `last_tac` and `last_catch` are of the year before `years`.

    By year, `agreed` marks TACs that were set beforehand, and `decided` the rule's decisions.
    `fleet_catch`, `area_biomass` and `observed_index` hold (replicate, year) arrays by name.
    What needs the stock that was never fished is worked out only if it is asked for.
    """

    years: NDArray[np.int64]
    tac: Floats
    catch: Floats
    reported_catch: Floats
    shortfall: Floats
    spawning_biomass: Floats
    depletion: Floats
    harvest_rate: Floats
    recruitment: Floats
    abundance: Floats
    rule_failed: NDArray[np.bool_]
    last_tac: Floats
    biomass_today: Floats
    abundance_today: Floats
    unfished_biomass: Floats
    biomass_at_msy: Floats
    harvest_at_msy: Floats
    decisions: int
    settings: StatisticsSettings
    agreed: NDArray[np.bool_] | None = None
    decided: NDArray[np.bool_] | None = None
    unreported_catch: Floats | None = None
    fleet_catch: Mapping[str, Floats] = field(default_factory=dict)
    area_biomass: Mapping[str, Floats] = field(default_factory=dict)
    observed_index: Mapping[str, Floats] = field(default_factory=dict)
    last_catch: Floats | None = None
    msy: Floats | None = None
    _never_fished: Callable[[NDArray[np.int64]], Floats] | None = field(default=None, repr=False)
    _at_spr: Callable[[float], Floats] | None = field(default=None, repr=False)

    @cached_property
    def biomass_limit(self) -> Floats:
        """By replicate, the spawning biomass that risk is measured against, unless it moves."""
        if (limit := self.settings.biomass_limit).dynamic_K:
            raise InputError("the limit moves from year to year, so use outcome.yearly_limit")
        level = limit.level(self.unfished_biomass, self.biomass_at_msy)
        return np.broadcast_to(level, self.last_tac.shape)

    @cached_property
    def yearly_limit(self) -> Floats:
        """The same by (replicate, year), or (replicate, 1) if it does not move."""
        share = self.settings.biomass_limit.dynamic_K
        return share * self.dynamic_unfished_biomass if share else self.biomass_limit[:, None]

    @cached_property
    def dynamic_unfished_biomass(self) -> Floats:
        """(replicate, year): spawning biomass with the same luck and changes, and no fishing."""
        return self._never_fished(self.years) if self._never_fished else self.tac * np.nan

    @property
    def dynamic_depletion(self) -> Floats:
        return self.spawning_biomass / np.maximum(self.dynamic_unfished_biomass, TINY)

    def harvest_at_spr(self, spr: float) -> Floats:
        """By replicate, the rate that leaves each recruit that share of its unfished spawning."""
        return np.broadcast_to(self._at_spr(spr) if self._at_spr else np.nan, self.last_tac.shape)

    def during(self, first: int, last: int) -> "Outcome":
        """The same for some of the years."""
        span = slice(first - self.years[0], last + 1 - self.years[0])
        cut: dict[str, Any] = {
            f.name: a[:, span] for f in fields(self) if np.ndim(a := getattr(self, f.name)) == 2
        }
        cut |= {
            n: a[span]
            for n in ("years", "agreed", "decided")
            if (a := getattr(self, n)) is not None
        }
        for name in ("fleet_catch", "area_biomass", "observed_index"):
            cut[name] = {part: a[:, span] for part, a in getattr(self, name).items()}
        if before := span.start:
            cut |= {
                "last_tac": self.tac[:, before - 1],
                "last_catch": self.reported_catch[:, before - 1],
            }
        return replace(self, **cut, decisions=int(np.sum(cut.get("decided", 0))))


@dataclass(frozen=True)
class Statistic:
    """Call it with an `Outcome` for the scores. Make one with the `statistic` decorator."""

    score: Callable[[Outcome], Any]
    label: str
    units: str
    summary: Summary
    better: Literal["higher", "lower"]
    period: Period | None = None
    definition: str = ""
    """By default, the docstring of `score`."""

    def __call__(self, outcome: Outcome) -> Any:
        return self.score(outcome)

    @property
    def __name__(self) -> str:
        return getattr(self.score, "__name__", self.label)

    def attributes(self, settings: StatisticsSettings, catch_units: str) -> Mapping[str, str]:
        """How it is described in results and reports, with the study's own values filled in."""
        limit = settings.biomass_limit.text(catch_units)
        years = "{} to {}".format(*self.period) if self.period else ""
        stated = {
            "{limit}": limit.removesuffix(" of unfished"),
            "{biomass_limit}": limit,
            "{f_limit}": settings.f_limit.text() if settings.f_limit else "",
            "{short_term}": str(settings.short_term),
            "{catch}": catch_units,
        }

        def filled(text: str) -> str:
            for mark, value in stated.items():
                text = text.replace(mark, value)
            return " ".join(text.split())

        return {
            "long_name": filled(self.label) + f", {years}" * bool(years),
            "units": filled(self.units),
            "definition": filled(self.definition or inspect.getdoc(self.score) or "")
            + f" Only the years {years} count." * bool(years),
            "summary": self.summary if isinstance(self.summary, str) else "quantile",
            "better": self.better,
        }


def statistic(
    label: str,
    *,
    units: str = "1",
    summary: Summary = "mean",
    better: Literal["higher", "lower"] = "higher",
) -> Callable[[Callable[[Outcome], Any]], Statistic]:
    """Make a statistic of a function that gives one score for each replicate of an `Outcome`.

    The function's docstring is the definition that results carry.

    Parameters
    ----------
    label : str
        Its name in tables and figures.
    units : str
        "{catch}" stands for the study's, and "share" is shown as a percentage.
    summary : {"mean", "median", "worst_year"} or float
        How scores are pooled, by operating-model weight. A number is a quantile. For "worst_year"
        the function gives true or false by (replicate, year), and the highest yearly share counts.
    better : {"higher", "lower"}

    Returns
    -------
    callable
        The decorator.

    Examples
    --------
    >>> @mse.statistic("Lowest catch", units="{catch}", summary=0.05)
    ... def lowest_catch(outcome):
    ...     return outcome.reported_catch.min(axis=1)
    >>> lowest_catch.summary
    0.05
    """
    if not is_a_summary(summary) or better not in ("higher", "lower"):
        raise ValueError(f"summary is {SUMMARIES}; and better is higher or lower")
    return lambda score: Statistic(score, label, units, summary, better)
