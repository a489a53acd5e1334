"""The `mse` command. Each module here with a `command` function is the command of that name.

Commands import the engine only when they run, so that `mse --help` starts at once.
"""

import os
import pkgutil
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from typing import Annotated, Any

import typer

import mse
from mse._base.errors import InputError, StudyWarning, harm
from mse._base.failures import no_exit

_ORDER = [
    "init",
    "check",
    "fit",
    "diagnose",
    "run",
    "score",
    "tune",
    "search",
    "stress",
    "yardstick",
    "report",
    "advise",
]
_ANYWHERE = ("--debug", "--all-warnings")


def main(arguments: Sequence[str] | None = None) -> None:
    """Exits with status 2 for a user's mistake, 130 if interrupted, and 1 for anything else."""
    given = list(sys.argv[1:] if arguments is None else arguments)
    os.environ.setdefault("PJRT_NPROC", "1")  # JAX's other threads would mostly spin.
    for stream in (sys.stdout, sys.stderr):
        getattr(stream, "reconfigure", dict)(errors="backslashreplace")
    with _warnings_shown(fold="--all-warnings" not in given):
        try:
            _application()([word for word in given if word not in _ANYWHERE], prog_name="mse")
        except Exception as error:
            if "--debug" in given:
                raise
            _fail(error)


@contextmanager
def _warnings_shown(fold: bool) -> Iterator[None]:
    """Each is printed as it comes. If they `fold`, the minor ones are only counted."""
    folded = set()

    def show(message: Any, *_: Any, **__: Any) -> None:
        if fold and isinstance(message, StudyWarning) and harm(message.args[0]) == "minor":
            folded.add(str(message))
        else:
            print(f"Warning: {message}", file=sys.stderr)

    with warnings.catch_warnings():
        warnings.simplefilter("always", StudyWarning)
        warnings.showwarning = show
        try:
            yield
        finally:
            if folded:
                count = f"Lesser warnings, which leave the answer as it is: {len(folded)}."
                print(f"{count} To see them, add --all-warnings.", file=sys.stderr)


def _application() -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    app.callback()(_describe)
    names = [module.name for module in pkgutil.iter_modules(__path__)]
    for name in sorted(names, key=[*_ORDER, *names].index):
        if command := getattr(import_module(f"{__name__}.{name}"), "command", None):
            app.command(name)(no_exit()(command))
    return app


def _print_version(asked: bool) -> None:
    if asked:
        print(f"fishery-mse {mse.__version__}")
        raise typer.Exit


def _describe(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
    debug: Annotated[
        bool, typer.Option("--debug", help="With any command: show the traceback of an error.")
    ] = False,
    all_warnings: Annotated[
        bool, typer.Option("--all-warnings", help="With any command: show lesser warnings too.")
    ] = False,
) -> None:
    """Test rules for setting the total allowable catch (TAC) before they are adopted."""


def _fail(error: Exception) -> None:
    if isinstance(error, InputError):
        print(*(f"Error: {problem}" for problem in error.problems), sep="\n", file=sys.stderr)
        sys.exit(2)
    print(f"Error: {type(error).__name__}: {error}", file=sys.stderr)
    print("Run again with --debug to see where it arose.", file=sys.stderr)
    sys.exit(1)
