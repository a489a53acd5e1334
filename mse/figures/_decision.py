"""Which procedures meet the objectives, and which are dominated."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from mse._results.compare import Difference, margin, rounding
from mse._study.schema import Objective
from mse.figures._run import BIOMASS, CATCH, RISK, STABILITY, Run, View


class Standing(NamedTuple):
    """One procedure on one statistic. `met` is None with no objective, or no value."""

    value: float
    met: bool | None
    close: bool
    """Whether the objective's limit lies within the value's 95% Monte Carlo interval."""
    tuned: bool = False
    """Whether it is on the limit because it was tuned to it. That is met, and in no doubt."""

    @property
    def sign(self) -> str:
        """What follows the value, so that nothing rests on colour alone."""
        return (
            {True: " ✓", False: " ✗", None: ""}[self.met] + "?" * self.close + " tuned" * self.tuned
        )


def verdict(*judged: Standing) -> Literal["met", "missed", "close", ""]:
    """Of the objectives together. It is empty if there are none, or one does not apply."""
    if any(each.met is False and not each.close for each in judged):
        return "missed"
    if not judged or any(each.met is None for each in judged):
        return ""
    return "close" if any(each.close for each in judged) else "met"


def standings(run: Run, view: View, statistic: str) -> list[Standing]:
    """By procedure."""
    values = run.values(view, statistic)
    if (objective := run.objectives.get(statistic)) is None:
        return [Standing(value, None, False) for value in values.tolist()]
    replicates = int(run.attributes["replicates"])
    reach = margin(run.values(view, statistic, "mc_se"), replicates)
    if run.is_chance(statistic) and not run.attributes["deterministic"]:
        # What never happened in n replicates, or always did, could still have a chance of 3 / n.
        effective = replicates / sum(weight**2 for weight in view.weights.values())
        reach = np.where(reach > 0, reach, 3 / effective)
    limits = [limit for limit in (objective.min, objective.max) if limit is not None]
    targets = run.tuned if view is run.main and run.models else {}
    found = []
    for name, value, within in zip(run.procedures, values.tolist(), reach.tolist(), strict=True):
        if targets.get((name, statistic)) in limits:
            found.append(Standing(value, True, False, tuned=True))
        else:
            met = None if np.isnan(value) else objective.is_met(value)
            found.append(Standing(value, met, any(abs(value - each) < within for each in limits)))
    return found


def closed(run: Run, view: View) -> list[str]:
    """The procedures that never open the fishery. They are yardsticks, and no candidates."""
    years, shut = set(run.scores.year.values.tolist()), run.values(view, "closures")
    found = []
    for name, share, catch in zip(run.procedures, shut, run.values(view, CATCH), strict=True):
        agreed = run.study["resolved"]["procedures"][name]["management"].get("agreed_tacs", {})
        its_own = len(years - {int(year) for year, tac in agreed.items() if tac}) / len(years)
        if catch == 0 or share >= its_own - 1e-9 > 0:
            found.append(name)
    return found


def risk_statistic(run: Run, view: View) -> str:
    """The risk that the objectives name, or else the usual one, or else what can stand for it."""
    named = [n for n, limits in run.objectives.items() if run.is_chance(n) and limits.min is None]
    known = (name for name in [*named, RISK] if run.applies(view, name))
    return next(known, BIOMASS)


def criteria(run: Run, view: View) -> list[str]:
    """The objectives' statistics, then risk, biomass, catch and stability.

    Biomass is always there, since a risk of none or of 100% hides what fishing less gains.
    """
    names = [*run.objectives, risk_statistic(run, view), BIOMASS, CATCH, STABILITY]
    return list(dict.fromkeys(names))


def dominated_by(run: Run, view: View) -> dict[str, dict[str, bool]]:
    """For each procedure, those that are no worse on any of the criteria and better on one.

    With each goes whether that is in doubt. Under the main view, whose paired errors are known, a
    difference that is too close to call counts as a tie, and raises the doubt; but a miss never
    ties with an objective that is met. Two that were tuned alike tie beyond doubt. A closed
    fishery takes no part.
    """
    if not (names := [name for name in criteria(run, view) if run.applies(view, name)]):
        return {name: {} for name in run.procedures}
    merit = np.array([merit_of(run, view, name) for name in names])
    gain = merit[:, None, :] - merit[:, :, None]
    units = [[run.statistics[name].units] for name in names]
    gain[np.abs(gain) <= rounding(merit, units)[:, :, None]] = 0
    close, alike = np.zeros((2, *gain.shape), bool)
    if view is run.main:
        verdicts = np.moveaxis(run.comparison.on(names).verdict, -1, 0)
        close, alike = verdicts == Difference.TOO_CLOSE, verdicts == Difference.TUNED
    met = np.array([[bool(each.met) for each in standings(run, view, name)] for name in names])
    gain[(close | alike) & (met[:, :, None] == met[:, None, :])] = 0
    beaten = (gain >= 0).all(axis=0) & (gain > 0).any(axis=0)
    apart = run.places([*run.unscored, *closed(run, view)])
    beaten[apart] = beaten[:, apart] = False
    doubted = close.any(axis=0).tolist()
    return {
        name: {run.procedures[o]: doubted[one][o] for o in np.flatnonzero(beaten[one]).tolist()}
        for one, name in enumerate(run.procedures)
    }


class Tally(NamedTuple):
    some: int
    of: int

    def __str__(self) -> str:
        return f"{self.some} of {self.of}"


def passes(run: Run, models: Sequence[str]) -> dict[str, Tally]:
    """By procedure, the models in which it meets every objective.

    Models to which an objective does not apply are left out. With none left, this is empty.
    """
    views = [run.views[om] for om in models if run.objectives]
    met = [
        [[bool(each.met) for each in standings(run, view, name)] for name in run.objectives]
        for view in views
        if all(run.applies(view, name) for name in run.objectives)
    ]
    if not met:
        return {}
    counts = np.all(met, axis=1).sum(axis=0)
    return {name: Tally(int(n), len(met)) for name, n in zip(run.procedures, counts, strict=True)}


def limits_text(objective: Objective, units: str) -> str:
    """Such as "at most 10%"."""
    low, high = (
        None if limit is None else f"{100 * limit:,g}%" if units == "share" else f"{limit:,.10g}"
        for limit in (objective.min, objective.max)
    )
    return f"{low} to {high}" if low and high else f"at least {low}" if low else f"at most {high}"


def merit_of(run: Run, view: View, name: str) -> np.ndarray:
    """Higher is better. An objective sets the direction; within a range, all are equally good."""
    values, objective = run.values(view, name), run.objectives.get(name)
    if objective is None:
        return values if run.statistics[name].better == "higher" else -values
    if objective.min is not None and objective.max is not None:
        return -np.abs(values - np.clip(values, objective.min, objective.max))
    return values if objective.max is None else -values
