"""`mse stress`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import mse
from mse._analyses.common.options import PROJECTING
from mse._cli._display import number, print_table, title_of, wrote
from mse._cli._options import OUT, Out, Procedures, StudyFile, flags
from mse._cli._tuned import ranges

if TYPE_CHECKING:
    import pandas as pd


@flags(PROJECTING)
def command(
    study: StudyFile,
    out: Out = OUT,
    threat: Annotated[
        list[str] | None,
        Option(
            metavar="NAME[=FROM:TO]",
            help="A key of [future] or the name of a change, from mildest to worst. Repeat it for "
            "each. By default: "
            "recruitment_failure, mortality_increase, catchability_creep, unreported_catch and "
            "hyperstability.",
        ),
    ] = None,
    map: Annotated[bool, Option("--map", help="Map two threats together.")] = False,
    statistic: Annotated[
        str | None, Option(metavar="S", help="By default, the risk in [objectives].")
    ] = None,
    limit: Annotated[float | None, Option(metavar="X", help="In place of the study's.")] = None,
    points: Annotated[int, Option(metavar="N", help="Severities to scan for each threat.")] = 9,
    procedure: Procedures = None,
    **options: Any,
) -> None:
    """Find how severe each threat must be before each procedure breaks the risk limit."""
    loaded = mse.load_study(study)
    table = mse.stress(
        loaded,
        out,
        threats=ranges("--threat", threat) if threat else None,
        map=map,
        statistic=statistic,
        limit=limit,
        points=points,
        procedure=procedure,
        progress=True,
        **options,
    )
    if map:
        _print_map(title_of(loaded), table, _limit(out, "threat_map"))
    else:
        _print_breaking_points(title_of(loaded), table, _limit(out, "stress"))
    wrote(
        out, ["threat_map.csv"] if map else ["stress.csv", "stress_curves.csv"], options["report"]
    )


def _limit(out: Path, name: str) -> str:
    from mse.figures._stress import Stressed

    stressed = Stressed.read(out, name)
    return f"{stressed.statistic.name} {stressed.limit_text}"


def _print_breaking_points(title: str, table: "pd.DataFrame", limit: str) -> None:
    rows = [
        [name, *map(_cell, own.itertuples())]
        for name, own in table.groupby("procedure", sort=False)
    ]
    threats = table.drop_duplicates("threat").itertuples()
    headings = [f"{t.threat} {t.mildest:g} to {t.worst:g}" for t in threats]
    print_table(f"{title}: breaking points", ["procedure", *headings], rows)
    print(f"\nEach is the least severity that breaks the limit of {limit} (Monte Carlo error).")
    for row in table[(table.note != "") & (table.outcome != "not applicable")].itertuples():
        print(f"{row.procedure}, {row.threat}: {row.note}")


def _cell(row: Any) -> str:
    if row.outcome != "breaks":
        return row.outcome
    return f"{row.severity:.12g}" + (f" ({row.mc_se:.2g})" if row.mc_se > 0 else "")


def _print_map(title: str, table: "pd.DataFrame", limit: str) -> None:
    across, up = table.columns[1:3]
    for name, own in table.groupby("procedure", sort=False):
        rows = [
            [f"{severity:g}", *(number(v) + "*" * b + " " * (not b) for v, b in cells)]
            for severity, row in own.groupby(up, sort=False)
            for cells in [zip(row.value, row.breaks, strict=True)]
        ]
        headings = [up, *(f"{severity:g} " for severity in own[across].unique())]
        print_table(f"{title}: {name}, with {across} across", headings, rows[::-1], left=())
    print(f"\n* breaks the limit of {limit}.")
