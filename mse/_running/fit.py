"""`mse fit`."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from mse._fitting.stage import fit_all, fits_table
from mse._parallel import Workers
from mse._posterior.stage import sample_all, to_be_sampled
from mse._results.folder import locked
from mse._results.posteriors import save_posteriors
from mse._results.tables import refuse_to_change, save_table
from mse._running.output import FITS
from mse._study.study import Names, StudyLike, as_study

if TYPE_CHECKING:
    import pandas as pd


def fit(
    study: StudyLike,
    out: str | os.PathLike[str] | None = None,
    *,
    om: Names = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> "pd.DataFrame":
    """Fit the operating models by posterior mode, and sample the posteriors that they ask for.

    Returns the columns `om, quantity, estimate, se`, and writes them to `fits.csv` in `out`, with
    each sample as `posterior_<model>.nc`. What a reader should know about a fit is raised as a
    `StudyWarning`.
    """
    chosen, workers = as_study(study)._select(om), Workers(jobs, scheduler, progress)
    chosen._require(models=True)
    asking = to_be_sampled(chosen._models)
    fits = fit_all(chosen._models, workers)
    samples = sample_all([om for om in asking if not fits[om.name].problem], fits, workers)
    table = fits_table(fits | {name: each.annotate(fits[name]) for name, each in samples.items()})
    if out is not None:
        with locked(folder := Path(out)):
            refuse_to_change(table, folder / FITS, overwrite)
            save_posteriors(folder, chosen, samples, overwrite)
            save_table(table, folder / FITS, overwrite)
    return table
