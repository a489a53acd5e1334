"""`mse diagnose`."""

from typing import Annotated, Any

from typer import Option

import mse
from mse._analyses.common.options import DIAGNOSING
from mse._base.numbers import number
from mse._cli._display import print_table, title_of, wrote
from mse._cli._options import OUT, Out, StudyFile, flags

SHOWN = {"untested": "-", "pass": "pass", "warn": "warn", "fail": "FAIL"}


@flags(DIAGNOSING)
def command(
    study: StudyFile,
    out: Out = OUT,
    restarts: Annotated[int, Option(metavar="N", help="Searches from jittered starts.")] = 20,
    profile: Annotated[
        str | None,
        Option(metavar="A,B", help="Parameters to profile; by default the scale, h, M and r."),
    ] = None,
    peels: Annotated[int, Option(metavar="N", help="Years of data to peel off.")] = 5,
    simulations: Annotated[int, Option(metavar="N", help="Data sets for the self-test.")] = 100,
    **options: Any,
) -> None:
    """Check each operating model's fit, and say what passes, warns or fails."""
    loaded = mse.load_study(study)
    checks = mse.diagnose(
        loaded,
        out,
        restarts=restarts,
        profile=profile,
        peels=peels,
        simulations=simulations,
        progress=True,
        **options,
    )
    _print_checks(title_of(loaded), checks)
    wrote(out, ["diagnostics.csv", "diagnostics_*.csv"], options["report"])


def _print_checks(title: str, checks: Any) -> None:
    from mse._results.diagnostics import overview

    brief = overview(checks)
    rows = [[*key, threshold] for key, threshold in brief.thresholds.items()]
    print_table("Thresholds", ["diagnostic", "measure", "threshold"], rows, left=range(3))
    rows = [
        [
            c.fit,
            SHOWN[c.verdict],
            f"{c.diagnostic}: {c.measure}",
            c.subject,
            number(c.value),
            c.note,
        ]
        for c in brief.checks.itertuples()
        if c.verdict in ("warn", "fail")
    ]
    if rows:
        headings = ["operating model", "", "check", "of", "value", "note"]
        print_table("Warnings and failures", headings, rows, left=(0, 1, 2, 3, 5))
    rows = []
    for fit, verdicts in brief.verdicts.items():
        others = len(brief.sharing[fit]) - 1
        name = f"{fit} (+{others})" if others else fit
        rows.append([name, *(SHOWN[verdict] for verdict in verdicts.values())])
    print_table(f"{title}: diagnostics", ["operating model", *brief.diagnostics], rows)
    if any(len(models) > 1 for models in brief.sharing.values()):
        print("\n(+N): so many other models or trials share that fit, and its verdicts.")
    if any("untested" in verdicts.values() for verdicts in brief.verdicts.values()):
        print("-: not tested; diagnostics.csv says why.")
