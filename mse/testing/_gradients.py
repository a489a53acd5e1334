"""Laws that tie the objective under JAX, which fits, to the same code under NumPy."""

from functools import lru_cache

import numpy as np

from mse._conditioning.fitting.objective import losses, real_observations, total_loss
from mse.modelling import Array
from mse.modelling._built import BuiltModel
from mse.testing._case import Case, NotApplicable, subject_of

STEPS = np.array([1e-4, 1e-6, 1e-8])
"""Of each parameter's range. No one step suits both a sharp curve and a large objective."""


def numpy_and_jax_agree(case: Case) -> None:
    """The objective is the same under both."""
    _require_a_fit(case)
    parts = losses(
        subject_of(case).om.built,
        subject_of(case).vector,
        real_observations(subject_of(case).om.built),
    ).values()
    compiled = np.array(
        [_compiled(subject_of(case).om.built, vector)[0] for vector in subject_of(case).vector.T]
    )
    agree = np.abs(compiled - sum(parts)) <= 1e-7 * (1 + sum(map(np.abs, parts)))
    case.require(agree | _has_collapsed(case), "NumPy and JAX give the same objective")


def gradients_match_finite_differences(case: Case) -> None:
    """JAX's slope in a random direction is that of NumPy's objective, on one side at a kink."""
    _require_a_fit(case)
    built, parameters = subject_of(case).om.built, subject_of(case).om.built.parameters
    lower, upper = parameters.lower[:, None], parameters.upper[:, None]
    centre = np.clip(
        subject_of(case).vector, lower + 1e-3 * (upper - lower), upper - 1e-3 * (upper - lower)
    )
    direction = (upper - lower) * np.random.default_rng(case.seed).uniform(-1, 1, centre.shape)
    gradient = np.array([_compiled(built, vector)[1] for vector in centre.T]).T
    slope, size = (gradient * direction).sum(axis=0), np.abs(gradient * direction).sum(axis=0)

    moved = np.concatenate([centre + step * direction for step in (0, *STEPS, *-STEPS)], axis=1)
    loss = total_loss(built, moved, real_observations(built)).reshape(-1, centre.shape[1])
    ahead, behind = np.split((loss[1:] - loss[0]) / np.append(STEPS, -STEPS)[:, None], 2)
    error = np.abs(np.concatenate([ahead, behind, (ahead + behind) / 2]) - slope).min(axis=0)
    matches = error <= 1e-4 * size + 1e-9 * (1 + np.abs(loss[0]))
    case.require(matches | _has_collapsed(case, centre), "the gradient matches finite differences")


def _require_a_fit(case: Case) -> None:
    if not subject_of(case).om.built.parameters.names:
        raise NotApplicable("nothing is estimated, so JAX never runs the model")


def _has_collapsed(case: Case, vector: Array = None) -> Array:
    """Where the stock has all but gone, the objective is made of rounding errors."""
    values = case.values if vector is None else subject_of(case).om.built.parameters.values(vector)
    biomass = subject_of(case).om.built.model.reconstruct(values, None).years.spawning_biomass
    return biomass.min(axis=0) < 1e-9 * biomass.max(axis=0)


def _compiled(built: BuiltModel, vector: Array) -> tuple[float, Array]:
    objective = _objective(built)
    return objective.value_and_gradient(vector, objective.real)


@lru_cache(maxsize=1)
def _objective(built: BuiltModel) -> Array:
    from mse._conditioning.fitting.compiled import CompiledLoss

    return CompiledLoss(built)
