"""The tuned values, and what a fresh seed makes of them."""

from typing import Any

from mse._report.stored import Stored
from mse.figures._finding import Finding
from mse.figures._tuned import uses_tuned_value
from mse.figures._tuning import tuning_chart


def content(stored: Stored) -> dict[str, Any]:
    found = Finding("tuning", stored.parts["tuning"], stored.styles)
    in_run = stored.study["resolved"]["procedures"] if stored.run else {}
    rows = found.table.to_dict("records")
    unused = [
        row["procedure"]
        for row in rows
        if (used := in_run.get(row["procedure"])) and not uses_tuned_value(used, row)
    ]
    chart = tuning_chart(found, found.procedures())
    return {"found": found, "rows": rows, "unused": unused, "chart": chart}
