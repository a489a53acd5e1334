"""Fit a study's operating models and give each its source of parameter draws."""

from collections.abc import Iterable, Sequence

from mse._base.errors import InputError
from mse._base.workers import Workers
from mse._conditioning.draws import Draws, Hessian, Mode, Posterior
from mse._conditioning.posterior.sample import Sample
from mse._conditioning.stage import fit_and_sample
from mse._conditioning.worlds import Conditioned
from mse._study.operating_model import OperatingModel


def condition(
    models: Sequence[OperatingModel],
    seed: int,
    workers: Workers,
    *,
    deterministic: bool = False,
    allow_unconverged: bool = False,
) -> list[Conditioned]:
    """Refuses to go on from a fit that has not converged, unless told to."""
    fits, samples = fit_and_sample(
        models, workers, sampling=not deterministic, even_if_unsound=allow_unconverged
    )
    failed = [
        f"Operating model '{name}' has no sound fit: {fit.problem}."
        for name, fit in fits.items()
        if fit.problem
    ]
    if failed and not allow_unconverged:
        raise InputError(
            *failed, "Nothing was projected. To go on anyway, use --allow-unconverged."
        )
    conditioned = []
    for om in models:
        fit = fits[om.name]
        draws: Draws
        if sample := samples.get(om.name):
            draws = Posterior(sample)
        else:
            normal = om.uncertainty == "hessian" and fit.mode.size and not deterministic
            draws = Hessian(fit) if normal else Mode(fit)
        conditioned.append(Conditioned(om, fit, draws, seed, deterministic))
    return conditioned


def samples_of(models: Iterable[Conditioned]) -> dict[str, Sample]:
    """By name, the sample of each model that draws from its posterior."""
    return {m.om.name: m.draws.sample for m in models if isinstance(m.draws, Posterior)}
