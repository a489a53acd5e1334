"""The record of one fit, and the work that makes it."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from mse._conditioning.fitting.choice import derivatives_of
from mse._conditioning.fitting.derivatives import ComplexStep, Derivatives
from mse._conditioning.fitting.estimates import Estimates, estimate
from mse._conditioning.fitting.normal import approximate
from mse._conditioning.fitting.objective import CAP_WARNING, losses, real_observations, total_loss
from mse.modelling._built import BuiltModel


@dataclass(frozen=True)
class Fit:
    """The arrays are over the free parameters, on their scale of estimation.

    `problem` says why the fit has not converged, if it has not. `flags` are what else a reader
    should know. `centre` is what normal draws are made about, and `effective_share` is near one if
    they are like the posterior.
    """

    mode: NDArray[np.float64]
    centre: NDArray[np.float64]
    hessian: NDArray[np.float64]
    covariance: NDArray[np.float64]
    estimates: Estimates
    problem: str | None
    flags: list[str]
    effective_share: float = np.nan

    def flagged(self, flags: list[str]) -> "Fit":
        return replace(self, flags=[*self.flags, *flags])


def fit_model(built: BuiltModel, objective: Derivatives | None = None) -> Fit:
    """Fit by posterior mode."""
    from mse._conditioning.fitting.optimiser import Optimum, find_mode

    real = real_observations(built)
    if built.parameters.names:
        optimum, restarts = find_mode(objective := objective or derivatives_of(built))
        if isinstance(objective, ComplexStep) and not objective.holds_at(optimum.vector):
            optimum, restarts = find_mode(objective := derivatives_of(built, optimum.vector))
    else:
        empty, none = np.zeros(0), np.zeros(0, bool)
        value = float(total_loss(built, empty[:, None], real)[0])
        optimum, restarts = Optimum(empty, value, np.zeros((0, 0)), none, none, None), 0
    mode, covariance, names = optimum.vector, optimum.covariance, np.array(built.parameters.names)
    parts = losses(built, mode[:, None], real)
    history = built.model.reconstruct(built.parameters.values(mode[:, None]), None)
    cap_usage = history.years.cap_usage[:, 0]
    record = {
        **{f"nll_{name}": float(loss[0]) for name, loss in parts.items()},
        "nll_total": optimum.value,
        "cap_usage": float(cap_usage.max()),
        "converged": float(optimum.converged),
        "restarts": float(restarts),
        "parameters_on_bound": float(optimum.on_bound.sum()),
        **{f"on_bound_{name}": 1.0 for name in names[optimum.on_bound]},
    }
    estimates = estimate(built, mode, covariance, real)
    estimates |= {name: (value, np.nan) for name, value in record.items()}

    problem = None
    if not optimum.converged:
        problem = (
            f"{optimum.problem} after {restarts} restarts. The parameters at fault are "
            f"{listed(names[optimum.at_fault])}: fix them or give them priors under "
            "[model.parameters]"
        )
    elif cap_usage.max() > 1:
        problem = (
            f"it cannot take the real catches of {listed(built.model.data.years[cap_usage > 1])}"
        )
    flags = _flags(built, optimum.on_bound, cap_usage)
    centre, share = mode, np.nan
    if objective and not problem and covariance.any():
        centre, share = approximate(objective, mode, covariance)
    return Fit(mode, centre, optimum.hessian, covariance, estimates, problem, flags, share)


def _flags(
    built: BuiltModel,
    on_bound: NDArray[np.bool_],
    cap_usage: NDArray[np.float64],
) -> list[str]:
    names, flags = np.array(built.parameters.names), []
    if (runaway := on_bound & built.parameters.on_log_scale).any():
        flags.append(
            f"The data cannot determine {listed(names[runaway])}: the best fit is on a bound, and "
            "the results rest on it. Fix the value or give a prior under [model.parameters]."
        )
    if (capped := built.model.data.years[cap_usage > CAP_WARNING]).size:
        flags.append(
            f"The cap on harvest binds in {listed(capped)}, and so sets the stock's size. Check "
            "those catches, and give the stock's size a prior under [model.parameters]."
        )
    return flags


def listed(items: NDArray[np.generic], most: int = 8) -> str:
    more = f" and {items.size - most} more" if items.size > most else ""
    return ", ".join(map(str, items[:most])) + more
