"""Whether there were enough replicates to tell the procedures apart."""

from typing import Any

import numpy as np

from mse._report.stored import Stored
from mse._results.compare import Difference, margin
from mse.figures._decision import criteria

MOST_NAMED, MOST_LISTED, WORTH_RUNNING = 6, 30, 100_000


def content(stored: Stored) -> dict[str, Any]:
    run = stored.run
    assert run is not None
    pairs = run.comparison.on(criteria(run, run.main))
    replicates, scored = int(run.attributes["replicates"]), ~np.isin(run.procedures, run.unscored)
    once = np.triu(scored[:, None] & scored, 1)
    told_apart = np.isin(pairs.verdict, (Difference.BETTER, Difference.WORSE)).any(axis=-1)
    alike = np.argwhere(once & ~told_apart)
    close = np.nonzero(once[..., None] & (pairs.verdict == Difference.TOO_CLOSE))
    nearest = np.argsort(pairs.replicates_needed[close], kind="stable")[:MOST_LISTED]
    table = pairs.table(tuple(places[nearest] for places in close))
    return {
        "pairs": int(once.sum()),
        "alike": [[run.procedures[place] for place in pair] for pair in alike[:MOST_NAMED]],
        "alike_count": len(alike),
        "counts": {
            name: {each.said: int((verdicts == each).sum()) for each in Difference}
            for name, verdicts in zip(pairs.statistics, pairs.verdict[once].T, strict=True)
        },
        "close": list(table.assign(margin=margin(table.mc_se, replicates)).itertuples()),
        "close_count": len(close[0]),
        "worth_running": max(WORTH_RUNNING, 10 * replicates),
    }
