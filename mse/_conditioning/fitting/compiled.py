"""The objective compiled by JAX, with its exact gradient and Hessian."""

from collections.abc import Callable
from functools import cache, cached_property
from typing import Any

import jax
import numpy as np
from numpy.typing import NDArray

from mse._base.cache import cache_folder
from mse._conditioning.fitting.objective import (
    KNOWN_CATCHES,
    Observed,
    real_observations,
    total_loss,
)
from mse.modelling import Array
from mse.modelling._built import BuiltModel

Vector = NDArray[np.float64]


def compile_quickly(function: Callable[..., Any]) -> Callable[..., Any]:
    """`jax.jit`, through the cache on disk."""
    if jax.config.jax_compilation_cache_dir is None:  # type: ignore[attr-defined]
        jax.config.update("jax_compilation_cache_dir", str(cache_folder("compiled")))
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.2)
    return jax.jit(function, compiler_options=_compiler_options())


@cache
def _compiler_options() -> dict[str, Any]:
    """XLA's plainer code generator halves the time to compile, in the versions that have it."""
    options = {"xla_cpu_use_fusion_emitters": False}
    try:
        jax.jit(lambda: 0, compiler_options=options)()
    except jax.errors.JaxRuntimeError:
        return {}
    return options


class Objective:
    """One model's negative log-posterior, as a function of its free parameters and observations.

    Neither other observations nor other bounds need a new compilation.
    """

    def __init__(self, built: BuiltModel) -> None:
        self.built = built
        self.real = real_observations(built) | {
            KNOWN_CATCHES: np.ones((built.model.data.years.size, 1))
        }

    def loss(self, vector: Array, observed: Observed) -> Array:
        """The scalar objective, uncompiled. Trace it inside `jax.enable_x64()`."""
        return total_loss(self.built, vector[:, None], observed)[0]

    def value_and_gradient(self, vector: Vector, observed: Observed) -> tuple[float, Vector]:
        value, gradient = self._value_and_gradient(vector, observed)
        return float(value), np.array(gradient)

    def hessian(self, vector: Vector, observed: Observed) -> Vector:
        hessian = np.asarray(self._hessian(vector, observed))
        return (hessian + hessian.T) / 2

    @cached_property
    def _value_and_gradient(self) -> Callable[..., Any]:
        return self._compile(jax.value_and_grad)

    @cached_property
    def _hessian(self) -> Callable[..., Any]:
        return self._compile(jax.hessian)

    def _compile(self, differentiate: Callable[..., Any]) -> Callable[..., Any]:
        """Compile with the model's constant arrays as arguments.

        Models of a grid that differ only in those numbers then have the same program, which the
        first compiles and the others find in the cache on disk.
        """
        start = self.built.parameters.start
        with jax.enable_x64():
            traced = jax.make_jaxpr(self.loss)(start, self.real)
            constants = [jax.numpy.asarray(constant) for constant in traced.consts]

        def loss(vector: Array, observed: Observed, constants: list[Array]) -> Array:
            arguments = jax.tree.leaves((vector, observed))
            return jax.core.eval_jaxpr(traced.jaxpr, constants, *arguments)[0]

        compiled = compile_quickly(differentiate(loss))

        def call(vector: Vector, observed: Observed) -> Any:
            with jax.enable_x64():
                return compiled(vector, dict(observed), constants)

        return call
