"""Write `report.html`, and never over someone else's."""

import os
from pathlib import Path

from mse._base.cache import write_atomically
from mse._base.errors import InputError
from mse._results.folder import locked
from mse._results.parts import SUFFIX
from mse._results.reading import RESULTS, ResultsLike, results_path
from mse._results.seal import REPORT, refuse_foreign_report, seal


def report(results: ResultsLike, *, overwrite: bool = False) -> Path:
    """Rebuild `report.html` from what is stored in a folder, and return its path.

    `results` is the folder, its `results.nc`, or the dataset that `run` returned. None of the
    study's code is run. A `report.html` that fishery-mse did not write, or that has been edited
    since, is replaced only with `overwrite`.
    """
    if isinstance(results, str | os.PathLike) and any(Path(results).glob(f"*{SUFFIX}")):
        folder = Path(results)
    elif (path := results_path(results)).name == RESULTS:
        folder = path.parent
    else:
        raise InputError(f"{path}: a report is built from a folder's {RESULTS}; give the folder.")
    with locked(folder):
        return write_report(folder, overwrite)


def write_report(folder: Path, overwrite: bool = False) -> Path:
    """The caller holds the folder's lock."""
    from mse._report.page import render
    from mse._report.stored import open_stored

    refuse_foreign_report(folder, overwrite)
    with open_stored(folder) as stored:
        page = render(stored).encode(errors="replace")
    try:
        write_atomically(folder / REPORT, page + seal(page))
    except OSError as error:
        raise InputError(f"{folder / REPORT}: cannot be written: {error.strerror}.") from error
    return folder / REPORT
