"""`mse advise`."""

from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from mse._analyses.advise.wording import change, shown
from mse._cli import _options as options
from mse._cli._display import print_table

if TYPE_CHECKING:
    from mse._analyses.advise.advice import Advice

RECENT_YEARS = 6


def command(
    study: options.StudyFile,
    out: options.Out = options.OUT,
    procedure: options.Procedures = None,
    catch: Annotated[
        Path | None, Option(metavar="FILE", help="Newer catches, in place of the study's.")
    ] = None,
    indices: Annotated[
        Path | None, Option(metavar="FILE", help="Newer indices, in place of the study's.")
    ] = None,
    catch_at_length: Annotated[
        Path | None, Option(metavar="FILE", help="Newer lengths, in place of the study's.")
    ] = None,
    last_tac: Annotated[
        float | None, Option(metavar="TAC", help="The TAC now in force, in place of the study's.")
    ] = None,
    results: Annotated[
        Path | None,
        Option(
            metavar="DIR", help="The evaluation's results: check for exceptional circumstances."
        ),
    ] = None,
    level: Annotated[
        float | None,
        Option(
            metavar="P",
            help="The central share of simulated values that is ordinary, in place of the "
            "study's, which is 0.95 by default.",
        ),
    ] = None,
    seed: options.Seed = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Give each procedure's next TAC from the real data, with its working, and write the sheet."""
    from mse._analyses.advise.advice import Advice
    from mse._analyses.advise.season import this_season

    newer: dict[str, Any] = {"catch": catch, "indices": indices, "catch_at_length": catch_at_length}
    season = this_season(study, procedure, newer, last_tac, results).select(seed=seed)
    advice = Advice.of(season, results, level)
    written = advice.save(out, overwrite)
    for note in advice.notes():
        print(f"Note: {note}")
    _print_inputs(advice)
    _print_working(advice)
    _print_circumstances(advice)
    _print_advice(advice)
    print(f"\nWrote {', '.join(written)} in {out}", flush=True)
    advice.warn()


def _print_inputs(advice: "Advice") -> None:
    recent = advice.inputs().tail(RECENT_YEARS)
    rows = [[str(year), *map(shown, values)] for year, *values in recent.itertuples(index=False)]
    print_table("The latest data", list(recent.columns), rows)


def _print_working(advice: "Advice") -> None:
    rows = []
    for working in advice.workings:
        name = working.procedure.name
        for stage, steps in groupby(working.steps(), key=lambda step: step[0]):
            if stage != "advice":
                rows.append([name, stage, ", ".join(f"{k} = {shown(v)}" for _, k, v in steps)])
                name = ""
    print_table("Working", ["procedure", "stage", "values"], rows, left=(0, 1, 2))


def _print_circumstances(advice: "Advice") -> None:
    if advice.circumstances is None:
        return
    rows = [
        [
            name,
            series,
            str(year),
            *map(shown, values),
            shown(round(float(percentile), 1)),
            verdict,
        ]
        for name, found in advice.circumstances.items()
        for series, year, *values, percentile, verdict, _ in found.comparisons
    ]
    if not rows:
        print("\nNo observation is new since the evaluation, so there was nothing to check.")
        return
    headings = ["procedure", "series", "year", "observed", "lower", "median", "upper", "percentile"]
    level = advice.protocol.level
    title = f"New observations against the central {level * 100:g}% of those simulated"
    print_table(title, [*headings, "verdict"], rows, left=(0, 1, 8))
    if (needed := advice.protocol.years_in_a_row) > 1:
        print(f"Circumstances are exceptional once a series has strayed {needed} years in a row.")


def _print_advice(advice: "Advice") -> None:
    table = advice.summary()
    headings = ["procedure", "last TAC", "rule gives", "TAC", "change", "set by"]
    rows = [
        [
            ": ".join(filter(None, [row.procedure, getattr(row, "quota", "")])),
            *map(shown, (row.last_tac, row.raw_tac, row.tac)),
            change(row.tac, row.last_tac),
            row.constraint or "the rule",
        ]
        for row in table.itertuples()
    ]
    if "exceptional" in table:
        headings.append("circumstances")
        for row, found in zip(rows, table.exceptional, strict=True):
            row.append({True: "EXCEPTIONAL", False: "ordinary", None: "not checked"}[found])
    study = advice.study
    title = f"{study.title}: TAC for {advice.year} ({study.settings.units})"
    print_table(title, headings, rows, left=(0, 5, 6))
