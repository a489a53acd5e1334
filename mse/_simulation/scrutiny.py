"""Hold a rule, once it has been projected, to what only a second look can show."""

import pickle
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from importlib.metadata import distribution

import numpy as np
from numpy.typing import NDArray

from mse._base.errors import InputError, MajorRemark
from mse._base.plugins import Plugin
from mse._simulation.answers import TAC
from mse._simulation.decision import Decision, assessing, decision_of, ready
from mse._simulation.observations import Observations, part
from mse._simulation.state import part_of
from mse._study.management import Constraints
from mse._study.procedure import Procedure

Decisions = Sequence[tuple[Observations, Decision]]

TOLERANCE = 1e-6
"""Of the TAC. A solver that stops when all its replicates have converged stays within it."""


def is_repeatable(procedure: Procedure, decisions: Decisions) -> bool:
    """Make every decision again for parts of the block: each half, and three replicates alone.

    Any mean, sum, extreme or test over the replicates then comes out differently, and stops the
    run. A rule that differs even on the whole block depends on something that it is not shown.
    The built-in rules are held to this by their tests instead.
    """
    if not decisions or all(plugin.target in _built_in() for plugin, _ in procedure.code):
        return True
    last, count = decisions[-1][0], len(decisions[-1][0].last_tac)
    spans = [slice(0, count // 2), slice(count // 2, count)] if count > 1 else [slice(0, 1)]
    if all(getattr(plugin.load(), "one_at_a_time", False) for plugin, _ in procedure.code):
        spans = [slice(0, 1)]
    elif count > 1:
        level = np.nan_to_num(last.recent_mean(5))
        spans += [slice(row, row + 1) for row in {0, int(level.argmin()), int(level.argmax())}]
    if all(_agrees(procedure, decisions, span) for span in spans):
        return True
    if not _agrees(procedure, decisions, slice(0, count)):
        return False
    raise InputError(
        f"Procedure '{procedure.name}': its TAC for one replicate depends on the data of the "
        "others. Arrays are replicate by year, so the likely slip is a mean, sum, max, min, any "
        "or all without axis=1."
    )


def locked_shut(procedure: Procedure, decisions: Decisions, count: int) -> NDArray[np.bool_]:
    """The replicates whose fishery is closed, and which nothing in the data could reopen.

    Either a limit holds the TAC at zero, or the rule multiplies the last TAC.
    """
    management = procedure.management
    if decisions and procedure.quotas:
        own = ((quota, decisions[-1][1].parts[quota.fleets]) for quota in procedure.quotas)
        return np.any([locked_shut(q, [(d.seen, d)], count) for q, d in own if d.seen], axis=0)
    if not decisions or management.reopening_tac or management.min_tac:
        return np.zeros(count, bool)
    obs, decision = decisions[-1]
    closed = (obs.last_tac == 0) & (decision.tac == 0) & (decision.kind == TAC)
    if management.max_increase is not None or not (closed & (decision.raw == 0)).any():
        return closed & (management.max_increase is not None)
    with ready(procedure, spared) as call:
        ajar = replace(
            obs, last_tac=obs.last_tac + closed, state=part_of(obs.state, slice(None), count)
        )
        return closed & (decision.raw == 0) & (decision_of(call, Constraints(), ajar).raw > 0)


def first_failure(decisions: Decisions) -> str:
    return next((decision.error for _, decision in decisions if decision.error), "")


def sets_effort(decisions: Decisions) -> bool:
    return any(((decision.kind != TAC) & ~decision.failed).any() for _, decision in decisions)


def never_worked(name: str, cause: str) -> str:
    """What is said of a procedure whose rule failed at every decision of every replicate."""
    return MajorRemark(
        f"Procedure '{name}' is not scored, since its rule failed in 100% of decisions: "
        f"{cause.rstrip('.')}. Mend the rule; mse advise tries it on the real data."
    )


def effort_unheld(name: str, limits: str) -> str:
    """What is said of a procedure that sets effort, and has these `limits` on its TAC."""
    return MajorRemark(
        f"Procedure '{name}' sets effort, and limits on the TAC ({limits}) do not hold effort or "
        "the catch that it takes. Limit F in the rule, or have it return a TAC. If no limit is "
        f"meant, set each to false under [procedures.{name}]."
    )


def _agrees(procedure: Procedure, decisions: Decisions, span: slice) -> bool:
    """A replicate that has failed is excused: its state is then partly that of the others."""
    state: dict[str, object] = {}
    sound = np.ones(span.stop - span.start, bool)
    if procedure.estimator and procedure.estimator.code.target in _built_in():
        procedure = replace(procedure, estimator=None)  # Its assessments stand as they were made.
    with ready(procedure, spared) as call, assessing(procedure, spared) as assess:
        for obs, decision in decisions:
            again = decision_of(call, Constraints(), assess(part(obs, span, state)))
            sound &= ~decision.failed[span] & ~again.failed
            both = [
                (decision.parts[g], now) for g, now in again.parts.items() if g in decision.parts
            ]
            for first, second in [(decision, again), *both]:
                before = first.raw[span]
                scale = np.abs(before) + obs.last_tac[span] * (first.kind[span] == TAC)
                if (np.abs(second.raw[sound] - before[sound]) > TOLERANCE * scale[sound]).any():
                    return False
    return True


def spared(plugin: Plugin) -> Plugin:
    """A function that was given from Python is copied, so that any log that it keeps is spared."""
    import cloudpickle

    with suppress(Exception):
        return plugin if plugin.given is None else pickle.loads(cloudpickle.dumps(plugin))
    return plugin


@cache
def _built_in() -> set[str]:
    return {point.value for point in distribution("fishery-mse").entry_points}
