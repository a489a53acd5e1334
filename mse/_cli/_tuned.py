"""What `tune`, `search`, `stress` and a tuned `run` share on the command line."""

import math
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

import mse
from mse._base.errors import InputError
from mse._cli._display import print_table, title_of

if TYPE_CHECKING:
    import pandas as pd


def print_tuned(title: str, table: "pd.DataFrame") -> None:
    """Values are printed in full: written into the study, they give the same results."""
    rows = [
        [
            *(row.procedure, row.parameter, f"{row.value:.12g}", row.statistic),
            *(f"{row.target:g}", f"{row.achieved:.4g}"),
            with_error(row.fresh_achieved, row.fresh_mc_se),
        ]
        for row in table.itertuples()
    ]
    headings = [*table.columns[:4], "target", "achieved", "fresh seed (MC error)"]
    print_table(f"{title}: tuned values", headings, rows, left=(0, 1, 3))


def print_declared(study: "mse.Study", procedure: str | None, out: Path) -> None:
    """The values that a run was tuned to, if it was."""
    from mse._analyses.common.study import record_of
    from mse._results.parts import load_part

    declared = any(each.tuning for each in record_of(study).select(None, procedure).procedures)
    if declared and (part := load_part(out, "tuning")):
        print_tuned(title_of(study), part.tables["tuning"])


def with_error(value: float, error: float) -> str:
    return f"{value:.4g}" + (f" ({error:.2g})" if math.isfinite(error) else "")


def ranges(option: str, entries: Iterable[str]) -> dict[str, tuple[float, float] | None]:
    """From entries such as "gain=0:2", or a bare name. An entry may list several, with commas."""
    found: dict[str, tuple[float, float] | None] = {}
    for entry in (each.strip() for listed in entries for each in listed.split(",")):
        name, equals, text = entry.partition("=")
        if name in found:
            raise InputError(f"{option}: '{name}' is given twice.")
        try:
            first, second = map(float, text.split(":")) if equals else (0, 0)
        except ValueError:
            raise InputError(f"{option}: write '{entry}' as NAME=FROM:TO.") from None
        found[name] = (first, second) if equals else None
    return found
