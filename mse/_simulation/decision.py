"""One decision: call the rule, contain its failures, and apply the constraints."""

import functools
import reprlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mse._base.errors import InputError
from mse._base.failures import FAILURE, describe
from mse._simulation.constraints import bounds, steps
from mse._simulation.observations import Floats, Observations, failures, part
from mse._simulation.state import copied, joined, part_of
from mse._study.management import Constraints
from mse._study.procedure import Procedure, Rule

TAC, HARVEST_RATE, SHARE_OF_F_MSY = range(3)
"""The kinds of answer that a rule can give."""

WRONG_KIND = "A rule must return a number for each replicate, or mse.Effort of one."
"""How the cause of a failure ends if the answer could never be a TAC, whatever the data."""

Call = Callable[[Observations], Any]


class Effort(NamedTuple):
    """What a rule returns to control effort: the fleet fishes at `f`, and the catch follows.

    `f` is a number, or one for each replicate: the family's harvest rate or, with `of_f_msy`, a
    share of the true F_MSY. No limit on the TAC applies.
    """

    f: ArrayLike
    of_f_msy: bool = False


class Decision(NamedTuple):
    """By replicate: the TAC, what the rule asked for, and whether it failed. `error` says why.

    Where `kind` is not TAC, `raw` is an effort, and `tac` means nothing.
    """

    tac: Floats
    raw: Floats
    failed: NDArray[np.bool_]
    error: str | None
    kind: NDArray[np.int8]


@contextmanager
def ready(procedure: Procedure) -> Iterator[Call]:
    """The rule with its control values, neither of which holds anything from an earlier use."""
    with procedure.rule.fresh(procedure.parameters) as rule:
        yield with_values(rule, procedure)


def with_values(rule: Rule, procedure: Procedure) -> Call:
    return functools.partial(rule, **{k: copied(v) for k, v in procedure.parameters.items()})


def decide(procedure: Procedure, obs: Observations, *, trial: bool = False) -> Decision:
    """One decision by itself, as in real advice. In a `trial`, an `InputError` is let through."""
    with ready(procedure) as call:
        return decision_of(call, procedure.management, obs, trial=trial)


def decision_of(
    call: Call, limits: Constraints, obs: Observations, *, trial: bool = False
) -> Decision:
    """The next TAC, in the closed loop and in real advice alike. A failure keeps the last one."""
    with np.errstate(all="ignore"):
        raw, kind = _contained(call, obs, trial)
        *_, (_, tac) = steps(limits, raw, obs)
    failed = ~np.isfinite(raw)
    if not failed.any():
        return Decision(tac, raw, failed, None, kind)
    *_, (_, kept) = ("", obs.last_tac), *bounds(limits, obs.last_tac)
    error = failures(obs)[0] if failures(obs) else "it returned NaN or infinity"
    return Decision(np.where(failed, kept, tac), raw, failed, error, kind)


def per_replicate(rule: Rule) -> Rule:
    """Adapt a rule that is written for one replicate.

    It then sees `last_tac` as a number, catches and indices by year alone, and a `state` of its
    own, and it returns a number. This is far slower than a rule that takes all replicates at once.
    """

    @functools.wraps(rule)
    def for_all(obs: Observations, **parameters: Any) -> _Answer:
        count = len(obs.last_tac)
        if "each" not in obs.state:
            obs.state["each"] = _Each(({}, copied(parameters)) for _ in range(count))
        answer = _Answer(np.full(count, np.nan), np.zeros(count, np.int8))
        for row, (state, values) in enumerate(obs.state["each"]):
            try:
                one = _as_answer(rule(part(obs, row, state), **values), 1)
                answer.values[row], answer.kind[row] = one.values[0], one.kind[0]
            except FAILURE as error:
                obs.explain_failure(describe(error))
        return answer

    for_all.one_at_a_time = True  # type: ignore[attr-defined]
    return for_all


class _Answer(NamedTuple):
    values: Floats
    kind: NDArray[np.int8]


class _Each(list[tuple[dict[str, Any], dict[str, Any]]]):
    """Each replicate's state and control values. Its rule never raises, so it needs no copy."""

    def __deepcopy__(self, memo: dict[int, Any]) -> "_Each":
        return self


def _contained(call: Call, obs: Observations, trial: bool = False) -> _Answer:
    """The rule's answer, with NaN in just those replicates that make it raise.

    After an exception the rule is called again on ever smaller parts, so that a replicate's fate
    does not depend on which others share its block.
    """
    count, before = len(obs.last_tac), part_of(obs.state, slice(None), len(obs.last_tac))
    try:
        return _as_answer(call(obs), count)
    except FAILURE as error:
        if trial and isinstance(error, InputError):
            raise
        if count == 1:
            obs.explain_failure(describe(error))
    obs.state.clear()
    obs.state.update(before)
    if count == 1:
        return _as_answer(np.nan, 1)
    size = -(-count // 16)
    spans = [slice(start, min(start + size, count)) for start in range(0, count, size)]
    parts = [part(obs, span, part_of(before, span, count)) for span in spans]
    answers = [_contained(call, each) for each in parts]
    sizes, worked = zip(*((a.size, bool(np.isfinite(a).any())) for a, _ in answers), strict=True)
    obs.state.update(joined([each.state for each in parts], sizes, worked))
    return _Answer(*map(np.concatenate, zip(*answers, strict=True)))


def _as_answer(answer: Any, count: int) -> _Answer:
    if isinstance(answer, _Answer):
        return answer
    kind = np.zeros(count, np.int8)
    if isinstance(answer, Effort):
        answer, kind[:] = answer.f, SHARE_OF_F_MSY if answer.of_f_msy else HARVEST_RATE
    if answer is None:
        raise TypeError("the rule returned nothing (None)")
    try:
        tac = np.asanyarray(answer)
    except ValueError:  # Its parts have different shapes.
        tac = np.asarray(None)
    if tac.dtype.kind not in "iuf" or tac.shape not in ((), (count,)):
        raise TypeError(f"the rule returned {_in_words(answer)}. {WRONG_KIND}")
    tac = np.asarray(np.ma.filled(tac.astype(np.float64, copy=False), np.nan))
    return _Answer(tac if tac.ndim else np.full(count, tac), kind)


def _in_words(answer: Any) -> str:
    name = type(answer).__name__
    if isinstance(answer, np.ndarray):
        return f"an array of {answer.dtype.name} with shape {answer.shape}"
    shown = f"shape {answer.shape}" if getattr(answer, "shape", ()) else reprlib.repr(answer)
    return f"{'an' if name[0].lower() in 'aeiou' else 'a'} {name} ({shown})"
