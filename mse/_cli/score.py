"""`mse score`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

import mse
from mse._cli._display import title_of, wrote
from mse._cli._options import Out, Procedures, StudyFile, flags
from mse._cli.run import print_comparison


@flags(("om", "replicates", "seed", "jobs", "overwrite", "report"))
def command(
    study: StudyFile,
    results: Annotated[Path, Option(metavar="DIR", help="The results of an earlier run.")],
    out: Out = Path("scored"),
    procedure: Procedures = None,
    **options: Any,
) -> None:
    """Apply a study's statistics, weights and objectives to stored results, with no new run."""
    loaded = mse.load_study(study)
    mse.score(loaded, out, results=results, procedure=procedure, **options).close()
    print_comparison(title_of(loaded), out)
    wrote(out, ["results.nc", "performance.csv"], options["report"])
