"""Fit one model again and again, with other starts, bounds or observations."""

from typing import Any

import numpy as np

from mse._conditioning.fitting.choice import derivatives_of
from mse._conditioning.fitting.fit import Fit
from mse._conditioning.fitting.objective import KNOWN_CATCHES, Observed
from mse._conditioning.fitting.optimiser import Bounds, Optimum, Vector, newton, optimise
from mse.modelling import Array, History, Values
from mse.modelling._built import BuiltModel

Rows = dict[str, list[dict[str, Any]]]
"""Rows, by the name of the table that they belong to."""

BETTER = 0.01
"""Objectives closer than this are the same fit."""


class Refitter:
    """The objective is compiled once, whatever is then asked of it."""

    def __init__(self, built: BuiltModel, fit: Fit) -> None:
        self.built, self.fit = built, fit
        self.objective = derivatives_of(built, fit.mode)
        self.real = self.objective.real

    def value(self, vector: Vector) -> float:
        """The objective on the real data; infinite where it has no value."""
        value = self.objective.value_and_gradient(vector, self.real)[0]
        return np.inf if np.isnan(value) else value

    def from_afar(self, start: Vector) -> Optimum:
        """The search that the fit itself makes."""
        return optimise(self.objective, start, self.real)

    def from_nearby(
        self, start: Vector, observed: Observed, bounds: Bounds | None = None
    ) -> Optimum:
        """Newton steps alone if they will do. A parameter that these data never touch is held."""
        parameters = self.built.parameters
        lower, upper = bounds or (parameters.lower, parameters.upper)
        found = newton(self.objective, np.clip(start, lower, upper), observed, (lower, upper))
        if found.converged:
            return found
        idle = ~found.hessian.any(axis=0)
        held = np.where(idle, found.vector, lower), np.where(idle, found.vector, upper)
        return optimise(self.objective, start, observed, held)

    def is_sound(self, found: Optimum, observed: Observed) -> bool:
        """Whether it converged on a stock that can take the catches."""
        usage = self.run(found.vector)[1].years.cap_usage * observed[KNOWN_CATCHES]
        return found.converged and bool(usage.max() <= 1)

    def run(self, vector: Vector) -> tuple[Values, History, dict[str, Array]]:
        """The parameters' values, the history, and each source's prediction, for one replicate."""
        values = self.built.parameters.values(vector[:, None])
        history = self.built.model.reconstruct(values, None)
        return values, history, self.built.model.predict(values, history)

    def depletion(self, values: Values, history: History) -> Array:
        """By year; NaN if the family has no unfished biomass."""
        unfished = self.built.model.reference_points(values).unfished_biomass
        return (history.years.spawning_biomass / unfished)[:, 0]


def generator(seed: int, stream: int, number: int) -> np.random.Generator:
    """The random numbers of one refit, whichever worker makes it and however many there are."""
    return np.random.default_rng([seed, stream, number])
