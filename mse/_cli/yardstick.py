"""`mse yardstick`."""

from typing import Annotated, Any

from typer import Option

import mse
from mse._analyses.common.options import PROJECTING
from mse._cli._display import number, print_table, title_of, wrote
from mse._cli._options import OUT, Out, Procedures, StudyFile, flags


@flags(PROJECTING)
def command(
    study: StudyFile,
    out: Out = OUT,
    procedure: Procedures = None,
    evaluations: Annotated[
        int, Option(metavar="N", help="The most hockey sticks to try for each model.")
    ] = 200,
    **options: Any,
) -> None:
    """Set each procedure's catch beside the best that perfect information could do."""
    loaded = mse.load_study(study)
    shares, gains = mse.yardstick(
        loaded, out, procedure=procedure, evaluations=evaluations, progress=True, **options
    )
    rows = [
        [
            om,
            number(own.best_catch.iloc[0]),
            *(_cell(r.share, r.meets_objectives) for r in own.itertuples()),
        ]
        for om, own in shares.groupby("om", sort=False)
    ]
    headings = ["operating model", "best catch", *shares.procedure.unique()]
    print_table(f"{title_of(loaded)}: mean catch as a share of the best", headings, rows)
    rows = [
        [
            *(row["procedure"], row["index"], row["change"], row["parameter"] or "not tuned"),
            f"{number(row['gain'])} ({number(row['mc_se'])})" + " *"[not row["meets_objectives"]],
        ]
        for row in gains.to_dict("records")
    ]
    headings = ["procedure", "index", "with", "retuned", "gain (MC error)"]
    print_table("What better data would add to the mean catch", headings, rows, left=range(4))
    print("\n* misses an objective.")
    wrote(out, ["yardstick.csv", "yardstick_gains.csv"], options["report"])


def _cell(share: float, meets_objectives: bool) -> str:
    return number(share, "share") + " *"[not meets_objectives]
