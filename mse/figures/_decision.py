"""Which procedures meet the objectives, and which are dominated."""

from typing import NamedTuple

import numpy as np

from mse._statistics.compare import ROUNDING, margin
from mse._study.schema import Objective
from mse.figures._run import Run, View

CATCH, STABILITY = "mean_catch", "tac_change"
RISK, BIOMASS = "risk_at_least_once", "median_biomass_ratio"


class Standing(NamedTuple):
    """One procedure on one statistic. `met` is None with no objective, or no value."""

    value: float
    met: bool | None
    close: bool
    """Whether the objective's limit lies within the value's 95% Monte Carlo interval."""


def standings(run: Run, view: View, statistic: str) -> list[Standing]:
    """By procedure."""
    values = run.values(view, statistic)
    if (objective := run.objectives.get(statistic)) is None:
        return [Standing(value, None, False) for value in values.tolist()]
    replicates = int(run.attributes["replicates"])
    reach = margin(run.values(view, statistic, "mc_se"), replicates)
    if statistic.startswith("risk_") and not run.attributes["deterministic"]:
        # What never happened in n replicates, or always did, could still have a chance of 3 / n.
        effective = replicates / sum(weight**2 for weight in view.weights.values())
        reach = np.where(reach > 0, reach, 3 / effective)
    limits = [limit for limit in (objective.min, objective.max) if limit is not None]
    return [
        Standing(
            value,
            None if np.isnan(value) else objective.is_met(value),
            any(abs(value - limit) < within for limit in limits),
        )
        for value, within in zip(values.tolist(), reach.tolist(), strict=True)
    ]


def risk_statistic(run: Run, view: View) -> str:
    """The risk that the objectives name, or else the usual one, or else what can stand for it."""
    named = [name for name in run.objectives if name.startswith("risk_")]
    known = (name for name in [*named, RISK] if not np.isnan(run.values(view, name)).all())
    return next(known, BIOMASS)


def criteria(run: Run, view: View) -> list[str]:
    """The objectives' statistics (with none, biomass), then risk, catch and stability."""
    names = [*(run.objectives or [BIOMASS]), risk_statistic(run, view), CATCH, STABILITY]
    return list(dict.fromkeys(names))


def dominated_by(run: Run, view: View) -> list[list[int]]:
    """For each procedure, those that are no worse on any of the criteria, and better on one."""
    merit = np.array([_merit(run, view, name) for name in criteria(run, view)])
    merit = merit[~np.isnan(merit).all(axis=1)]
    gain = merit[:, None, :] - merit[:, :, None]
    rounding = ROUNDING * np.abs(merit[:, :, None])
    beaten = (gain >= -rounding).all(axis=0) & (gain > rounding).any(axis=0)
    return [np.flatnonzero(row).tolist() for row in beaten]


def limits_text(objective: Objective, units: str) -> str:
    """Such as "at most 10%"."""
    low, high = (
        None if limit is None else f"{100 * limit:,g}%" if units == "share" else f"{limit:,.10g}"
        for limit in (objective.min, objective.max)
    )
    return f"{low} to {high}" if low and high else f"at least {low}" if low else f"at most {high}"


def _merit(run: Run, view: View, name: str) -> np.ndarray:
    """Higher is better. An objective sets the direction; within a range, all are equally good."""
    values, objective = run.values(view, name), run.objectives.get(name)
    if objective is None:
        return values if run.statistics[name].better == "higher" else -values
    if objective.min is not None and objective.max is not None:
        return -np.abs(values - np.clip(values, objective.min, objective.max))
    return values if objective.max is None else -values
