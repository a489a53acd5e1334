"""Fit a study's operating models and give each its source of parameter draws."""

from mse._conditioning.draws import Draws, Hessian, Mode
from mse._conditioning.worlds import Conditioned
from mse._errors import InputError
from mse._fitting.stage import fit_all
from mse._parallel import Workers
from mse._study.study import Study


def condition(
    study: Study, workers: Workers, *, deterministic: bool = False, allow_unconverged: bool = False
) -> list[Conditioned]:
    """Refuses to go on from a fit that has not converged, unless told to."""
    fits = fit_all(study._models, workers)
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
    for om in study._models:
        fit = fits[om.name]
        draws: Draws = Mode(fit) if deterministic or om.uncertainty == "mode" else Hessian(fit)
        conditioned.append(Conditioned(om, fit, draws, study._settings.seed, deterministic))
    return conditioned
