"""NumPyro's NUTS on a model's objective, compiled once for all of its chains."""

from typing import Any

import jax
import numpy as np
from numpy.typing import NDArray
from numpyro.infer.hmc import hmc

from mse._conditioning.fitting.compiled import Objective, compile_quickly
from mse._conditioning.fitting.fit import Fit
from mse._conditioning.posterior.space import Space
from mse._study.sampler import SamplerSettings
from mse.modelling import Array
from mse.modelling._built import BuiltModel


class Sampler:
    """The Hessian sets the scales and correlations. Warm-up tunes the step size and the scales."""

    def __init__(self, built: BuiltModel, fit: Fit, settings: SamplerSettings) -> None:
        self.objective, self.settings = Objective(built), settings
        gradient = self.objective.value_and_gradient(fit.mode, self.objective.real)[1]
        self.space = Space.around(fit, gradient, built.parameters.lower, built.parameters.upper)
        self._run = compile_quickly(self._chain)

    def chain(self, number: int) -> tuple[NDArray[np.float64], dict[str, NDArray[Any]]]:
        """The (draw, free parameter) array, and the sampler's statistics under ArviZ's names.

        They depend on the fit, the settings and the chain's number, and on nothing else.
        """
        with jax.enable_x64():
            z, statistics = self._run(jax.random.PRNGKey(number), self._start(number))
        kept = slice(self.settings.warmup, None)
        return (
            self.space.parameters(np.asarray(z)[kept])[0],
            {name: np.asarray(values)[kept] for name, values in statistics.items()},
        )

    def _start(self, number: int) -> NDArray[np.float64]:
        """A normal draw, so that chains start apart, drawn in if it lands somewhere absurd."""
        z = np.random.default_rng(number).standard_normal(self.space.centre.size)

        def loss(z: NDArray[np.float64]) -> float:
            vector = self.space.parameters(z)[0]
            return self.objective.value_and_gradient(vector, self.objective.real)[0]

        plausible = loss(0 * z) + 10 + 2 * z.size
        starts = (z * share for share in 0.5 ** np.arange(8))
        return next((start for start in starts if loss(start) < plausible), 0 * z)

    def _potential(self, z: Array) -> Array:
        vector, log_jacobian = self.space.parameters(z)
        return self.objective.loss(vector, self.objective.real) - log_jacobian

    def _chain(self, key: Array, start: Array) -> tuple[Array, dict[str, Array]]:
        settings = self.settings
        begin, advance = hmc(self._potential, algo="NUTS")
        first = begin(
            start,
            settings.warmup,
            step_size=0.2,
            target_accept_prob=settings.target_acceptance,
            max_tree_depth=settings.max_tree_depth,
            rng_key=key,
        )

        def step(state: Any, _: None) -> tuple[Any, Any]:
            state = advance(state)
            return state, (state.z, _statistics(state))

        return jax.lax.scan(step, first, length=settings.warmup + settings.draws)[1]


def _statistics(state: Any) -> dict[str, Array]:
    return {
        "lp": -state.potential_energy,
        "energy": state.energy,
        "diverging": state.diverging,
        "n_steps": state.num_steps,
        "acceptance_rate": state.accept_prob,
        "step_size": state.adapt_state.step_size,
    }
