"""One decision: call the rule, contain its failures, and apply the constraints."""

import copy
import functools
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mse._errors import InputError
from mse._plugins import describe
from mse._projection.observations import Floats, Observations

if TYPE_CHECKING:
    from mse._study.procedure import Procedure

Rule = Callable[..., Any]


class Decision(NamedTuple):
    """By replicate: the TAC, what the rule asked for, and whether it failed. `error` says why."""

    tac: Floats
    raw: Floats
    failed: NDArray[np.bool_]
    error: str | None


def decide(
    procedure: "Procedure", obs: Observations, rule: Rule | None = None, *, trial: bool = False
) -> Decision:
    """The next TAC, in the closed loop and in real advice alike. A failure keeps the last one.

    `rule` saves loading the procedure's own again. In a `trial`, an `InputError` is let through.
    """
    call = functools.partial(rule or procedure.rule.load(), **procedure.parameters)
    with np.errstate(all="ignore"):
        raw = _contained(call, obs, trial)
        *_, (_, tac) = procedure.management.steps(raw, obs)
    failed = ~np.isfinite(raw)
    if not failed.any():
        return Decision(tac, raw, failed, None)
    error = obs._errors[0] if obs._errors else "it returned NaN or infinity"
    return Decision(np.where(failed, obs.last_tac, tac), raw, failed, error)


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
                tac[row] = rule(obs._part(row, state), **parameters)
            except Exception as error:
                obs._errors.append(describe(error))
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
    count, before = len(obs.last_tac), copy.deepcopy(obs.state) if obs.state else {}
    try:
        return _as_tac(call(obs), count)
    except Exception as error:
        if trial and isinstance(error, InputError):
            raise
        if count == 1:
            obs._errors.append(describe(error))
    obs.state.clear()
    obs.state.update(before)
    if count == 1:
        return np.full(1, np.nan)
    size = -(-count // 16)
    spans = [slice(start, min(start + size, count)) for start in range(0, count, size)]
    parts = [obs._part(span, _state_of(before, span, count)) for span in spans]
    answers = [_contained(call, part) for part in parts]
    obs.state.update(_joined_state(parts, answers))
    return np.concatenate(answers)


def _as_tac(answer: Any, count: int) -> Floats:
    if answer is None:
        raise TypeError("the rule returned nothing")
    tac = np.ma.filled(answer, np.nan) if np.ma.isMaskedArray(answer) else answer
    tac = np.asarray(tac).astype(np.float64, casting="same_kind", copy=False)
    if tac.shape not in ((), (count,)):
        raise ValueError(f"the rule returned shape {tac.shape}, not one TAC for each replicate")
    return tac if tac.ndim else np.full(count, tac)


def _by_replicate(value: Any, count: int) -> bool:
    return isinstance(value, np.ndarray) and value.shape[:1] == (count,)


def _state_of(state: dict[str, Any], span: slice, count: int) -> dict[str, Any]:
    return {k: copy.deepcopy(v[span] if _by_replicate(v, count) else v) for k, v in state.items()}


def _joined_state(parts: list[Observations], answers: list[Floats]) -> dict[str, Any]:
    """The parts' states as one. A part that failed before it set an array holds NaN there.

    What is not by replicate, such as a count of years, comes from a part that did not fail.
    """
    worked_last = np.argsort([np.isfinite(answer).any() for answer in answers], kind="stable")
    latest = {key: parts[number] for number in worked_last for key in parts[number].state}
    joined = {}
    for key, holder in latest.items():
        joined[key] = value = holder.state[key]
        if _by_replicate(value, len(holder.last_tac)):
            unset = [np.full((len(part.last_tac), *value.shape[1:]), np.nan) for part in parts]
            pieces = [part.state.get(key, gap) for part, gap in zip(parts, unset, strict=True)]
            joined[key] = np.concatenate(pieces)
    return joined
