"""The objective's gradient, compiled by JAX once for the optimiser, the Hessian and the sampler."""

import hashlib
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import jax
import numpy as np
from jax.experimental.compilation_cache.compilation_cache import reset_cache

from mse._base.cache import cache_folder
from mse._conditioning.fitting.derivatives import Derivatives, Floats
from mse._conditioning.fitting.objective import Observed, total_loss
from mse.modelling import Array
from mse.modelling._built import BuiltModel


class CompiledLoss(Derivatives):
    """It takes `width` vectors in each call. Other observations need no new compilation."""

    def __init__(self, built: BuiltModel, width: int = 1) -> None:
        super().__init__(built)
        self.width = width

    def batch(self, vectors: Floats, observed: Observed) -> tuple[Floats, Floats]:
        count = vectors.shape[1]
        filled = np.hstack([vectors, vectors[:, :1].repeat(-count % self.width, axis=1)])
        program, parts = self._program, []
        with jax.enable_x64():
            for start in range(0, count, self.width):
                parts.append(np.asarray(program(filled[:, start : start + self.width], observed)))
        found = np.hstack(parts)[:, :count]
        return found[0], found[1:]

    @cached_property
    def _program(self) -> Callable[[Floats, Observed], Array]:
        """The values above the gradients. The model's constant arrays are arguments.

        Models of a grid that differ only in those numbers then have the same program, which the
        first compiles and the others find in the cache on disk.
        """
        start = self.built.parameters.start[:, None].repeat(self.width, axis=1)

        def with_gradients(vectors: Array, observed: Observed, constants: list[Array]) -> Array:
            def loss(vectors: Array) -> Array:
                arguments = jax.tree.leaves((vectors, observed))
                return jax.core.eval_jaxpr(traced.jaxpr, constants, *arguments)[0]

            values, pull_back = jax.vjp(loss, vectors)
            return jax.numpy.vstack([values, *pull_back(np.ones(self.width))])

        with jax.enable_x64():
            traced = self._trace(start)
            constants, real = jax.device_put((list(traced.consts), self.real))
            compiled = _compile(jax.jit(with_gradients).lower(start, real, constants))
        return lambda vectors, observed: compiled(
            vectors, real if observed is self.real else dict(observed), constants
        )

    def _trace(self, vectors: Floats) -> Any:
        def loss(vectors: Array, observed: Observed) -> Array:
            return total_loss(self.built, vectors, observed)

        def one_by_one(vectors: Array, observed: Observed) -> Array:
            return jax.vmap(lambda vector: loss(vector[:, None], observed)[0], 1)(vectors)

        # Under JAX a family need only take one replicate, but most take many, which is faster.
        with suppress(Exception):
            return jax.make_jaxpr(loss)(vectors, self.real)
        return jax.make_jaxpr(one_by_one)(vectors, self.real)


def _compile(lowered: Any) -> Any:
    """Through the cache on disk, in which each program has a folder. A damaged one is replaced."""
    options = _compiler_options()
    if jax.config.jax_compilation_cache_dir is None:  # type: ignore[attr-defined]
        folder = (
            cache_folder("compiled") / hashlib.sha256(lowered.as_text().encode()).hexdigest()[:32]
        )
        for _ in range(2):
            with suppress(Exception), _caching_in(folder):
                return lowered.compile(options)
            shutil.rmtree(folder, ignore_errors=True)
    return lowered.compile(options)


@contextmanager
def _caching_in(folder: Path) -> Iterator[None]:
    """JAX's settings belong to the program that called us, and so are put back."""
    ours = {
        "jax_compilation_cache_dir": str(folder),
        "jax_persistent_cache_min_compile_time_secs": 0.0,
        "jax_raise_persistent_cache_errors": True,
    }

    def use(settings: dict[str, Any]) -> None:
        for name, value in settings.items():
            jax.config.update(name, value)
        reset_cache()

    theirs = {name: getattr(jax.config, name) for name in ours}
    try:
        use(ours)
        yield
    finally:
        use(theirs)


@cache
def _compiler_options() -> dict[str, Any]:
    """XLA's plainer code generator halves the time to compile, in the versions that have it."""
    options = {"xla_cpu_use_fusion_emitters": False}
    try:
        jax.jit(lambda: 0, compiler_options=options)()
    except jax.errors.JaxRuntimeError:
        return {}
    return options
