"""What a reader should know about a fit, and about draws that are made around it."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from mse._base.errors import MajorRemark, MinorRemark, about, by_remark, warn, worst_first
from mse._conditioning.fitting.fit import Fit, listed
from mse._study.operating_model import OperatingModel, Uncertainty
from mse.modelling import Index
from mse.modelling._built import BuiltModel

if TYPE_CHECKING:
    import pandas as pd

FAITHFUL = 0.5
"""The effective share of reweighted draws from the Hessian, below which they are far off."""
POOR_FIT_SD = 0.3
"""An index whose log residuals spread more widely than this is flagged as poorly fitted."""


def remarks(fit: Fit, built: BuiltModel) -> list[str]:
    """Of the fit and of the model itself, worst first."""
    unsound = [MajorRemark(f"No sound fit: {fit.problem}.")] if fit.problem else []
    return worst_first([*unsound, *fit.flags, *built.model.remarks(), *_of_indices(fit, built)])


def _of_indices(fit: Fit, built: BuiltModel) -> Iterator[str]:
    """Where nothing is estimated, a poor fit only makes the simulated index noisy."""
    for index in (source for source in built.sources if isinstance(source, Index)):
        spread = fit.estimates.get(f"sigma_{index.name}", (np.nan,))[0]
        poor = f"Poor fit to index '{index.name}': the residual SD is {spread:.2f}."
        if spread > POOR_FIT_SD and built.parameters.names:
            yield f"{poor} Look at its residuals with mse diagnose, and try a trial without it."
        elif spread > POOR_FIT_SD:
            yield MinorRemark(f"{poor} Rules that follow it meet that much noise.")
        elif spread <= index.min_sd * (1 + 1e-9):
            yield MinorRemark(
                f"The residual SD of index '{index.name}' is on its floor, {spread:g}. If the "
                "index is noisier than that, raise min_index_sd."
            )


def with_caveats(fit: Fit, built: BuiltModel, uncertainty: Uncertainty) -> Fit:
    """For a model that is not sampled: what its draws miss, which a sample would have shown."""
    parameters, flags, estimates = built.parameters, [], fit.estimates
    names, errors = np.array(parameters.names), np.sqrt(np.diag(fit.covariance))
    if (held := np.array([f"on_bound_{name}" in estimates for name in names], bool)).any():
        flags.append(
            f"On a bound: the best fit puts {listed(names[held])} at the edge of the range that is "
            "allowed, and every replicate keeps that value, however little the data say of it. "
            "Widen the bounds or give a prior under [model.parameters], or sample the posterior."
        )
    vague = (errors > (parameters.upper - parameters.lower) / 2) | (
        parameters.on_log_scale & (errors > 1)
    )
    if vague.any():
        flags.append(
            f"The data hardly determine {listed(names[vague])}. Fix them or give them priors "
            "under [model.parameters]."
        )
    if uncertainty == "hessian" and np.isfinite(fit.effective_share):
        estimates = estimates | {"hessian_effective_share": (fit.effective_share, np.nan)}
        if fit.effective_share < FAITHFUL:
            flags.append(
                'The risks may be wrong: uncertainty = "hessian" is a shortcut, and here its '
                "stocks differ from those that the data support. Remove that line to sample the "
                "posterior."
            )
    return replace(fit, estimates=estimates, flags=[*flags, *fit.flags])


def warn_of(fits: Mapping[OperatingModel, Fit]) -> None:
    """One warning for each remark, naming the first model of each fit that it applies to."""
    made, said = {}, set()
    for om, fit in fits.items():
        made[om.name] = [r for r in remarks(fit, om.built) if (om.fit_key, r) not in said]
        said |= {(om.fit_key, remark) for remark in made[om.name]}
    warn(about(", ".join(names), remark) for remark, names in by_remark(made).items())


def fits_table(fits: Mapping[str, Fit]) -> "pd.DataFrame":
    import pandas as pd

    rows = [(om, name, *pair) for om, fit in fits.items() for name, pair in fit.estimates.items()]
    return pd.DataFrame(rows, columns=["om", "quantity", "estimate", "se"])
