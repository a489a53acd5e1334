"""Catch by fleet and biomass by area, where there are several."""

from functools import partial
from typing import Any

from mse._report.stored import Stored
from mse.figures._parts import parts_chart


def content(stored: Stored) -> dict[str, Any]:
    kinds = (partial(parts_chart, by="fleet"), partial(parts_chart, by="area"))
    by_kind = (list(stored.for_each_view(chart)) for chart in kinds)
    return {"kinds": [charts for charts in by_kind if any(chart.panels for _, chart in charts)]}
