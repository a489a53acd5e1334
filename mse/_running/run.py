"""`mse run`."""

import atexit
import os
import shutil
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING

from mse._conditioning.condition import condition, samples_of
from mse._errors import InputError
from mse._parallel import Workers
from mse._report.build import write_report
from mse._results.folder import locked, require_room
from mse._results.journal import Journal
from mse._results.layout import Layout
from mse._results.parts import save_part
from mse._results.posteriors import save_posteriors
from mse._results.provenance import fingerprint
from mse._results.reading import open_results
from mse._running.output import inspect, publish, write_tables
from mse._running.projecting import project_all
from mse._running.summary import warn_of_incidents
from mse._study.study import Names, StudyLike, as_study
from mse._tuning.declared import PART as TUNING
from mse._tuning.declared import tune_for_run, tuning_fingerprint

if TYPE_CHECKING:
    import xarray as xr


def run(
    study: StudyLike,
    out: str | os.PathLike[str] | None = None,
    *,
    om: Names = None,
    procedure: Names = None,
    replicates: int | None = None,
    seed: int | None = None,
    deterministic: bool = False,
    trajectories: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    resume: bool = False,
    overwrite: bool = False,
    allow_unconverged: bool = False,
    report: bool = True,
    progress: bool = False,
) -> "xr.Dataset":
    """Project every procedure against every operating model, and return `results.nc`, opened.

    `out` receives that file, `fits.csv`, `performance.csv` and, with `report`, `report.html`.
    With no `out`, results last until Python exits, and there is no report. `deterministic` uses
    the posterior mode with every random error off, and one replicate unless more are asked for.
    The dataset reads from its file: `load()` it if a later run will overwrite that.
    `trajectories` keeps the yearly values of only so many replicates; statistics use them all.
    Procedures that declare tuning are tuned first, and `tuning.csv` gives their values.
    """
    replicates = 1 if deterministic and replicates is None else replicates
    whole = as_study(study)
    chosen = whole._select(om, procedure, replicates, seed)
    chosen._require(models=True, procedures=True)
    if trajectories is not None and trajectories < 0:
        raise InputError(f"trajectories: must be 0 or more, not {trajectories}.")
    workers, layout = Workers(jobs, scheduler, progress), Layout(chosen, trajectories)
    identity = fingerprint(chosen, deterministic=deterministic, kept=layout.axes.kept)
    identity |= tuning_fingerprint(whole, chosen)
    folder = _temporary_folder() if out is None else Path(out).absolute()
    journal = Journal(folder)
    with locked(folder):
        start = inspect(folder, identity, resume, overwrite)
        if start.header is None:
            journal.discard()
        if not start.finished:
            require_room(folder, 0 if start.header else layout.size)
            chosen, tuning = tune_for_run(
                whole, chosen, workers, folder, start.overwrite, allow_unconverged
            )
            layout = Layout(chosen, trajectories)
            models = condition(
                chosen, workers, deterministic=deterministic, allow_unconverged=allow_unconverged
            )
            try:
                file = project_all(layout, models, journal, start, identity, workers)
                save_posteriors(folder, chosen, samples_of(models), start.overwrite)
                if tuning is not None:
                    save_part(folder, TUNING, tuning)
                publish(file, folder)
            except OSError as error:
                raise InputError(
                    f"{folder}: results cannot be written: {error.strerror or error}. The work so "
                    "far is kept; once that is mended, finish it with --resume."
                ) from error
            journal.discard()
        write_tables(folder, start.overwrite)
        if report and out is not None:
            write_report(folder, start.overwrite)
    warn_of_incidents(folder)
    return open_results(folder)


def _temporary_folder() -> Path:
    folder = tempfile.mkdtemp(prefix="mse-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)
