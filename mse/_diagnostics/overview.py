"""The checks in brief, as the terminal and the report show them."""

from typing import TYPE_CHECKING, NamedTuple

from mse._diagnostics.checks import Verdict, worst

if TYPE_CHECKING:
    import pandas as pd


class Overview(NamedTuple):
    """`verdicts` holds the worst of each diagnostic, by fit, and `sharing` each fit's models.

    `checks` has each check once for each fit. `thresholds` are by diagnostic and measure.
    """

    diagnostics: list[str]
    verdicts: dict[str, dict[str, Verdict]]
    sharing: dict[str, list[str]]
    checks: "pd.DataFrame"
    thresholds: dict[tuple[str, str], str]


def overview(checks: "pd.DataFrame") -> Overview:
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
