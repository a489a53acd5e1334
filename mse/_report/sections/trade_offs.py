"""Each aim against catch."""

from typing import Any

from mse._report.stored import Stored
from mse.figures._trade_offs import trade_offs_chart


def content(stored: Stored) -> dict[str, Any]:
    return {"charts": stored.for_each_view(trade_offs_chart)}
