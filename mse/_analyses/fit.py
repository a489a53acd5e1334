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

    What a reader should know about a fit is raised as a `StudyWarning`.

    Parameters
    ----------
    study : Study, path or dict
        As `load_study` gives or takes it.
    out : path, optional
        The folder for `fits.csv`, and for each sample as `posterior_<model>.nc`.

    Returns
    -------
    pandas.DataFrame
        The columns `om, quantity, estimate, se`.

    Examples
    --------
    >>> fits = mse.fit("study.toml", om="base").set_index("quantity")
    >>> fits.loc[["K", "msy"]].columns.tolist()
    ['om', 'estimate', 'se']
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
