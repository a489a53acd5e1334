"""One decision: call the rule, contain its failures, and apply the constraints."""

import functools
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mse._base.errors import InputError
from mse._base.plugins import describe
from mse._simulation.constraints import steps
from mse._simulation.observations import Floats, Observations, failures, part
from mse._simulation.state import joined, part_of
from mse._study.procedure import Procedure, Rule


class Decision(NamedTuple):
    """By replicate: the TAC, what the rule asked for, and whether it failed. `error` says why."""

    tac: Floats
    raw: Floats
    failed: NDArray[np.bool_]
    error: str | None


def decide(
    procedure: Procedure, obs: Observations, rule: Rule | None = None, *, trial: bool = False
) -> Decision:
    """The next TAC, in the closed loop and in real advice alike. A failure keeps the last one.

    `rule` saves loading the procedure's own again. In a `trial`, an `InputError` is let through.
    """
    call = functools.partial(rule or procedure.rule.load(), **procedure.parameters)
    with np.errstate(all="ignore"):
        raw = _contained(call, obs, trial)
        *_, (_, tac) = steps(procedure.management, raw, obs)
    failed = ~np.isfinite(raw)
    if not failed.any():
        return Decision(tac, raw, failed, None)
    error = failures(obs)[0] if failures(obs) else "it returned NaN or infinity"
    return Decision(np.where(failed, obs.last_tac, tac), raw, failed, error)


def require_own_data(procedure: Procedure, obs: Observations, tac: Floats) -> None:
    """Refuse a rule that mixes the replicates, as one does whose mean or sum lacks `axis=1`.

    The sign is a (year, replicate) `tac` that wanders, and is yet the same in every replicate. Only
    then is the rule called again, on `obs`, to make sure.
    """
    if tac.shape[1] < 2 or obs.state or (tac[-1] != tac[-1, 0]).any():
        return
    with np.errstate(all="ignore"):
        steps = np.diff(tac[:, 0]), np.diff(np.log(tac[:, 0]))
    if min(np.unique(step.round(9)).size for step in steps) < 4:
        return
    first, again, alone = (
        decide(procedure, each).raw[0] for each in (obs, obs, part(obs, slice(0, 1), {}))
    )
    if first == again and abs(first - alone) > 1e-9 * abs(first):
        raise InputError(
            f"Procedure '{procedure.name}': its TAC for one replicate depends on the data of the "
            "others. Arrays are replicate by year, so a mean or a sum needs axis=1."
        )


def per_replicate(rule: Rule) -> Rule:
    """Adapt a rule that is written for one replicate.

    It then sees `last_tac` as a number, catches and indices by year alone, and a `state` of its
    own, and it returns a number. This is far slower than a rule that takes all replicates at once.
    """

    @functools.wraps(rule)
    def for_all(obs: Observations, **parameters: Any) -> Floats:
        count = len(obs.last_tac)
        if "each" not in obs.state:
            obs.state["each"] = _Each({} for _ in range(count))
        tac = np.full(count, np.nan)
        for row, state in enumerate(obs.state["each"]):
            try:
                tac[row] = rule(part(obs, row, state), **parameters)
            except Exception as error:
                obs.explain_failure(describe(error))
        return tac

    return for_all


class _Each(list[dict[str, Any]]):
    """Each replicate's own state. Its rule never raises, so it needs no copy to go back to."""

    def __deepcopy__(self, memo: dict[int, Any]) -> "_Each":
        return self


def _contained(call: Rule, obs: Observations, trial: bool = False) -> Floats:
    """The rule's answer, with NaN in just those replicates that make it raise.

    After an exception the rule is called again on ever smaller parts, so that a replicate's fate
    does not depend on which others share its block.
    """
    count, before = len(obs.last_tac), part_of(obs.state, slice(None), len(obs.last_tac))
    try:
        return _as_tac(call(obs), count)
    except Exception as error:
        if trial and isinstance(error, InputError):
            raise
        if count == 1:
            obs.explain_failure(describe(error))
    obs.state.clear()
    obs.state.update(before)
    if count == 1:
        return np.full(1, np.nan)
    size = -(-count // 16)
    spans = [slice(start, min(start + size, count)) for start in range(0, count, size)]
    parts = [part(obs, span, part_of(before, span, count)) for span in spans]
    answers = [_contained(call, each) for each in parts]
    sizes, worked = zip(*((a.size, bool(np.isfinite(a).any())) for a in answers), strict=True)
    obs.state.update(joined([each.state for each in parts], sizes, worked))
    return np.concatenate(answers)


def _as_tac(answer: Any, count: int) -> Floats:
    if answer is None:
        raise TypeError("the rule returned nothing")
    tac = np.ma.filled(answer, np.nan) if np.ma.isMaskedArray(answer) else answer
    tac = np.asarray(tac).astype(np.float64, casting="same_kind", copy=False)
    if tac.shape not in ((), (count,)):
        raise ValueError(f"the rule returned shape {tac.shape}, not one TAC for each replicate")
    return tac if tac.ndim else np.full(count, tac)
