"""Numbers as people read them, on a terminal and in the report."""

import math


def number(value: float, units: str = "") -> str:
    """At least three significant figures, or a percentage if the units are "share"."""
    if not math.isfinite(value):
        return "n/a"
    if units == "share":
        return "<0.1%" if 1e-12 < value < 0.0005 else f"{value:z.1%}"
    return f"{value:,.0f}" if 99.95 <= abs(value) < 1e9 else f"{value:#.3g}"
