"""`mse tune`."""

from typing import Annotated, Any

from typer import Option

import mse
from mse._analyses.common.options import PROJECTING
from mse._cli._display import title_of, wrote
from mse._cli._options import OUT, Out, StudyFile, flags
from mse._cli._tuned import print_tuned


@flags(PROJECTING)
def command(
    study: StudyFile,
    out: Out = OUT,
    procedure: Annotated[
        str | None, Option(metavar="X,Y", help="By default, all that have a tune table.")
    ] = None,
    parameter: Annotated[
        str | None,
        Option(metavar="NAME", help="Of the rule, of [management], or measures.NAME."),
    ] = None,
    bounds: Annotated[
        tuple[float, float] | None, Option(metavar="LO HI", help="The values to search between.")
    ] = None,
    statistic: Annotated[str | None, Option(metavar="S", help="As in performance.csv.")] = None,
    target: Annotated[float | None, Option(metavar="X", help="A share of 5% is 0.05.")] = None,
    **options: Any,
) -> None:
    """Find the control value at which a statistic meets a target, and write tuning.csv."""
    loaded = mse.load_study(study)
    table = mse.tune(
        loaded,
        out,
        procedure=procedure,
        parameter=parameter,
        bounds=bounds,
        statistic=statistic,
        target=target,
        progress=True,
        **options,
    )
    print_tuned(title_of(loaded), table)
    wrote(out, ["tuning.csv", "tuning_curves.csv"], options["report"])
