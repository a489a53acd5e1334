"""The protocol for exceptional circumstances: its false alarms, and the trials that it catches."""

from typing import Any

import numpy as np

from mse._report.stored import Stored
from mse._results.circumstances import CATCH_MARGIN, evaluated_protocol
from mse._study.circumstances import REPORTED_CATCH, Protocol
from mse.figures._circumstances import alarm_chart, alarms
from mse.figures._quantiles import sample_note
from mse.figures._run import Run

HORIZONS = (1, 3, 5, 10)
"""In years of new data. The whole projection is another."""
FOR_TRIALS = 5
ROUGH_BELOW = 5
"""With fewer replicates than this beyond each end of a range, the reader is told."""


def content(stored: Stored) -> dict[str, Any]:
    run, protocol = stored.run, evaluated_protocol(stored.study)
    assert run is not None
    if lacking := _lacking(run, protocol):
        return {"lacking": lacking}
    found = alarms(run, protocol)
    if not found.series:
        return {"lacking": "None of the series that it watches was simulated."}
    span, shares = len(found.years), run.main.shares(run.kept)
    samples = [run.views[name].shares(run.kept) for name in run.trials]
    soon = min(FOR_TRIALS, span)
    return {
        "lacking": "",
        "protocol": protocol,
        "is_default": protocol == Protocol(),
        "indices": [name for name in found.series if name != REPORTED_CATCH],
        "margin": CATCH_MARGIN if REPORTED_CATCH in found.series else 0,
        "alarms": found,
        "horizons": [*(years for years in HORIZONS if years < span), span],
        "soon": soon,
        "extremes": np.sort(found.false[:, soon - 1])[[0, -1]].tolist(),
        "error": max(0.5 * np.sqrt(each @ each) for each in [shares, *samples]),
        "sample": sample_note(run, run.main, run.kept),
        "is_rough": len(shares) < ROUGH_BELOW * protocol.fewest_replicates,
        "chart": alarm_chart(run, found),
    }


def _lacking(run: Run, protocol: Protocol) -> str:
    """Why this run gives no range to hold data to, if it does not."""
    if not run.models:
        return "This run has only trials, and the range comes from the reference set."
    if run.attributes["deterministic"]:
        return "This run has no random errors (--deterministic), so it gives no range."
    if not run.kept:
        return "This run kept no yearly values (--trajectories 0)."
    if (kept := run.kept * len(run.models)) < protocol.fewest_replicates:
        return (
            f"This run kept the yearly values of {kept} of the reference set's replicates, and a "
            f"{protocol.range_in_words} needs at least {protocol.fewest_replicates}."
        )
    return ""
