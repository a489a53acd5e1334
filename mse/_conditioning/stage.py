"""Fit a study's models and sample their posteriors: each once, in parallel, through the cache."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mse._base.workers import Workers
from mse._conditioning.fitting.choice import derivatives_of, is_small
from mse._conditioning.fitting.fit import Fit
from mse._conditioning.fitting.remarks import with_caveats
from mse._conditioning.fitting.stage import known_fit, new_fit
from mse._conditioning.fitting.store import save_fit
from mse._conditioning.posterior.sample import Sample
from mse._conditioning.posterior.store import load_sample, sample_key, save_sample
from mse._study.operating_model import OperatingModel


class _FitTask(NamedTuple):
    """One model's fit, unless it is known, and then a sample for each of `sampled`.

    They are one task so that they share one compiled gradient.
    """

    om: OperatingModel
    fit: Fit | None
    sampled: dict[str, OperatingModel]
    even_if_unsound: bool


def fit_and_sample(
    models: Sequence[OperatingModel],
    workers: Workers,
    *,
    sampling: bool = True,
    even_if_unsound: bool = False,
) -> tuple[dict[str, Fit], dict[str, Sample]]:
    """By name: each model's fit, with all that is to be said of its draws; and the samples."""
    keys = {om.name: sample_key(om) for om in models if sampling and om.is_sampled}
    samples = {key: found for key in set(keys.values()) if (found := load_sample(key))}
    fits, tasks = {}, {}
    for key, sharing in _by_fit(models).items():
        om = sharing[0]
        fit = known_fit(om)
        lacking = {
            keys[m.name]: m for m in sharing if m.name in keys and keys[m.name] not in samples
        }
        if fit is not None:
            fits[key] = fit
        if fit is None or (lacking and _can_be_sampled(fit, even_if_unsound)):
            tasks[f"the fit of '{om.name}'"] = _FitTask(om, fit, lacking, even_if_unsound)
    largest_first = dict(sorted(tasks.items(), key=lambda t: -len(t[1].om.built.parameters.names)))
    compiles = not all(is_small(task.om.built) for task in tasks.values())
    title = "Fitting and sampling" if keys else "Fitting"
    for label, (fit, drawn) in workers.map(_work, largest_first, title, uses_jax=compiles):
        fits[key := tasks[label].om.fit_key] = fit
        if tasks[label].fit is None:
            save_fit(key, fit)
        for key, sample in drawn.items():
            save_sample(key, sample)
        samples |= drawn
    told, by_name = {}, {}
    for om in models:
        fit = fits[om.fit_key]
        if om.name in keys and _can_be_sampled(fit, even_if_unsound):
            by_name[om.name] = samples[keys[om.name]]
            told[om.name] = by_name[om.name].annotate(fit)
        else:
            told[om.name] = with_caveats(fit, om.built, om.uncertainty if sampling else "mode")
    return told, by_name


def _by_fit(models: Sequence[OperatingModel]) -> dict[str, list[OperatingModel]]:
    sharing: dict[str, list[OperatingModel]] = {}
    for om in models:
        sharing.setdefault(om.fit_key, []).append(om)
    return sharing


def _can_be_sampled(fit: Fit, even_if_unsound: bool) -> bool:
    return not fit.problem or (even_if_unsound and bool(np.isfinite(fit.estimates["nll_total"][0])))


def _work(task: _FitTask) -> tuple[Fit, dict[str, Sample]]:
    from mse._conditioning.posterior.sampler import sample_posterior

    objective = derivatives_of(task.om.built)
    fit = task.fit or new_fit(task.om, objective)
    sampled = task.sampled if _can_be_sampled(fit, task.even_if_unsound) else {}
    return fit, {key: sample_posterior(objective, fit, om.sampler) for key, om in sampled.items()}
