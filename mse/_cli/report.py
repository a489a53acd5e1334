"""`mse report`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import mse


def command(
    folder: Annotated[Path, Argument(metavar="DIR", help="A folder of results.")],
    overwrite: Annotated[
        bool, Option("--overwrite", help="Replace a report.html that was edited or is another's.")
    ] = False,
) -> None:
    """Rebuild report.html from stored results."""
    print(f"Wrote {mse.report(folder, overwrite=overwrite)}")
