"""`mse report`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import mse


def command(
    folder: Annotated[Path, Argument(metavar="DIR", help="A folder of results.")],
    study: Annotated[
        Path | None, Option(help="Take the authors, introduction and conclusions from this study.")
    ] = None,
    overwrite: Annotated[
        bool, Option("--overwrite", help="Replace a report.html that was edited or is another's.")
    ] = False,
) -> None:
    """Rebuild report.html and report.xlsx from stored results."""
    print(f"Wrote {mse.report(folder, study=study, overwrite=overwrite)}")
