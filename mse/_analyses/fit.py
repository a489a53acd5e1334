"""`mse fit`."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from mse._analyses.common.options import FITTING, Options, takes
from mse._analyses.common.study import StudyLike, record_of
from mse._conditioning.fitting.remarks import fits_table, warn_of
from mse._conditioning.stage import fit_and_sample
from mse._results.folder import locked
from mse._results.posteriors import save_posteriors
from mse._results.store import FITS
from mse._results.tables import refuse_to_change, save_table

if TYPE_CHECKING:
    import pandas as pd


@takes(FITTING)
def fit(
    study: StudyLike,
    out: str | os.PathLike[str] | None = None,
    *,
    options: Options,
) -> "pd.DataFrame":
    """Fit the operating models by posterior mode, and sample their posteriors.

    Returns the columns `om, quantity, estimate, se`, and writes them to `fits.csv` in `out`, with
    each sample as `posterior_<model>.nc`. What a reader should know about a fit is raised as a
    `StudyWarning`.
    """
    chosen, workers = record_of(study).select(options.om), options.workers
    chosen.require(models=True)
    fits, samples = fit_and_sample(chosen.models, workers)
    warn_of({om: fits[om.name] for om in chosen.models})
    table = fits_table(fits)
    if out is not None:
        with locked(folder := Path(out)):
            refuse_to_change(table, folder / FITS, options.overwrite)
            save_posteriors(folder, chosen, samples, options.overwrite)
            save_table(table, folder / FITS, options.overwrite)
    return table
