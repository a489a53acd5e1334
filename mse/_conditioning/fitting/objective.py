"""The negative log-posterior of any model, under JAX or NumPy."""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np

from mse.modelling import TINY, Array, namespace
from mse.modelling._built import BuiltModel

Observed: TypeAlias = Mapping[str, Array]
"""Each source's observations by name, with a last axis of length one."""

CAP_WARNING = 0.98
"""The cap usage at which the fit starts to be held back."""

HELD = 400_000
"""Numbers in the histories that are worked on at once."""

KNOWN_CATCHES = " known catches"
"""A key of `Observed` that no source can have. It marks, as (year, 1), the years whose catches the
stock must be able to take: all of them, except in a fit that pretends to be made earlier."""


def real_observations(built: BuiltModel) -> dict[str, Array]:
    return {source.name: source.observed[..., None] for source in built.sources}


def losses(built: BuiltModel, vector: Array, observed: Observed) -> dict[str, Array]:
    """Each part of the objective, by replicate, for a (free parameter, replicate) array."""
    values = built.parameters.values(vector)
    history = built.model.reconstruct(values, None)
    predicted = built.model.predict(values, history)
    of_data = {
        s.name: s.weight * s.loss(observed[s.name], predicted[s.name], values)
        for s in built.sources
    }
    return {
        **of_data,
        **built.model.penalties(values, history),
        **built.parameters.prior_losses(values),
        "harvest_cap": _cap_penalty(history.years.cap_usage * observed.get(KNOWN_CATCHES, 1.0)),
    }


def total_loss(built: BuiltModel, vector: Array, observed: Observed) -> Array:
    return sum(losses(built, vector, observed).values())


def loss_or_infinity(built: BuiltModel, vectors: Array) -> Array:
    """The total on the real data, under NumPy. It is infinite where it has no value."""
    real = real_observations(built)
    with np.errstate(all="ignore"):
        loss = np.concatenate([total_loss(built, piece, real) for piece in pieces(built, vectors)])
    return np.where(np.isfinite(loss), loss, np.inf)


def pieces(built: BuiltModel, vectors: Array) -> list[Array]:
    """A (free parameter, replicate) array, in parts whose histories are small enough to hold."""
    width = max(HELD // built.history_size, 64)
    return [vectors[:, start : start + width].copy() for start in range(0, vectors.shape[1], width)]


def _cap_penalty(cap_usage: Array) -> Array:
    """Keeps the fit where the real catches can be taken.

    The cap itself is a kink, on which an optimiser cannot converge. This rises smoothly from just
    below it, to 10 at the cap, and only linearly beyond, which leads a bad start back.
    """
    xp = namespace(cap_usage)
    excess = xp.maximum(xp.log(xp.maximum(cap_usage, TINY) / CAP_WARNING), 0.0)
    return 1000 * (excess**3 / (excess**2 + np.log(CAP_WARNING) ** 2)).sum(axis=0)
