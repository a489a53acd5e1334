"""A sample of one model's posterior, and how far it can be trusted."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mse._conditioning.fitting.estimates import quantities
from mse._conditioning.fitting.fit import Fit
from mse._conditioning.fitting.objective import real_observations
from mse.modelling._built import BuiltModel

Floats = NDArray[np.float64]

MAX_R_HAT = 1.01
MIN_ESS = 400
SUMMARISED = ("K", "spawning_biomass", "depletion", "msy", "replacement_yield")
"""Derived quantities that are judged and summarised, as the free parameters are."""
PIECE = 250
"""Draws whose histories are held at once."""


class Chain(NamedTuple):
    """`vectors` is (draw, free parameter). The others are by draw, by name."""

    vectors: Floats
    quantities: dict[str, Floats]
    statistics: dict[str, NDArray[Any]]


@dataclass(frozen=True)
class Sample:
    """Chains, stacked along a first axis. `record` and `remarks` are what it adds to the fit."""

    vectors: Floats
    quantities: dict[str, Floats]
    statistics: dict[str, NDArray[Any]]
    record: dict[str, float]
    remarks: list[str]

    @classmethod
    def of(cls, built: BuiltModel, chains: Sequence[Chain]) -> "Sample":
        vectors = np.stack([chain.vectors for chain in chains])
        derived = _stacked([chain.quantities for chain in chains])
        derived = {
            name: value
            for name, value in derived.items()
            if np.isfinite(value).all() and np.ptp(value) > 1e-9 * np.abs(value).max()
        }
        statistics = _stacked([chain.statistics for chain in chains])
        names = built.parameters.names
        free = dict(zip(names, np.moveaxis(vectors, -1, 0), strict=True))
        judged = {name: derived[name] for name in SUMMARISED if name in derived} | free
        record, remarks = judge(judged, statistics["diverging"])
        for name in (name for name in judged if name in derived):
            levels = np.quantile(derived[name], [0.05, 0.5, 0.95]).tolist()
            for label, value in zip(("q05", "median", "q95"), levels, strict=True):
                record[f"posterior_{label}_{name}"] = value
        return cls(vectors, derived, statistics, record, remarks)

    def annotate(self, fit: Fit) -> Fit:
        added = {name: (value, np.nan) for name, value in self.record.items()}
        return replace(fit, estimates=fit.estimates | added, flags=[*fit.flags, *self.remarks])


def derive(built: BuiltModel, vectors: Floats) -> dict[str, Floats]:
    """Each scalar quantity of `fits.csv`, by draw."""
    observed = real_observations(built)
    elements = {
        name for p in built.parameters.by_name.values() if p.labels is not None for name in p.names
    }
    with np.errstate(all="ignore"):
        pieces = [
            quantities(built, vectors[start : start + PIECE].T.copy(), observed)
            for start in range(0, len(vectors), PIECE)
        ]
    scalars = [name for name in pieces[0] if name not in elements]
    return {name: np.concatenate([piece[name] for piece in pieces]) for name in scalars}


def judge(
    series: Mapping[str, Floats], diverging: NDArray[np.bool_]
) -> tuple[dict[str, float], list[str]]:
    """The worst rank-normalised split R-hat and effective sample sizes of (chain, draw) series.

    Returns them by name, and a remark for each that is bad. A series that never moves is worst.
    """
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import arviz
        import xarray as xr

        names, values = list(series), np.stack(list(series.values()), axis=-1)
        draws = xr.Dataset({"x": (("chain", "draw", "series"), values)})
        stuck = np.ptp(values, axis=(0, 1)) == 0
        r_hat = np.where(stuck, np.inf, arviz.rhat(draws)["x"])
        bulk, tail = (
            np.where(stuck, 0, arviz.ess(draws, method=method)["x"]) for method in ("bulk", "tail")
        )
    size, remarks = np.minimum(bulk, tail), []
    if not r_hat.max() < MAX_R_HAT:
        remarks.append(
            f"The posterior's chains disagree: R-hat is {r_hat.max():.3f} for "
            f"{names[r_hat.argmax()]}, and should be below {MAX_R_HAT}. Raise warmup and draws "
            "under [model.sampler]."
        )
    if not size.min() > MIN_ESS:
        remarks.append(
            f"The posterior's effective sample size is {size.min():.0f} for "
            f"{names[size.argmin()]}, and should be above {MIN_ESS}. Raise draws under "
            "[model.sampler]."
        )
    if diverging.any():
        remarks.append(
            f"{diverging.sum()} of the posterior's {diverging.size} draws diverged, so part of it "
            "may be missed. Raise target_acceptance under [model.sampler], or give priors to the "
            "parameters that are poorly determined."
        )
    record = {
        "posterior_draws": diverging.size,
        "posterior_r_hat": r_hat.max(),
        "posterior_ess_bulk": bulk.min(),
        "posterior_ess_tail": tail.min(),
        "posterior_divergences": diverging.sum(),
    }
    return {name: float(value) for name, value in record.items()}, remarks


def _stacked(chains: Sequence[Mapping[str, NDArray[Any]]]) -> dict[str, NDArray[Any]]:
    return {name: np.stack([chain[name] for chain in chains]) for name in chains[0]}
