"""What a run leaves in its folder, and what it may replace there."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mse._errors import InputError
from mse._report.build import REPORT, is_own_report
from mse._results.journal import Journal, require_same_run
from mse._results.parts import SUFFIX
from mse._results.reading import RESULTS, open_results, performance, stored_table
from mse._results.skeleton import SIGNATURE, mark
from mse._results.tables import refuse_to_overwrite, save_table

FITS, PERFORMANCE = "fits.csv", "performance.csv"


@dataclass(frozen=True)
class Start:
    """How a run finds its folder: with itself `finished`, with a journal `header`, or neither."""

    overwrite: bool
    finished: bool = False
    header: Mapping[str, Any] | None = None


def inspect(folder: Path, fingerprint: Mapping[str, str], resume: bool, overwrite: bool) -> Start:
    """Raises if going on would lose work that the user has not given up, or mix two runs."""
    journal = Journal(folder)
    header = journal.header()
    if header is not None and journal.file(header).path.is_file():
        if resume:
            require_same_run(folder, header["fingerprint"], fingerprint)
            return Start(overwrite or header["overwrite"], header=header)
        if not overwrite:
            raise InputError(
                f"{folder} holds an unfinished run. Finish it with --resume, or discard it with "
                "--overwrite."
            )
    if resume and (folder / RESULTS).exists():
        with open_results(folder) as results:
            then = json.loads(results.attrs["fingerprint"])
        if not overwrite:
            require_same_run(folder, then, fingerprint)
        if then == fingerprint:
            return Start(overwrite, finished=True)
    report_is_rebuilt = any(folder.glob(f"*{SUFFIX}")) and is_own_report(folder / REPORT)
    names = [RESULTS, PERFORMANCE, *([] if report_is_rebuilt else [REPORT])]
    refuse_to_overwrite([folder / name for name in names], overwrite)
    return Start(overwrite)


def publish(file: Path, folder: Path) -> None:
    """Put a finished file in place, in one step. Tables of an earlier run never stand beside it."""
    mark(file, SIGNATURE)
    if (folder / RESULTS).exists():
        with file.open("r+b") as written:
            os.fsync(written.fileno())  # Or a power cut could lose both the old and the new.
    for name in (FITS, PERFORMANCE, REPORT):
        (folder / name).unlink(missing_ok=True)
    file.replace(folder / RESULTS)


def write_tables(folder: Path, overwrite: bool) -> None:
    save_table(stored_table(folder, "fits"), folder / FITS, overwrite)
    save_table(performance(folder), folder / PERFORMANCE, overwrite)
