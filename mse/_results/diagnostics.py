"""How the tables that `diagnose` stores are read, by its own checks and by the report."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

import pandas as pd

Verdict = Literal["untested", "pass", "warn", "fail"]
BY_SEVERITY: tuple[Verdict, ...] = ("untested", "pass", "warn", "fail")

PART = "diagnostics"
"""The name of the part in a folder of results, and of its table of checks."""
TOTAL = "total"
"""The term of a profile that sums the others."""
LIKELY = 1.92
"""Half of chi-squared on one degree of freedom, at 95%."""
JUDGED = ("spawning_biomass", "depletion", "msy", "replacement_yield")
"""The quantities that the self-test is judged on."""
Z_95 = 1.959964


class Overview(NamedTuple):
    """`verdicts` holds the worst of each diagnostic, by fit, and `sharing` each fit's models.

    `checks` has each check once for each fit. `thresholds` are by diagnostic and measure.
    """

    diagnostics: list[str]
    verdicts: dict[str, dict[str, Verdict]]
    sharing: dict[str, list[str]]
    checks: pd.DataFrame
    thresholds: dict[tuple[str, str], str]


def overview(checks: pd.DataFrame) -> Overview:
    diagnostics = list(dict.fromkeys(checks.diagnostic))
    by_fit = dict(iter(checks.groupby("fit", sort=False)))
    stated = checks.drop_duplicates(["diagnostic", "measure"])
    stated = stated.sort_values("diagnostic", key=lambda d: d.map(diagnostics.index), kind="stable")
    return Overview(
        diagnostics,
        {
            fit: {name: worst(table.verdict[table.diagnostic == name]) for name in diagnostics}
            for fit, table in by_fit.items()
        },
        {fit: list(dict.fromkeys(table.om)) for fit, table in by_fit.items()},
        checks.drop(columns="om").drop_duplicates(),
        {(row.diagnostic, row.measure): row.threshold for row in stated.itertuples()},
    )


def worst(verdicts: Iterable[Verdict]) -> Verdict:
    return max(verdicts, key=BY_SEVERITY.index, default="untested")


def yearly_residuals(source: pd.DataFrame) -> pd.Series:
    """One source's residual by year. A composition's is its observed less its fitted mean class."""
    if source.kind.iloc[0] != "composition":
        return source.groupby("year").residual.mean().dropna()

    def mean_class(shares: pd.Series) -> pd.Series:
        totals = pd.DataFrame({"moment": shares * source.position, "share": shares})
        totals = totals.groupby(source.year).sum()
        return totals.moment / totals.share

    return (mean_class(source.observed) - mean_class(source.fitted)).dropna()


def errors_of(quantity: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """Of each refit that converged: its relative error, and whether its interval has the truth."""
    found = quantity.dropna(subset="estimate")
    error = found.estimate - found.truth
    return error / found.truth.abs(), error.abs() <= Z_95 * found.se.fillna(0)
