"""Each prior beside its posterior."""

from typing import TYPE_CHECKING

import numpy as np

from mse.figures._chart import PAGE, Axis, Band, Chart, Frame, Line, Mark, Panel, axis
from mse.figures._style import INK

if TYPE_CHECKING:
    import pandas as pd

FILL = "#4477aa"


def priors_chart(curves: "pd.DataFrame", om: str) -> Chart:
    """A panel for each parameter of one model that is a single number."""
    panels = [_panel(*each) for each in curves[curves.om == om].groupby("parameter", sort=False)]
    legend: dict[str, Mark] = {
        "prior: before the data": Line([], [], INK, dashed=True),
        "posterior: with the data": Band([], [], [], FILL, 0.5),
    }
    caption = (
        "Where the posterior follows the prior, or runs on to a bound, the data have said little. "
        "Each curve is scaled to its own peak."
    )
    return Chart(f"Priors and posteriors of {om}", panels, caption, legend)


def _panel(name: str, rows: "pd.DataFrame") -> Panel:
    x = rows.value.to_numpy()
    along = _log_axis(x := np.log10(x)) if rows.log_scale.iloc[0] else axis("Value", x, steps=3)
    prior, posterior = (rows[key].to_numpy() / rows[key].max() for key in ("prior", "posterior"))
    marks: list[Mark] = [
        Band(x, 0 * x, posterior, FILL, 0.5),
        Line(x, prior, INK, dashed=True),
    ]
    frame = Frame(along, Axis("Plausibility", 0, 1.05, {}), PAGE // 3, 100)
    return Panel(frame, marks, name)


def _log_axis(logs: "np.ndarray") -> Axis:
    """At most four round values."""
    room = 0.08 * np.ptp(logs)
    low, high = logs.min() - room, logs.max() + room
    powers = np.arange(np.floor(low), high)
    found = []
    for digits in ([1], [1, 3], [1, 2, 5]):
        ticks = [t for t in np.add.outer(powers, np.log10(digits)).ravel() if low <= t <= high]
        if len(found := ticks[:: -(-len(ticks) // 4) or 1]) >= 3:
            break
    else:
        found = [np.log10(t) for t in axis("", 10**logs, steps=3, spare=0.001).ticks if t > 0]
    return Axis("Value, on a log scale", low, high, {t: f"{10**t:,.7g}" for t in found})
