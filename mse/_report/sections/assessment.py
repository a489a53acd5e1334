"""Each imported assessment beside the dynamics that were made from it."""

import json
from typing import Any

from mse._report.stored import Stored
from mse._tables.assessments.comparisons import comparisons
from mse._tables.assessments.record import AcceptedAssessment
from mse.figures._assessment import replay_chart


def content(stored: Stored) -> dict[str, Any]:
    run = stored.run
    assert run is not None
    imported = run.fits.om[run.fits.quantity == "miss_history"].tolist()
    by_model = {
        om: run.fits[run.fits.om == om].set_index("quantity").estimate.to_dict()
        for om in dict.fromkeys(run.table("fit_of")[om] for om in imported)
    }
    return {
        "models": {om: (comparisons(found), found) for om, found in by_model.items()},
        "labels": json.loads(run.attributes.get("labels", "{}")),
        "chart": replay_chart(by_model) if by_model else None,
        "tolerance": AcceptedAssessment.TOLERANCE,
    }
