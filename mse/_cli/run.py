"""`mse run`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Exit, Option

import mse
from mse._analyses.common.options import PROJECTING
from mse._cli._display import number, print_table, title_of, wrote
from mse._cli._options import OUT, Out, Procedures, StudyFile, flags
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


@flags(PROJECTING)
def command(
    study: StudyFile,
    out: Out = OUT,
    procedure: Procedures = None,
    trajectories: Annotated[
        int | None,
        Option(
            metavar="N", help="Keep yearly values of only N replicates; 0 keeps only statistics."
        ),
    ] = None,
    resume: Annotated[bool, Option("--resume", help="Finish an interrupted run.")] = False,
    **options: Any,
) -> None:
    """Project every procedure against every operating model, and compare them."""
    loaded = mse.load_study(study)
    mse.run(
        loaded,
        out,
        procedure=procedure,
        trajectories=trajectories,
        resume=resume,
        progress=True,
        **options,
    ).close()
    print_declared(loaded, procedure, out)
    any_scored = print_comparison(title_of(loaded), out)
    wrote(out, ["results.nc", "fits.csv", "performance.csv"], options["report"])
    if not any_scored:
        raise Exit(2)


def print_comparison(title: str, out: Path) -> bool:
    """The reference set or, if only trials were run, each of those. False if no rule works."""
    from mse._results.summary import unscored
    from mse._study.layers import POOLED

    with mse.open_results(out, "summary") as stored:
        summary = stored.drop_vars("difference_se").sel(statistic=list(COLUMNS)).load()
    models, broken = summary.om.values.tolist(), unscored(summary)
    for name in [POOLED] if POOLED in models else models:
        rows = [_row(values) for values in summary.value.sel(om=name)[~broken]]
        print_table(f"{title}: {name.replace('_', ' ')}", ["procedure", *COLUMNS.values()], rows)
    for name in summary.procedure.values[broken]:
        print(f"{name}: not scored, since its rule never worked.")
    described = summary.sel(statistic=["mean_catch", "risk_at_least_once"])
    print(f"\nCatch is in {described.units.values[0]}. Biomass is the median in the last year.")
    print(f"Risk: {described.definition.values[1]}")
    worst = summary.rejected_share.idxmax().item()
    share = summary.rejected_share.max().item()
    found = f"at most {number(share, 'share')} ({worst})" if share else "none"
    print(f"Parameter draws rejected because they could not take the real catches: {found}.")
    return not broken.all()


def _row(values: Any) -> list[str]:
    return [values.procedure.item(), *map(number, values.values, values.coords["units"].values)]
