"""What `diagnose` found: every fit's verdicts, and the checks and charts behind them."""

from typing import Any

from mse._report.stored import Stored
from mse._results.diagnostics import PART, overview
from mse.figures._diagnostic_charts import CHARTS, Diagnosed

MOST_CHARTED = 12
"""Fits whose charts are on the page. `mse.figures` draws those of any other."""


def content(stored: Stored) -> dict[str, Any]:
    tables = stored.parts[PART].tables
    brief = overview(tables[PART])
    charts = {
        fit: [chart(Diagnosed(tables, fit, stored.study["units"])) for chart in CHARTS]
        for fit in list(brief.verdicts)[:MOST_CHARTED]
    }
    failing = [fit for fit, verdicts in brief.verdicts.items() if "fail" in verdicts.values()]
    return {"brief": brief, "charts": charts, "failing": failing}
