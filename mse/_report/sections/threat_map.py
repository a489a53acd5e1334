"""Two threats together."""

from typing import Any

from mse._report.stored import Stored
from mse.figures._stress import Stressed, threat_map_chart


def content(stored: Stored) -> dict[str, Any]:
    found = Stressed("threat_map", stored.parts["threat_map"], stored.styles)
    failures = found.table.groupby("procedure", sort=False).rule_failures.max()
    chart = threat_map_chart(found, found.procedures())
    return {"found": found, "failures": failures[failures > 0].to_dict(), "chart": chart}
