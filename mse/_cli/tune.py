"""`mse tune`."""

from typing import Annotated

from typer import Option

import mse
from mse._cli import _options as options
from mse._cli._tuned import print_tuned, wrote


def command(
    study: options.StudyFile,
    out: options.Out = options.OUT,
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
    om: options.Om = None,
    replicates: options.Replicates = None,
    seed: options.Seed = None,
    deterministic: options.Deterministic = False,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    overwrite: options.Overwrite = False,
    allow_unconverged: options.AllowUnconverged = False,
    report: Annotated[bool, Option(help="Write report.html.")] = True,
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
        om=om,
        replicates=replicates,
        seed=seed,
        deterministic=deterministic,
        jobs=jobs,
        scheduler=scheduler,
        overwrite=overwrite,
        allow_unconverged=allow_unconverged,
        report=report,
        progress=True,
    )
    print_tuned(loaded._title, table)
    wrote(out, ["tuning.csv", "tuning_curves.csv"], report)
