"""`mse init`."""

import shlex
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from mse._base.errors import InputError, suggestion

FILE_OPTIONS = {"catch": "catch", "indices": "indices", "index-cv": "index_cv", "from": "openmse"}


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
    openmse: Annotated[
        str | None, Option("--from", metavar="FILE", help="An openMSE Data file, CSV or xlsx.")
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
    overwrite: Annotated[
        bool, Option("--overwrite", help="Replace files of the same names in the folder.")
    ] = False,
) -> None:
    """Write a study that is ready to run, with its data beside it."""
    from mse._analyses.init.folder import draft_study, write

    given = dict(zip(FILE_OPTIONS.values(), (catch, indices, index_cv, openmse), strict=True))
    files = {key: {"file": file} for key, file in given.items() if file is not None}
    for text in option or []:
        _add_option(text, files)
    draft = draft_study(folder, example, files, name)
    study = write(draft, folder, overwrite)
    for note in draft.notes:
        print(f"Note: {note}")
    print(f"Wrote {study}, beside {', '.join(draft.files)}.")
    print(f"Next: {shlex.join(['mse', 'run', str(study), '--out', str(folder / 'results')])}")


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
