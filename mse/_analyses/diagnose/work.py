"""Share the refits of every distinct fit among workers, and gather their tables."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from mse._analyses.diagnose import profiles, restarts, retrospective, self_test
from mse._analyses.diagnose.refit import Refitter, Rows
from mse._base.workers import Workers
from mse._conditioning.fitting.fit import Fit
from mse._conditioning.fitting.observations import observed_and_fitted
from mse._study.operating_model import OperatingModel

Work = Callable[[Refitter], Rows]

COLUMNS = {
    "restarts": restarts.COLUMNS,
    "profiles": profiles.COLUMNS,
    "peels": retrospective.PEEL_COLUMNS,
    "hindcasts": retrospective.HINDCAST_COLUMNS,
    "self_test": self_test.COLUMNS,
}
REFITS_IN_A_TASK = 10

_compiled: dict[str, Refitter] = {}
"""The model that this process refitted last. Tasks come model by model."""


@dataclass(frozen=True)
class Thoroughness:
    """How much of each diagnostic to do. `profile` names parameters; None takes the usual ones."""

    restarts: int
    peels: int
    simulations: int
    profile: Sequence[str] | None
    seed: int


def tables_of(
    models: Sequence[OperatingModel],
    fits: Mapping[str, Fit],
    effort: Thoroughness,
    workers: Workers,
) -> dict[str, dict[str, pd.DataFrame]]:
    """Each model's tables. Their rows are in one order, whichever task finishes first."""
    tasks = {
        f"{label} of '{om.name}'": (om, fits[om.name], work)
        for om in models
        for label, work in _plan(om, fits[om.name], effort)
    }
    done = dict(workers.map(_do, tasks, "Diagnosing", uses_jax=True))
    _compiled.clear()
    tables = {}
    for om in models:
        mine = [done[label] for label, task in tasks.items() if task[0] is om]
        with np.errstate(all="ignore"):
            observations = observed_and_fitted(om.built, fits[om.name].mode)
        tables[om.name] = {"residuals": observations} | {
            name: pd.DataFrame(
                [row for rows in mine for row in rows.get(name, [])], columns=columns
            )
            for name, columns in COLUMNS.items()
        }
    return tables


def _plan(om: OperatingModel, fit: Fit, effort: Thoroughness) -> Iterator[tuple[str, Work]]:
    """An unsound fit is no truth to simulate from or to compare peels with."""
    if not om.built.parameters.names or not np.isfinite(fit.estimates["nll_total"][0]):
        return
    for label, numbers in _batches("restarts", effort.restarts):
        yield label, partial(restarts.restart, seed=effort.seed, numbers=numbers)
    for name in profiles.profiled(om.built, effort.profile):
        yield f"the profile over {name}", partial(profiles.profile, name=name)
    if fit.problem:
        return
    if effort.peels:
        yield "the peels", partial(retrospective.peel, peels=effort.peels)
    for label, numbers in _batches("simulations", effort.simulations):
        yield label, partial(self_test.simulate_and_refit, seed=effort.seed, numbers=numbers)


def _batches(noun: str, count: int) -> Iterator[tuple[str, range]]:
    for start in range(0, count, REFITS_IN_A_TASK):
        numbers = range(1, count + 1)[start : start + REFITS_IN_A_TASK]
        yield f"{noun} {numbers[0]} to {numbers[-1]}", numbers


def _do(task: tuple[OperatingModel, Fit, Work]) -> Rows:
    om, fit, work = task
    if (refitter := _compiled.get(om.fit_key)) is None:
        _compiled.clear()
        refitter = _compiled[om.fit_key] = Refitter(om.built, fit)
    with np.errstate(all="ignore"):
        return work(refitter)
