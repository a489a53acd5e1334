"""The arguments and options that several commands take."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from mse._analyses.common.options import signed

OUT = Path("results")

StudyFile = Annotated[Path, Argument(metavar="STUDY", help="The study's TOML file.")]
Out = Annotated[Path, Option(metavar="DIR", help="The folder to write to.")]
Procedures = Annotated[str | None, Option(metavar="X,Y", help="Only these procedures.")]
Seed = Annotated[int | None, Option(metavar="S", help="In place of the study's.")]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace earlier results in the folder.")]

_FLAGS = {
    "om": Annotated[
        str | None, Option(metavar="A,B", help="Only these operating models or trials.")
    ],
    "replicates": Annotated[int | None, Option(metavar="N", help="In place of the study's.")],
    "seed": Seed,
    "deterministic": Annotated[
        bool, Option("--deterministic", help="Use the posterior mode, with every random error off.")
    ],
    "jobs": Annotated[
        int | None, Option(metavar="J", help="Processes; by default, one for each core.")
    ],
    "scheduler": Annotated[
        str | None, Option(metavar="ADDRESS", help="Work on this Dask cluster.")
    ],
    "overwrite": Overwrite,
    "allow_unconverged": Annotated[
        bool, Option("--allow-unconverged", help="Project even from a fit that has not converged.")
    ],
    "report": Annotated[bool, Option(help="Write report.html.")],
}


def flags(names: Sequence[str]) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Give a command these of the shared options, which it receives as `**options`."""
    return lambda command: signed(command, {name: _FLAGS.get(name) for name in names})
