"""Fits alone, for what needs no draws: each distinct one once, in parallel, through the cache."""

from collections.abc import Sequence

from mse._base.workers import Workers
from mse._conditioning.fitting.derivatives import Derivatives
from mse._conditioning.fitting.fit import Fit, fit_model
from mse._conditioning.fitting.remarks import warn_of
from mse._conditioning.fitting.store import load_fit, save_fit
from mse._study.operating_model import OperatingModel


def fit_all(models: Sequence[OperatingModel], workers: Workers) -> dict[str, Fit]:
    """Each model's fit, by name."""
    distinct = {om.fit_key: om for om in reversed(models)}
    fits = {key: found for key, om in distinct.items() if (found := known_fit(om)) is not None}
    waiting = {f"the fit of '{om.name}'": om for key, om in distinct.items() if key not in fits}
    for label, result in workers.map(new_fit, waiting, "Fitting", uses_jax=True):
        fits[key := waiting[label].fit_key] = result
        save_fit(key, result)
    warn_of({om: fits[om.fit_key] for om in models})
    return {om.name: fits[om.fit_key] for om in models}


def known_fit(om: OperatingModel) -> Fit | None:
    """The fit, if it is cached or there is nothing to estimate."""
    return load_fit(om.fit_key) if om.built.parameters.names else new_fit(om)


def new_fit(om: OperatingModel, objective: Derivatives | None = None) -> Fit:
    return fit_model(om.built, objective)
