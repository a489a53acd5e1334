"""`mse run`."""

import os
from typing import TYPE_CHECKING, Any

from mse._analyses.common.options import PROJECTING, Options, takes
from mse._analyses.common.study import StudyLike, record_of
from mse._analyses.tune import declared
from mse._base.errors import InputError
from mse._base.names import Names
from mse._conditioning.condition import condition, samples_of
from mse._report.build import write_report
from mse._results.contents import beside_the_numbers
from mse._results.layout import Layout
from mse._results.parts import save_part
from mse._results.pieces import Writer
from mse._results.posteriors import save_posteriors
from mse._results.priors import save_sensitivity, sensitivity_files
from mse._results.provenance import as_written, fingerprint
from mse._results.reading import open_results
from mse._results.store import Store, claim
from mse._results.summary import warn_of_incidents
from mse._simulation.continuity import checked_models
from mse._simulation.driver import Driver, Situation
from mse._study.record import StudyRecord

if TYPE_CHECKING:
    import xarray as xr


@takes(PROJECTING)
def run(
    study: StudyLike,
    out: str | os.PathLike[str] | None = None,
    *,
    procedure: Names = None,
    trajectories: int | None = None,
    resume: bool = False,
    options: Options,
) -> "xr.Dataset":
    """Project every procedure against every operating model.

    Procedures that declare tuning are tuned first, and `tuning.csv` gives their values.

    Parameters
    ----------
    study : Study, path or dict
        As `load_study` gives or takes it.
    out : path, optional
        The folder for `results.nc`, `fits.csv`, `performance.csv` and `report.html`. With none,
        results last until Python exits, and there is no report.
    procedure : str or list of str, optional
        Only these procedures.
    trajectories : int, optional
        Keep the yearly values of only so many replicates. Statistics use them all.
    resume : bool, default False
        Finish the run that was interrupted in `out`.

    Returns
    -------
    xarray.Dataset
        `results.nc`, opened. It reads from its file: `load()` it to keep its numbers past an
        overwrite.

    Examples
    --------
    >>> results = mse.run("study.toml", procedure="slope", replicates=20)
    >>> results.catch.dims
    ('om', 'procedure', 'replicate', 'year')
    """
    whole = record_of(study)
    chosen = options.select(whole, procedure)
    if trajectories is not None and trajectories < 0:
        raise InputError(f"trajectories: must be 0 or more, not {trajectories}.")
    layout = Layout(chosen, trajectories)
    identity = fingerprint(chosen, deterministic=options.deterministic, kept=layout.axes.kept)
    identity |= declared.tuning_fingerprint(whole, chosen)
    with claim(out, identity, layout.size, resume=resume, overwrite=options.overwrite) as store:
        if not store.finished:
            _evaluate(whole, chosen, trajectories, store, options)
        elif not all(file.is_file() for file in sensitivity_files(store.folder)):
            _add_sensitivity(chosen, store, options)
        store.write_tables()
        if options.report and out is not None:
            write_report(store.folder, store.overwrite)
    warn_of_incidents(store.folder)
    return open_results(store.folder)


def _evaluate(
    whole: StudyRecord, chosen: StudyRecord, kept: int | None, store: Store, options: Options
) -> None:
    """Tune, condition, project, store."""
    workers = options.workers
    study, tuning = declared.tune_for_run(whole, chosen, options, store.folder, store.overwrite)
    models = checked_models(study, workers, **options.conditioning)
    driver, cases = (
        Driver.of(study, study.scored, workers),
        [Situation(p) for p in study.procedures],
    )

    def described() -> tuple[dict[str, Any], dict[str, Any]]:
        tables, attributes = beside_the_numbers(study, models)
        return tables, attributes | {"as_written": as_written(whole)}

    with store.filling(layout := Layout(study, kept), models, described) as results:
        writer = Writer(layout.axes, None if workers.scheduler else results.file)
        results.take(driver.project(models, cases, writer, workers, results.done))
        save_posteriors(store.folder, study, samples_of(models), store.overwrite)
        if tuning is not None:
            save_part(store.folder, declared.PART, tuning)
    save_sensitivity(store.folder, study, samples_of(models), store.overwrite)


def _add_sensitivity(study: StudyRecord, store: Store, options: Options) -> None:
    """It is made from the published results, so a kill may have come between the two."""
    sampled = [om for om in study.models if om.is_sampled and not options.deterministic]
    if sampled:
        models = condition(sampled, study.settings.seed, options.workers, **options.conditioning)
        save_sensitivity(store.folder, study, samples_of(models), store.overwrite)
