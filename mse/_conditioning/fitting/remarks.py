"""What a reader should know about a fit, and about draws that are made around it."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from mse._base.errors import StudyWarning
from mse._conditioning.fitting.fit import Fit, listed
from mse._study.operating_model import Uncertainty
from mse.modelling._built import BuiltModel

if TYPE_CHECKING:
    import pandas as pd

FAITHFUL = 0.5
"""The effective share of reweighted draws from the Hessian, below which they are far off."""


def remarks(fit: Fit) -> list[str]:
    return [*([f"No sound fit: {fit.problem}."] if fit.problem else []), *fit.flags]


def with_caveats(fit: Fit, built: BuiltModel, uncertainty: Uncertainty) -> Fit:
    """For a model that is not sampled: what its draws miss, which a sample would have shown."""
    parameters, flags, estimates = built.parameters, [], fit.estimates
    names, errors = np.array(parameters.names), np.sqrt(np.diag(fit.covariance))
    if (held := np.array([f"on_bound_{name}" in estimates for name in names], bool)).any():
        flags.append(
            f"On a bound: the best fit puts {listed(names[held])} at the edge of the range that is "
            "allowed, and every replicate keeps that value, however little the data say of it."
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


def warn_of(remarks_by_model: Mapping[str, Sequence[str]]) -> None:
    """One warning for each remark, naming every model that it applies to."""
    concerned: dict[str, list[str]] = {}
    for name, made in remarks_by_model.items():
        for remark in made:
            concerned.setdefault(remark, []).append(name)
    for remark, names in concerned.items():
        warnings.warn(f"{', '.join(names)}: {remark}", StudyWarning, stacklevel=2)


def fits_table(fits: Mapping[str, Fit]) -> "pd.DataFrame":
    import pandas as pd

    rows = [(om, name, *pair) for om, fit in fits.items() for name, pair in fit.estimates.items()]
    return pd.DataFrame(rows, columns=["om", "quantity", "estimate", "se"])
