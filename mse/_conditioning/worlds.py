"""Run parameter draws through history, and keep those that can take the real catches."""

import warnings
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mse._base.errors import InputError, StudyWarning
from mse._conditioning.draws import Draws
from mse._conditioning.fitting.estimates import Estimates
from mse._conditioning.fitting.fit import Fit
from mse._study.operating_model import OperatingModel
from mse.modelling import Array, History, Index, Noise, ReferencePoints, Values
from mse.modelling._arrays import map_tree
from mse.modelling._built import BuiltModel

BLOCK = 2000
"""Replicates that are projected together. Changing it changes which world each one gets."""
POOL_BLOCKS = 5
"""Replicates beyond this many blocks reuse the worlds of earlier ones, with new futures."""
MANY_REJECTED, MOST_REJECTED = 0.1, 0.95
SAMPLE_INSTEAD = (
    "Give priors to the parameters that are poorly determined, or sample the posterior."
)


class FittedIndex(NamedTuple):
    """`log_q` and `last_residual` are each world's own; `sd` and `rho` are the fit's."""

    source: Index
    log_q: Array
    last_residual: Array
    sd: float
    rho: float


@dataclass(frozen=True)
class Worlds:
    """One block of conditioned replicates. Worlds with the same `draw` share their parameters."""

    values: Values
    history: History
    reference: ReferencePoints
    indices: dict[str, FittedIndex]
    draw: NDArray[np.int64]
    rejected: int


@dataclass(frozen=True)
class Conditioned:
    """An operating model with its fit and its source of draws: all that a worker needs."""

    om: OperatingModel
    fit: Fit
    draws: Draws
    seed: int
    deterministic: bool = False

    def noise(self, start: int, stop: int) -> Noise:
        return Noise((self.seed, self.om.stream), start, stop, self.deterministic)

    def worlds(self, block: int, count: int) -> Worlds:
        """The first `count` worlds of a block. They are the same whatever the count.

        A rejected draw is replaced by the next spare one, so the rest stay paired with a trial's.
        """
        pool = block % POOL_BLOCKS
        batches: list[Any] = []
        usable = np.zeros(0, bool)
        while (lacking := count - int(usable.sum())) > 0:
            if usable.size >= 1000 and usable.mean() < 1 - MOST_REJECTED:
                raise InputError(
                    f"Operating model '{self.om.name}': {1 - usable.mean():.0%} of its parameter "
                    "draws cannot take the real catches. Give priors to the parameters that are "
                    'poorly determined, or set uncertainty = "mode".'
                )
            share = max(usable.mean(), 1 - MOST_REJECTED) if usable.size else 1.0
            size = min(int(lacking / share * 1.1) + 8, BLOCK) if usable.size else count
            start = max(usable.size - count, 0)
            noise = self.noise(start, start + size).branch("spare" if usable.size else "pool", pool)
            batch, can_take = self._candidates(noise)
            batches.append(_select(batch, can_take))
            usable = np.concatenate([usable, can_take])
        order = np.argsort(np.argsort(~usable[:count], kind="stable"))
        values, history, sample = map_tree(
            lambda *parts: np.concatenate(parts, axis=-1).take(order, axis=-1), *batches
        )
        reference = self.om.model.reference_points(values)
        return Worlds(
            values,
            history,
            ReferencePoints(*(np.broadcast_to(point, count) for point in reference)),
            fitted_indices(self.om.built, values, history, self.fit.estimates),
            pool * BLOCK + np.arange(count) if sample is None else sample,
            int(np.flatnonzero(usable)[count - 1]) + 1 - count,
        )

    def _candidates(self, noise: Noise) -> tuple[Any, NDArray[np.bool_]]:
        built = self.om.built
        vector, sample = self.draws.draw(built, noise)
        values: Values = built.parameters.values(vector)
        if self.om.uncertainty != "mode":
            values = built.model.vary(values, noise)
        with np.errstate(all="ignore"):
            history = built.model.reconstruct(values, noise)._replace(detail=None)
        years = history.years
        can_take = ((years.cap_usage <= 1) & (years.spawning_biomass > 0)).all(axis=0)
        return (values, history, sample), np.broadcast_to(can_take, noise.replicates)


def fitted_indices(
    built: BuiltModel, values: Values, history: History, estimates: Estimates
) -> dict[str, FittedIndex]:
    found, sources = {}, {s.name: s for s in built.sources if isinstance(s, Index)}
    for name in built.model.data.indices:
        source, predicted = sources[name], history.years.indices[name]
        log_q, errors = source.simulated_errors(source.observed[:, None], predicted, values)
        sd, rho = (
            estimates.get(f"simulated_{kind}_{name}", estimates[f"{kind}_{name}"])[0]
            for kind in ("sigma", "rho")
        )
        found[name] = FittedIndex(source, log_q, errors[~np.isnan(source.observed)][-1], sd, rho)
    return found


def blocks(replicates: int) -> list[tuple[int, int]]:
    """Each block's number and size, with those that share worlds next to each other."""
    numbers = sorted(range(-(-replicates // BLOCK)), key=lambda block: block % POOL_BLOCKS)
    return [(block, min(BLOCK, replicates - block * BLOCK)) for block in numbers]


def _select(tree: Any, keep: NDArray[np.bool_]) -> Any:
    def kept(array: Array) -> Array:
        full = np.broadcast_to(array, (*np.shape(array)[:-1], keep.size))
        return full if keep.all() else full[..., keep]

    return map_tree(kept, tree)


def warn_of_rejections(om: str, share: float) -> None:
    if share > MANY_REJECTED:
        message = f"{om}: {share:.0%} of parameter draws could not take the real catches."
        warnings.warn(f"{message} {SAMPLE_INSTEAD}", StudyWarning, stacklevel=4)
