"""What an ICES summary table adds to the tables at age: units, intervals and the ages of F."""

import re
from dataclasses import replace
from itertools import combinations_with_replacement

import numpy as np

from mse._tables.assessments.record import AcceptedAssessment, Floats, LogErrors
from mse._tables.log import Log
from mse._tables.table import Table


def with_summary(assessment: AcceptedAssessment, summary: Table, log: Log) -> AcceptedAssessment:
    years = np.append(assessment.years, assessment.years[-1] + 1)

    def column(pattern: str) -> Floats:
        """By year, to one after the last."""
        for name in summary.columns:
            if re.fullmatch(pattern, re.sub(r"[\W_]", "", name)):
                given = dict(zip(summary.years.tolist(), summary.column(name), strict=True))
                return np.array([given.get(year, np.nan) for year in years.tolist()])
        return np.full(years.size, np.nan)

    def log_sd(name: str) -> Floats:
        """From a 95% interval."""
        low, high = (
            column(f"({name})({end})|({end})({name})") for end in ("low?|lower", "hi|high|upper")
        )
        return np.log(np.where(low > 0, high, np.nan) / low) / (2 * 1.96)

    assessment = _in_its_units(assessment, column("ssb")[:-1], log)
    spawners, errors = log_sd("ssb"), None
    if spawners[-2] > 0:
        spawners = np.interp(years, years[spawners >= 0], spawners[spawners >= 0])
        errors = LogErrors(0.0, spawners, np.full(years.size, np.nan), log_sd("rec|recruits|r"))
    return replace(assessment, errors=errors, f_ages=_f_ages(assessment, column(r"fbar\d*|f")[:-1]))


def _in_its_units(assessment: AcceptedAssessment, stated: Floats, log: Log) -> AcceptedAssessment:
    """Weights may be in grams where biomass is in tonnes."""
    if not (ratios := (stated / assessment.spawning_biomass[:, 0])[stated > 0]).size:
        return assessment
    factor = 1000.0 ** round(float(np.median(np.log10(ratios))) / 3)
    if (miss := np.abs(ratios / factor - 1).max()) > assessment.TOLERANCE:
        warning = (
            f"The spawning biomass of the tables at age is up to {miss:.0%} from the summary's. "
            "Check the maturity, the stock's weights, and the shares of F and M before spawning."
        )
        assessment = replace(assessment, warnings=(*assessment.warnings, warning))
    if factor == 1:
        return assessment
    log.note(f"The stock's weights were multiplied by {factor:g}, to give the summary's units.")
    past, at_age, ahead = assessment.past, assessment.past.at_age, assessment.next_year
    at_age = at_age._replace(
        fecundity=at_age.fecundity * factor, stock_weight=at_age.stock_weight * factor
    )
    if ahead and ahead.fecundity is not None:
        ahead = ahead._replace(fecundity=ahead.fecundity * factor)
    past = past._replace(at_age=at_age, spawning_biomass=past.spawning_biomass * factor)
    return replace(assessment, past=past, next_year=ahead)


def _f_ages(assessment: AcceptedAssessment, stated: Floats) -> tuple[int, int] | None:
    """Those whose mean F is the summary's."""
    by_age, ages = assessment.past.at_age.fishing[:, 0, 0, 0, 0, :, 0], assessment.ages.tolist()
    known = stated > 0
    for first, last in combinations_with_replacement(range(len(ages) * known.any()), 2):
        if np.allclose(by_age[known, first : last + 1].mean(axis=1), stated[known], 0.005, 1e-3):
            return ages[first], ages[last]
    return None
