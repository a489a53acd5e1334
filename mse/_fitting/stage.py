"""Fit a study's operating models: each distinct one once, in parallel, and through the cache."""

import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from mse._errors import StudyWarning
from mse._fitting.fit import Fit, fit_model
from mse._fitting.store import load_fit, save_fit
from mse._parallel import Workers
from mse._results.tables import save_table
from mse._study.operating_model import OperatingModel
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
    """Fit the operating models by posterior mode.

    Returns the columns `om, quantity, estimate, se`, and writes them to `fits.csv` in `out`.
    What a reader should know about a fit is raised as a `StudyWarning`.
    """
    chosen = as_study(study)._select(om)
    chosen._require(models=True)
    table = fits_table(fit_all(chosen._models, Workers(jobs, scheduler, progress)))
    if out is not None:
        save_table(table, Path(out) / "fits.csv", overwrite)
    return table


def fit_all(models: Sequence[OperatingModel], workers: Workers) -> dict[str, Fit]:
    """Each model's fit, by name."""
    distinct = {om.fit_key: om for om in reversed(models)}
    fits = {key: found for key in distinct if (found := load_fit(key)) is not None}
    waiting = {f"the fit of '{om.name}'": om for key, om in distinct.items() if key not in fits}
    for label, result in workers.map(_fit, waiting, "Fitting", uses_jax=True):
        key = waiting[label].fit_key
        fits[key] = result
        save_fit(key, result)
    by_name = {om.name: fits[om.fit_key] for om in models}
    _warn({om.name: fits[key] for key, om in reversed(distinct.items())})
    return by_name


def fits_table(fits: Mapping[str, Fit]) -> "pd.DataFrame":
    import pandas as pd

    rows = [(om, name, *pair) for om, fit in fits.items() for name, pair in fit.estimates.items()]
    return pd.DataFrame(rows, columns=["om", "quantity", "estimate", "se"])


def remarks(fit: Fit) -> list[str]:
    return [*([f"No sound fit: {fit.problem}."] if fit.problem else []), *fit.flags]


def _fit(om: OperatingModel) -> Fit:
    return fit_model(om.model)


def _warn(fits: Mapping[str, Fit]) -> None:
    """One warning for each remark, naming every model that it applies to."""
    concerned: dict[str, list[str]] = {}
    for name, result in fits.items():
        for remark in remarks(result):
            concerned.setdefault(remark, []).append(name)
    for remark, names in concerned.items():
        warnings.warn(f"{', '.join(names)}: {remark}", StudyWarning, stacklevel=2)
