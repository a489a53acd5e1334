"""`mse run`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

import mse
from mse._cli import _options as options
from mse._cli._display import number, print_table
from mse._cli._tuned import print_declared

COLUMNS = {
    "mean_catch": "mean catch",
    "tac_change": "TAC change",
    "median_biomass_ratio": "biomass vs today",
    "final_depletion": "biomass vs K",
    "risk_at_least_once": "risk (ever)",
    "kobe_green": "Kobe green",
    "catch_shortfall": "catch shortfall",
    "rule_failures": "rule failures",
}


def command(
    study: options.StudyFile,
    out: options.Out = options.OUT,
    om: options.Om = None,
    procedure: options.Procedures = None,
    replicates: options.Replicates = None,
    seed: options.Seed = None,
    deterministic: options.Deterministic = False,
    trajectories: Annotated[
        int | None,
        Option(
            metavar="N", help="Keep yearly values of only N replicates; 0 keeps only statistics."
        ),
    ] = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    resume: Annotated[bool, Option("--resume", help="Finish an interrupted run.")] = False,
    overwrite: options.Overwrite = False,
    allow_unconverged: options.AllowUnconverged = False,
    report: Annotated[bool, Option(help="Write report.html.")] = True,
) -> None:
    """Project every procedure against every operating model, and compare them."""
    loaded = mse.load_study(study)
    mse.run(
        loaded,
        out,
        om=om,
        procedure=procedure,
        replicates=replicates,
        seed=seed,
        deterministic=deterministic,
        trajectories=trajectories,
        jobs=jobs,
        scheduler=scheduler,
        resume=resume,
        overwrite=overwrite,
        allow_unconverged=allow_unconverged,
        report=report,
        progress=True,
    ).close()
    print_declared(loaded, procedure, out)
    _print_comparison(loaded._title, out)
    print(f"\nWrote results.nc, fits.csv, performance.csv{', report.html' * report} in {out}")


def _print_comparison(title: str, out: Path) -> None:
    """The reference set or, if only trials were run, each of those."""
    from mse._study.layers import POOLED

    with mse.open_results(out, "summary") as stored:
        summary = stored.sel(statistic=list(COLUMNS)).load()
    models = summary.om.values.tolist()
    for name in [POOLED] if POOLED in models else models:
        rows = [_row(values) for values in summary.value.sel(om=name)]
        print_table(f"{title}: {name.replace('_', ' ')}", ["procedure", *COLUMNS.values()], rows)
    described = summary.sel(statistic=["mean_catch", "risk_at_least_once"])
    print(f"\nCatch is in {described.units.values[0]}. Biomass is the median in the last year.")
    print(f"Risk: {described.definition.values[1]}")
    worst = summary.rejected_share.idxmax().item()
    share = summary.rejected_share.max().item()
    found = f"at most {number(share, 'share')} ({worst})" if share else "none"
    print(f"Parameter draws rejected because they could not take the real catches: {found}.")


def _row(values: Any) -> list[str]:
    return [values.procedure.item(), *map(number, values.values, values.coords["units"].values)]
