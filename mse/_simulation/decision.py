"""One decision: call the rule, contain its failures, and apply the constraints."""

import functools
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from mse._base.errors import InputError
from mse._base.failures import FAILURE, describe
from mse._base.plugins import Plugin
from mse._simulation.answers import TAC, Answer, Group, as_answer, end_to_end
from mse._simulation.assessed import (
    Estimate,
    StockEstimate,
    as_estimate,
    no_estimate,
    side_by_side,
)
from mse._simulation.constraints import bounds, steps
from mse._simulation.observations import Floats, Observations, context_of, failures, part
from mse._simulation.state import copied, joined, part_of
from mse._study.controls import Rule
from mse._study.management import Constraints
from mse._study.procedure import Procedure
from mse.modelling import ratio

Made = TypeVar("Made", Answer, Estimate)
Call = Callable[[Observations], Any] | list[tuple[Procedure, Any]]
"""A rule with its control values, or each quota with its own."""


class Decision(NamedTuple):
    """By replicate: the TAC, what the rule asked for, and whether it failed. `error` says why.

    Where `kind` is not TAC, `raw` is an effort, and `tac` means nothing. If the TAC is in `parts`,
    theirs are NaN wherever the split is to stay as it was.
    A quota's, and one made by itself, have what the rule has `seen`.
    """

    tac: Floats
    raw: Floats
    failed: NDArray[np.bool_]
    error: str | None
    kind: NDArray[np.int8]
    parts: Mapping[Group, "Decision"] = {}
    seen: Observations | None = None


@contextmanager
def ready(procedure: Procedure, load: Callable[[Plugin], Plugin] = lambda p: p) -> Iterator[Call]:
    """The rule with its control values, neither of which holds anything from an earlier use."""
    if procedure.quotas:
        with ExitStack() as stack:
            yield [(quota, stack.enter_context(ready(quota, load))) for quota in procedure.quotas]
        return
    with load(procedure.rule).fresh(procedure.parameters) as rule:
        yield functools.partial(rule, **{k: copied(v) for k, v in procedure.parameters.items()})


@contextmanager
def assessing(
    procedure: Procedure, load: Callable[[Plugin], Plugin] = lambda p: p, trial: bool = False
) -> Iterator[Callable[[Observations], Observations]]:
    """What adds the estimator's assessment, if there is one. It has a `state` of its own."""
    if procedure.estimator is None:
        yield lambda obs: obs
        return
    (code, settings), state = procedure.estimator, dict[str, Any]()
    with load(code).fresh(settings) as estimator:
        settings = {key: copied(value) for key, value in settings.items()}

        def ask(obs: Observations) -> Estimate:
            return as_estimate(estimator(obs, **settings), len(obs.last_tac))

        def assess(obs: Observations) -> Observations:
            with np.errstate(all="ignore"):
                found = _contained(ask, replace(obs, state=state), trial, no_estimate, side_by_side)
            stock = StockEstimate(found, f"the estimator {code.name}")
            return replace(obs, _context=context_of(obs)._replace(assessment=stock))

        yield assess


def decide(procedure: Procedure, obs: Observations, *, trial: bool = False) -> Decision:
    """One decision by itself, as in real advice. In a `trial`, an `InputError` is let through."""
    with ready(procedure) as call, assessing(procedure, trial=trial) as assess:
        obs = assess(obs)
        return decision_of(call, procedure.management, obs, trial=trial)._replace(seen=obs)


def decision_of(
    call: Call, limits: Constraints, obs: Observations, *, trial: bool = False
) -> Decision:
    """The next TAC, in the closed loop and in real advice alike. A failure keeps the last one."""
    if isinstance(call, list):
        return _by_quota(call, limits, obs, trial)
    with np.errstate(all="ignore"):
        raw, kind, parts = _answer(call, obs, trial)
        *_, (_, tac) = steps(limits, raw, obs)
    failed, error = ~np.isfinite(raw), None
    tac = np.where(kind == TAC, tac, raw) if parts else tac
    if failed.any():
        *_, (_, kept) = ("", obs.last_tac), *bounds(limits, obs.last_tac)
        error = failures(obs)[0] if failures(obs) else "it returned NaN or infinity"
        tac = np.where(failed, kept, tac)
    decision = Decision(tac, raw, failed, error, kind)
    return _in_parts(decision, parts) if parts else decision


def _answer(rule: Callable[[Observations], Any], obs: Observations, trial: bool) -> Answer:
    """NaN wherever the rule raises, or the assessment has failed."""

    def ask(obs: Observations) -> Answer:
        return as_answer(rule(obs), len(obs.last_tac), context_of(obs).fleets)

    converged = stock.converged if (stock := context_of(obs).assessment) else np.True_
    if not converged.all():
        obs.explain_failure("the assessment did not converge")
    if not converged.any():
        return as_answer(np.nan, len(obs.last_tac))
    answer = _contained(ask, obs, trial, lambda: as_answer(np.nan, 1), end_to_end)
    return answer._replace(values=np.where(converged, answer.values, np.nan))


def _in_parts(whole: Decision, parts: Mapping[Group, Answer]) -> Decision:
    """The limits have held the sum of the TACs, so each is scaled alike."""
    scale = ratio(whole.tac, np.where(whole.failed, 0, whole.raw), 0.0)
    scale = np.where(whole.failed | ((scale == 0) & (whole.tac > 0)), np.nan, scale)
    with np.errstate(invalid="ignore"):
        decided = {
            group: whole._replace(
                tac=np.maximum(raw, 0) * (kind == TAC) * scale, raw=raw, kind=kind
            )
            for group, (raw, kind, _) in parts.items()
        }
    return whole._replace(parts=decided)


def _by_quota(quotas: list[Any], limits: Constraints, obs: Observations, trial: bool) -> Decision:
    """Each has its own last TAC, memory and random numbers. The bounds hold their sum."""
    parts, errors = {}, []
    for quota, call in quotas:
        own = obs.state.setdefault(quota.name, {"tac": obs.last_tac * quota.share, "state": {}})
        context = context_of(obs)._replace(
            reopening_tac=quota.management.reopening_tac,
            waived=np.zeros(len(obs.last_tac), bool),
            quota=quota.name,
            fleets=(),
        )
        seen = replace(obs, last_tac=own["tac"], state=own["state"], _errors=[], _context=context)
        made = decision_of(call, quota.management, seen, trial=trial)
        parts[quota.fleets] = made._replace(tac=made.tac * (made.kind == TAC), seen=seen)
        errors += [f"quota '{quota.name}': {made.error}"] * bool(made.error)
    asked = np.sum([each.tac for each in parts.values()], axis=0)
    *_, (_, tac) = ("", asked), *bounds(limits, asked)
    for quota, _ in quotas:
        made = parts[quota.fleets]
        own = np.where(asked > 0, made.tac * ratio(tac, asked), tac * quota.share)
        parts[quota.fleets] = made._replace(tac=own)
        obs.state[quota.name]["tac"] = own
    failed, kind = (np.max([getattr(p, n) for p in parts.values()], 0) for n in ("failed", "kind"))
    return Decision(tac, asked, failed, next(iter(errors), None), kind, parts)


def per_replicate(rule: Rule) -> Rule:
    """Adapt a rule that is written for one replicate.

    This is far slower than a rule that takes all replicates at once.

    Parameters
    ----------
    rule : callable
        It sees `last_tac` as a number, catches and indices by year alone, and a `state` of its own.
        It returns a number.

    Returns
    -------
    callable
        A rule for all replicates.

    Examples
    --------
    >>> @mse.per_replicate
    ... def halve(obs, floor=30.0):
    ...     return obs.last_tac / 2 if obs.last_tac > 2 * floor else floor
    >>> study = mse.load_study("study.toml").with_procedure("mine", halve, last_tac=100)
    >>> mse.run(study, procedure="mine", replicates=2).tac.values[0, 0, 0, :3].tolist()
    [50.0, 30.0, 30.0]
    """

    @functools.wraps(rule)
    def for_all(obs: Observations, **parameters: Any) -> Answer:
        if "each" not in obs.state:
            obs.state["each"] = _Each(({}, copied(parameters)) for _ in obs.last_tac)
        answers = []
        for row, (state, values) in enumerate(obs.state["each"]):
            try:
                answers.append(
                    as_answer(rule(part(obs, row, state), **values), 1, context_of(obs).fleets)
                )
            except FAILURE as error:
                obs.explain_failure(describe(error))
                answers.append(as_answer(np.nan, 1))
        return end_to_end(answers)

    for_all.one_at_a_time = True  # type: ignore[attr-defined]
    return for_all


class _Each(list[tuple[dict[str, Any], dict[str, Any]]]):
    """Each replicate's state and control values. Its rule never raises, so it needs no copy."""

    def __deepcopy__(self, memo: dict[int, Any]) -> "_Each":
        return self


def _contained(
    ask: Callable[[Observations], Made],
    obs: Observations,
    trial: bool,
    nothing: Callable[[], Made],
    join: Callable[[list[Made]], Made],
) -> Made:
    """A rule's or an estimator's answer, with `nothing` in the replicates that make it raise.

    After an exception it is asked again about ever smaller parts, so that a replicate's fate does
    not depend on which others share its block.
    """
    count, before = len(obs.last_tac), part_of(obs.state, slice(None), len(obs.last_tac))
    try:
        return ask(obs)
    except FAILURE as error:
        if trial and isinstance(error, InputError):
            raise
        if count == 1:
            obs.explain_failure(describe(error))
    obs.state.clear()
    obs.state.update(before)
    if count == 1:
        return nothing()
    size = -(-count // 16)
    spans = [slice(start, min(start + size, count)) for start in range(0, count, size)]
    parts = [part(obs, span, part_of(before, span, count)) for span in spans]
    answers = [_contained(ask, each, False, nothing, join) for each in parts]
    worked = [bool(np.isfinite(answer[0]).any()) for answer in answers]
    obs.state.update(joined([each.state for each in parts], [len(a[0]) for a in answers], worked))
    return join(answers)
