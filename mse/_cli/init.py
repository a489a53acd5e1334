"""`mse init`."""

import shlex
import subprocess
import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from mse._base.errors import InputError, suggestion

FILE_OPTIONS = {
    "catch": "catch",
    "indices": "indices",
    "index-cv": "index_cv",
    "catch-at-length": "catch_at_length",
    "from": "openmse",
    "assessment": "assessment",
}


def command(
    folder: Annotated[Path, Argument(metavar="DIR", help="The folder to write the study to.")],
    example: Annotated[
        str | None, Option(metavar="NAME", help="Copy an example, such as south_coast.")
    ] = None,
    catch: Annotated[
        str | None, Option(metavar="FILE", help="Your catches by year: CSV, TSV or xlsx.")
    ] = None,
    indices: Annotated[
        str | None, Option(metavar="FILE", help="Your CPUE or survey indices by year.")
    ] = None,
    index_cv: Annotated[
        str | None,
        Option(
            "--index-cv",
            "--se",
            metavar="FILE",
            help="The indices' CVs or log-scale SEs, if in a file apart, as JABBA's are.",
        ),
    ] = None,
    catch_at_length: Annotated[
        str | None, Option(metavar="FILE", help="The numbers caught by year and length class.")
    ] = None,
    openmse: Annotated[
        str | None, Option("--from", metavar="FILE", help="An openMSE Data file, CSV or xlsx.")
    ] = None,
    assessment: Annotated[
        list[str] | None,
        Option(
            metavar="PATH",
            help="An accepted assessment: a Stock Synthesis report or its folder, or FLR's tables. "
            "Repeat it for a grid of operating models.",
        ),
    ] = None,
    option: Annotated[
        list[str] | None,
        Option(
            metavar="FILE.NAME=VALUE",
            help="How to read a file, as in catch.sheet=Landings, indices.columns=trap,dive or "
            "from.decimal=, (may be repeated).",
        ),
    ] = None,
    name: Annotated[str | None, Option(metavar="TEXT", help="The stock's name.")] = None,
    resilience: Annotated[
        str | None,
        Option(
            metavar="CLASS",
            help="high, medium, low or very-low, as in FishBase. It sets a prior on the growth "
            "rate r.",
        ),
    ] = None,
    agreed_tac: Annotated[
        list[str] | None,
        Option(metavar="YEAR=TAC", help="A TAC that is already set (may be repeated)."),
    ] = None,
    statistics: Annotated[
        str | None,
        Option(metavar="BODY", help="iccat, iotc or ices: add its usual performance statistics."),
    ] = None,
    overwrite: Annotated[
        bool, Option("--overwrite", help="Replace files of the same names in the folder.")
    ] = False,
) -> None:
    """Write a study that is ready to run, with its data beside it."""
    from mse._analyses.init.draft import Choices
    from mse._analyses.init.folder import draft_study, tacs_by_year, write

    given = catch, indices, index_cv, catch_at_length, openmse, assessment or None
    pairs = zip(FILE_OPTIONS.values(), given, strict=True)
    files: dict[str, dict[str, Any]] = {k: {"file": file} for k, file in pairs if file is not None}
    for text in option or []:
        _add_option(text, files)
    tacs = tacs_by_year(text.partition("=")[::2] for text in agreed_tac or [])
    options = files.pop("assessment", {})
    assessments = [options | {"file": path} for path in assessment or []]
    choices = Choices(name, resilience, tacs)
    draft = draft_study(folder, example, files, assessments, choices, statistics)
    study = write(draft, folder, overwrite)
    for note in draft.notes:
        print(f"Note: {note}")
    print(f"Wrote {study}, beside {', '.join(draft.files)}.")
    join = subprocess.list2cmdline if sys.platform == "win32" else shlex.join
    print(f"Next: {join(['mse', 'run', str(study), '--out', str(folder / 'results')])}")


def _add_option(text: str, files: dict[str, dict[str, Any]]) -> None:
    target, equals, value = text.partition("=")
    flag, dot, name = target.partition(".")
    if not (equals and dot) or name == "file":
        raise InputError(f"--option {text}: write it as in catch.sheet=Landings.")
    if (key := FILE_OPTIONS.get(flag.replace("_", "-"))) is None:
        raise InputError(f"--option {text}: '{flag}' is unknown. {suggestion(flag, FILE_OPTIONS)}")
    if key not in files:
        raise InputError(f"--option {text}: no file was given with --{flag.replace('_', '-')}.")
    is_position = name == "sheet" and value.isdecimal() and len(value) < 3
    files[key][name] = (
        value.split(",") if name == "columns" else int(value) if is_position else value
    )
