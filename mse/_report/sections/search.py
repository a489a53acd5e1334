"""The best values within the limits, and the Pareto front."""

from typing import Any

from mse._report.stored import Stored
from mse.figures._decision import limits_text
from mse.figures._tuning import Searched, front_chart

ROWS = 12


def content(stored: Stored) -> dict[str, Any]:
    found = Searched("search", stored.parts["search"], stored.styles)
    table = found.table
    front = table[table.on_front & ~table.best]
    shown = front.iloc[:: -(-len(front) // ROWS) or 1]
    return {
        "found": found,
        "best": table[table.best].to_dict("records"),
        "others": shown.to_dict("records"),
        "tried": len(table),
        "on_front": int(table.on_front.sum()),
        "limits": {n: limits_text(o, found.statistics[n].units) for n, o in found.limits.items()},
        "chart": front_chart(found),
    }
