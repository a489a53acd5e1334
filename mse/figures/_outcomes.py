"""How much a statistic varies from one future to the next: its median and 90% range."""

import numpy as np

from mse.figures._quantiles import quantiles
from mse.figures._run import Floats, Run, View


def outcomes(run: Run, view: View, name: str) -> Floats | None:
    """The 5th, 50th and 95th percentiles of the replicates' own scores, by procedure.

    A chance has none, since in one future a thing happens or does not. Nor has a single future.
    """
    statistic, available = run.statistic(name), run.scores.sizes["replicate"]
    if run.is_chance(name) or statistic.summary == "worst_year" or not run.applies(view, name):
        return None
    if available * len(view.weights) == 1:
        return None
    scores = view.sample(run.scores[name])
    if statistic.summary == "mean" and set(np.unique(scores)) == {0, 1}:
        return None
    ranges = quantiles(scores, view.shares(available), (0.05, 0.5, 0.95))
    values = run.values(view, name)
    if statistic.summary == "median":
        ranges[1] = values
    return np.where(np.isnan(values), np.nan, ranges)
