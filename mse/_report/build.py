"""Write `report.html` and its workbook, and never over someone else's."""

import os
from pathlib import Path

from mse._base.cache import write_atomically
from mse._base.errors import InputError
from mse._base.problems import Problems
from mse._results.folder import locked
from mse._results.parts import SUFFIX
from mse._results.reading import RESULTS, ResultsLike, results_path
from mse._results.seal import REPORT, WORKBOOK, refuse_foreign_report, seal
from mse._study.document import read_document
from mse._study.reporting import ReportSettings


def report(
    results: ResultsLike, *, study: str | os.PathLike[str] | None = None, overwrite: bool = False
) -> Path:
    """Rebuild `report.html` and `report.xlsx` from what is stored. No code of the study is run.

    Parameters
    ----------
    results : path or xarray.Dataset
        A folder of results, its `results.nc`, or the dataset that `run` returned.
    study : path, optional
        A study file whose `[report]` stands in for the stored one. Nothing else is taken from it.
    overwrite : bool, default False
        Whether to replace a report that fishery-mse did not write, or that has been edited since.

    Returns
    -------
    pathlib.Path
        That of `report.html`.

    Examples
    --------
    >>> mse.report("results", study="study.toml").name
    'report.html'
    """
    words = None
    if study is not None:
        table = read_document(Path(study)).get("report", {})
        words = Problems(str(study)).require(ReportSettings, table, ("report",))
    if isinstance(results, str | os.PathLike) and any(Path(results).glob(f"*{SUFFIX}")):
        folder = Path(results)
    elif (path := results_path(results)).name == RESULTS:
        folder = path.parent
    else:
        raise InputError(f"{path}: a report is built from a folder's {RESULTS}; give the folder.")
    with locked(folder):
        return write_report(folder, overwrite, words)


def write_report(
    folder: Path, overwrite: bool = False, words: ReportSettings | None = None
) -> Path:
    """The caller holds the folder's lock."""
    from mse._report.page import render
    from mse._report.stored import open_stored
    from mse._report.workbook import workbook

    refuse_foreign_report(folder, overwrite)
    with open_stored(folder, words) as stored:
        page, about = render(stored).encode(errors="replace"), stored.attributes
        simulated = "Simulated data" if about["data_origin"] == "simulated" else ""
        heading = [about["title"], stored.front.document_number, stored.front.date, simulated]
    tables = workbook(page.decode(), list(filter(None, heading)))
    for path, content in {folder / REPORT: page + seal(page), folder / WORKBOOK: tables}.items():
        try:
            write_atomically(path, content)
        except OSError as error:
            raise InputError(f"{path}: cannot be written: {error.strerror}.") from error
    return folder / REPORT
