"""Fit a study's operating models: each distinct one once, in parallel, and through the cache."""

import warnings
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from mse._base.errors import StudyWarning
from mse._base.workers import Workers
from mse._conditioning.fitting.fit import Fit, fit_model
from mse._conditioning.fitting.store import load_fit, save_fit
from mse._study.operating_model import OperatingModel

if TYPE_CHECKING:
    import pandas as pd


def fit_all(models: Sequence[OperatingModel], workers: Workers) -> dict[str, Fit]:
    """Each model's fit, by name."""
    distinct = {om.fit_key: om for om in reversed(models)}
    fits = {key: found for key in distinct if (found := load_fit(key)) is not None}
    fits |= {
        key: fit_model(om.built) for key, om in distinct.items() if not om.built.parameters.names
    }
    waiting = {f"the fit of '{om.name}'": om for key, om in distinct.items() if key not in fits}
    for label, result in workers.map(_fit, waiting, "Fitting", uses_jax=True):
        key = waiting[label].fit_key
        fits[key] = result
        save_fit(key, result)
    by_name = {om.name: fits[om.fit_key] for om in models}
    warn_of({om.name: remarks(fits[key]) for key, om in reversed(distinct.items())})
    return by_name


def fits_table(fits: Mapping[str, Fit]) -> "pd.DataFrame":
    import pandas as pd

    rows = [(om, name, *pair) for om, fit in fits.items() for name, pair in fit.estimates.items()]
    return pd.DataFrame(rows, columns=["om", "quantity", "estimate", "se"])


def remarks(fit: Fit) -> list[str]:
    return [*([f"No sound fit: {fit.problem}."] if fit.problem else []), *fit.flags]


def _fit(om: OperatingModel) -> Fit:
    return fit_model(om.built)


def warn_of(remarks_by_model: Mapping[str, Sequence[str]]) -> None:
    """One warning for each remark, naming every model that it applies to."""
    concerned: dict[str, list[str]] = {}
    for name, made in remarks_by_model.items():
        for remark in made:
            concerned.setdefault(remark, []).append(name)
    for remark, names in concerned.items():
        warnings.warn(f"{', '.join(names)}: {remark}", StudyWarning, stacklevel=2)
