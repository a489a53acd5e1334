"""The arguments and options that several commands take."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

OUT = Path("results")

StudyFile = Annotated[Path, Argument(metavar="STUDY", help="The study's TOML file.")]
Out = Annotated[Path, Option(metavar="DIR", help="The folder to write to.")]
Om = Annotated[str | None, Option(metavar="A,B", help="Only these operating models or trials.")]
Procedures = Annotated[str | None, Option(metavar="X,Y", help="Only these procedures.")]
Replicates = Annotated[int | None, Option(metavar="N", help="In place of the study's.")]
Seed = Annotated[int | None, Option(metavar="S", help="In place of the study's.")]
Jobs = Annotated[int | None, Option(metavar="J", help="Processes; by default, one for each core.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Work on this Dask cluster.")]
Deterministic = Annotated[
    bool, Option("--deterministic", help="Use the posterior mode, with every random error off.")
]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace earlier results in the folder.")]
AllowUnconverged = Annotated[
    bool, Option("--allow-unconverged", help="Project even from a fit that has not converged.")
]
