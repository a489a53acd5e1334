"""Whether there were enough replicates to tell the procedures apart."""

from typing import Any

from mse._report.stored import Stored
from mse._results.compare import margin
from mse.figures._decision import criteria

MOST_LISTED, WORTH_RUNNING = 30, 100_000


def content(stored: Stored) -> dict[str, Any]:
    run = stored.run
    assert run is not None
    place = {name: place for place, name in enumerate(run.procedures) if name not in run.unscored}
    table = run.comparison
    table = table[table.procedure.map(place) < table.other.map(place)]
    table = table[table.statistic.isin(names := criteria(run, run.main))]
    table = table.assign(margin=margin(table.mc_se, int(run.attributes["replicates"])))
    close = table[table.verdict == "too close"].sort_values("replicates_needed")
    told_apart = (
        table.verdict.isin(["better", "worse"]).groupby([table.procedure, table.other]).any()
    )
    return {
        "pairs": len(place) * (len(place) - 1) // 2,
        "alike": told_apart.index[~told_apart].tolist(),
        "counts": {n: table.verdict[table.statistic == n].value_counts().to_dict() for n in names},
        "close": list(close.head(MOST_LISTED).itertuples()),
        "close_count": len(close),
        "worth_running": max(WORTH_RUNNING, 10 * int(run.attributes["replicates"])),
    }
