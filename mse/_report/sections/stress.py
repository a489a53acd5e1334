"""Each procedure's breaking point under each threat."""

from typing import Any

from mse._report.stored import Stored
from mse.figures._stress import Stressed, breaking_points_chart


def content(stored: Stored) -> dict[str, Any]:
    found = Stressed("stress", stored.parts["stress"], stored.styles)
    table, curves = found.table, found.part.tables["stress_curves"]
    return {
        "found": found,
        "columns": table.drop_duplicates("threat").to_dict("records"),
        "rows": {n: own.to_dict("records") for n, own in table.groupby("procedure", sort=False)},
        "failures": curves.groupby("procedure").rule_failures.max().to_dict(),
        "chart": breaking_points_chart(found, found.procedures(), curves.threat.unique().tolist()),
    }
