"""The quantities that a fit reports, with standard errors by the delta method."""

import numpy as np
from numpy.typing import NDArray

from mse._conditioning.fitting.objective import Observed
from mse.modelling import Array
from mse.modelling._built import BuiltModel

Estimates = dict[str, tuple[float, float]]
"""The estimate and its standard error (NaN if it has none), by quantity."""


def quantities(built: BuiltModel, vector: Array, observed: Observed) -> dict[str, Array]:
    """Parameters and derived quantities for a (free parameter, replicate) array."""
    values = built.parameters.values(vector)
    history = built.model.reconstruct(values, None)
    predicted = built.model.predict(values, history)
    reference = built.model.reference_points(values)
    today = history.years.spawning_biomass[-1]
    found = {
        "K": reference.unfished_biomass,
        **{name: value for name, value in values.items() if value.ndim == 1},
        "spawning_biomass": today,
        "depletion": today / reference.unfished_biomass,
        "harvest_rate": history.years.harvest_rate[-1],
        "msy": reference.msy,
        "msyl": reference.biomass_at_msy / reference.unfished_biomass,
        "b_msy": reference.biomass_at_msy,
        "f_msy": reference.harvest_at_msy,
        "replacement_yield": built.model.replacement_yield(values, history),
        **built.model.quantities(values, history),
    }
    for source in built.sources:
        found |= source.quantities(observed[source.name], predicted[source.name], values)
    for name, parameter in built.parameters.by_name.items():
        if parameter.labels is not None:
            found |= dict(zip(parameter.names, values[name], strict=True))
    return {name: np.broadcast_to(value, today.shape) for name, value in found.items()}


def estimate(
    built: BuiltModel,
    mode: NDArray[np.float64],
    covariance: NDArray[np.float64],
    observed: Observed,
) -> Estimates:
    """Each quantity that the model has, with its standard error.

    Some come from searches (MSY, the replacement yield), so their slopes are central differences,
    taken for all parameters at once along the replicate axis.
    """
    parameters = built.parameters
    room = np.minimum(mode - parameters.lower, parameters.upper - mode)
    steps = np.minimum(1e-3 * np.minimum(np.sqrt(np.diag(covariance)), 1 + np.abs(mode)), room)
    moves = np.concatenate([np.zeros((mode.size, 1)), np.diag(steps), -np.diag(steps)], axis=1)
    estimates = {}
    for name, value in quantities(built, mode[:, None] + moves, observed).items():
        if np.isnan(value[0]):
            continue
        up, down = value[1:].reshape(2, mode.size)
        slopes = np.divide(up - down, 2 * steps, out=np.zeros(mode.size), where=steps > 0)
        error = np.sqrt(max(slopes @ covariance @ slopes, 0))
        estimates[name] = (
            float(value[0]),
            float(error) if error > 1e-12 * abs(value[0]) else np.nan,
        )
    return estimates
