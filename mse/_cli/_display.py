"""Print tables on a terminal. Names from a study are never read as markup."""

import sys
from collections.abc import Container, Iterable, Sequence
from pathlib import Path

import mse
from mse._base.numbers import number as number


def print_table(
    title: str,
    headings: Sequence[str],
    rows: Iterable[Sequence[str]],
    left: Container[int] = (0,),
) -> None:
    """Columns whose positions are in `left` hold words, and may wrap. A number is never cut."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    console, rows = Console(width=None if sys.stdout.isatty() else 120), list(rows)
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True, show_edge=False)
    least = 0
    for position, heading in enumerate(headings):
        words = [word for row in [headings, *rows] for word in row[position].split()]
        cells = [] if position in left else [row[position] for row in rows]
        width = min(max(map(len, [*words, *cells]), default=1), 40)
        justify = "left" if position in left else "right"
        table.add_column(Text(heading), justify=justify, min_width=width, overflow="fold")  # type: ignore[arg-type]
        least += width + 2
    for row in rows:
        table.add_row(*map(Text, row))
    console.width = max(console.width, least)
    console.print(Text(f"\n{title}", style="bold"), table, sep="\n", crop=False)


def title_of(study: "mse.Study") -> str:
    from mse._analyses.common.study import record_of

    return record_of(study).title


def wrote(out: Path, files: list[str], report: bool) -> None:
    print(f"\nWrote {', '.join([*files, *['report.html'] * report])} in {out}")
