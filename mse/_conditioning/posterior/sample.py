"""A sample of one model's posterior, and how far it can be trusted."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse._conditioning.fitting.derivatives import Floats
from mse._conditioning.fitting.estimates import quantities
from mse._conditioning.fitting.fit import Fit
from mse._conditioning.fitting.objective import pieces, real_observations
from mse._conditioning.posterior.agreement import MAX_R_HAT, MIN_ESS, Agreement
from mse._conditioning.posterior.priors import of_depletion
from mse.modelling._built import BuiltModel

SUMMARISED = ("K", "spawning_biomass", "depletion", "msy", "replacement_yield")
"""Derived quantities that are judged and summarised, as the free parameters are."""
MANY_DIVERGED = 0.25
"""Some trajectories run into the cap on harvest, and are rightly refused."""


@dataclass(frozen=True)
class Sample:
    """Arrays are (chain, draw, ...). `record` and `remarks` are what it adds to the fit."""

    vectors: Floats
    quantities: dict[str, Floats]
    statistics: dict[str, NDArray[Any]]
    record: dict[str, float]
    remarks: list[str]

    @classmethod
    def of(
        cls,
        built: BuiltModel,
        vectors: Floats,
        derived: dict[str, Floats],
        statistics: dict[str, NDArray[Any]],
        agreement: Agreement,
        wanted: int,
    ) -> "Sample":
        """`wanted` is the effective size that was sought. Half of it will do, if that is enough."""
        record, remarks = judge(agreement, statistics["diverging"], max(wanted // 2, MIN_ESS))
        for name in (name for name in agreement.names if name in derived):
            levels = np.quantile(derived[name], [0.05, 0.5, 0.95]).tolist()
            for label, value in zip(("q05", "median", "q95"), levels, strict=True):
                record[f"posterior_{label}_{name}"] = value
        if "depletion" in derived:
            moves, said = of_depletion(built, vectors, derived["depletion"].ravel())
            record, remarks = record | moves, remarks + said
        return cls(vectors, derived, statistics, record, remarks)

    def annotate(self, fit: Fit) -> Fit:
        added = {name: (value, np.nan) for name, value in self.record.items()}
        return replace(fit, estimates=fit.estimates | added, flags=[*fit.flags, *self.remarks])


def derive(built: BuiltModel, vectors: Floats) -> dict[str, Floats]:
    """Each scalar quantity of `fits.csv` that varies, by chain and draw."""
    observed, rows = real_observations(built), vectors.reshape(-1, vectors.shape[-1])
    elements = {
        name for p in built.parameters.by_name.values() if p.labels is not None for name in p.names
    }
    with np.errstate(all="ignore"):
        parts = [quantities(built, piece, observed) for piece in pieces(built, rows.T)]
    scalars = (name for name in parts[0] if name not in elements)
    found = {name: np.concatenate([part[name] for part in parts]) for name in scalars}
    return {
        name: value.reshape(vectors.shape[:2])
        for name, value in found.items()
        if np.isfinite(value).all() and np.ptp(value) > 1e-9 * np.abs(value).max()
    }


def judged_series(
    built: BuiltModel, vectors: Floats, derived: Mapping[str, Floats]
) -> dict[str, Floats]:
    """What the chains must agree on."""
    free = dict(zip(built.parameters.names, np.moveaxis(vectors, -1, 0), strict=True))
    return {name: derived[name] for name in SUMMARISED if name in derived} | free


def judge(
    agreement: Agreement, diverging: NDArray[np.bool_], least: int = MIN_ESS
) -> tuple[dict[str, float], list[str]]:
    """The worst of each measure, by name, and a remark if any is bad."""
    names, r_hat, sizes, faults = agreement.names, agreement.r_hat, agreement.sizes, []
    if not r_hat.max() < MAX_R_HAT:
        faults.append(
            f"its chains disagree on {names[r_hat.argmax()]} (R-hat is {r_hat.max():.3f}, and "
            f"should be below {MAX_R_HAT})"
        )
    if not sizes.min() > least:
        faults.append(
            f"its effective sample size is {sizes.min():.0f} for {names[sizes.argmin()]}, and "
            f"should be above {least}"
        )
    if diverging.mean() > MANY_DIVERGED:
        faults.append(f"{diverging.sum()} of its {diverging.size} draws diverged")
    record = {
        "posterior_draws": diverging.size,
        "posterior_r_hat": r_hat.max(),
        "posterior_ess_bulk": agreement.bulk.min(),
        "posterior_ess_tail": agreement.tail.min(),
        "posterior_divergences": diverging.sum(),
    }
    remark = (
        f"The risks may be wrong, because the sample of plausible stocks failed its check: "
        f"{'; '.join(faults)}. Give priors to the parameters that the data hardly determine, or "
        f"raise {'target_acceptance' if diverging.mean() > MANY_DIVERGED else 'budget'} and draws "
        "under [model.sampler]."
    )
    return {name: float(value) for name, value in record.items()}, [remark] * bool(faults)
