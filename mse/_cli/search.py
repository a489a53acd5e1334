"""`mse search`."""

from typing import TYPE_CHECKING, Annotated, Any

from typer import Exit, Option

import mse
from mse._analyses.common.options import PROJECTING
from mse._base.errors import InputError
from mse._cli._display import print_table, title_of, wrote
from mse._cli._options import OUT, Out, StudyFile, flags
from mse._cli._tuned import ranges, with_error

if TYPE_CHECKING:
    import pandas as pd

FRONT_SHOWN = 12


@flags(PROJECTING)
def command(
    study: StudyFile,
    vary: Annotated[
        list[str], Option(metavar="NAME=LO:HI", help="A control value to vary. Repeat it for each.")
    ],
    out: Out = OUT,
    procedure: Annotated[str | None, Option(metavar="P", help="The procedure to vary.")] = None,
    limit: Annotated[
        list[str] | None,
        Option(metavar="S=X", help="A limit on a statistic, beside or in place of [objectives]."),
    ] = None,
    optimise: Annotated[
        str, Option(metavar="S", help="The statistic to make best.")
    ] = "mean_catch",
    risk: Annotated[
        str | None,
        Option(metavar="S", help="The front's risk; by default the one that is limited."),
    ] = None,
    evaluations: Annotated[int, Option(metavar="N", help="The most sets of values to try.")] = 400,
    **options: Any,
) -> None:
    """Search several control values for the most catch within limits, and the Pareto front."""
    loaded, given = mse.load_study(study), ranges("--vary", vary)
    bounds = {name: pair for name, pair in given.items() if pair}
    if bare := [name for name in given if name not in bounds]:
        raise InputError(f"--vary: write '{bare[0]}' as NAME=FROM:TO.")
    table = mse.search(
        loaded,
        out,
        vary=bounds,
        procedure=procedure,
        limits=dict(_limit(each) for listed in limit or [] for each in listed.split(",")),
        optimise=optimise,
        risk=risk,
        evaluations=evaluations,
        progress=True,
        **options,
    )
    front = table[table.on_front]
    shown = front.sort_values(optimise).iloc[:: -(-len(front) // FRONT_SHOWN)]
    title = f"{len(shown)} of the {len(front)} points on the Pareto front, from {len(table)} tried"
    _print(f"{title_of(loaded)}: {title}", shown, list(bounds))
    if found := table.best.any():
        _print("The best within the limits", table[table.best], list(bounds))
    print("\nStatistics are those of a fresh seed, with their Monte Carlo errors.")
    wrote(out, ["search.csv"], options["report"])
    if not found:
        raise Exit(2)


def _limit(entry: str) -> tuple[str, float]:
    name, _, number = entry.partition("=")
    try:
        return name.strip(), float(number)
    except ValueError:
        raise InputError(f"--limit: write '{entry}' as STATISTIC=NUMBER.") from None


def _print(title: str, table: "pd.DataFrame", controls: list[str]) -> None:
    names = [n for n in table if f"fresh_{n}_mc_se" in table]
    names = [n for n in names if n != "rule_failures" or table[f"fresh_{n}"].any()]
    rows = [
        [
            *(f"{row[name]:.12g}" for name in controls),
            *(with_error(row[f"fresh_{n}"], row[f"fresh_{n}_mc_se"]) for n in names),
            "yes" if row["fresh_meets_limits"] else "no",
        ]
        for row in table.to_dict("records")
    ]
    print_table(title, [*controls, *names, "within limits"], rows, left=())
