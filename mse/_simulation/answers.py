"""What a rule may return, and the one form in which the engine holds it."""

import reprlib
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mse._base.errors import suggestion
from mse._simulation.observations import Floats

TAC, HARVEST_RATE, SHARE_OF_F_MSY, SPR = range(4)
"""The kinds of answer that a rule can give."""

WRONG_KIND = "A rule must return a number for each replicate, or mse.Effort of one."
"""How the cause of a failure ends if the answer could never be a TAC, whatever the data."""

Group = tuple[str, ...]
"""The fleets that share a TAC. With no names, it is all that are under the TAC."""


class Effort(NamedTuple):
    """What a rule returns to control effort: the fleet fishes at `f`, and the catch follows.

    `f` is a number, or one for each replicate: the family's harvest rate; with `of_f_msy`, a share
    of the true F_MSY; or with `as_spr`, the share of its unfished spawning that the rate leaves to
    each recruit. No limit on the TAC applies.
    """

    f: ArrayLike
    of_f_msy: bool = False
    as_spr: bool = False


class Answer(NamedTuple):
    """By replicate. If it has `parts`, its values are the sum of their TACs."""

    values: Floats
    kind: NDArray[np.int8]
    parts: Mapping[Group, "Answer"] = {}


def as_answer(answer: Any, count: int, fleets: Sequence[str] | None = ()) -> Answer:
    """A mapping may name the `fleets` under the TAC, or any if those are not known."""
    if isinstance(answer, Answer):
        return answer
    if not (isinstance(answer, Mapping) and answer) or fleets == ():
        return _one(answer, count)
    groups = [key if isinstance(key, tuple) and key else (key,) for key in answer]
    names = [name for group in groups for name in group]
    for name in names:
        if not isinstance(name, str) or (fleets and name not in fleets):
            hint = suggestion(str(name), fleets or ())
            raise TypeError(f"the rule named {name!r}, which is no fleet under the TAC. {hint}")
        if names.count(name) > 1:
            raise TypeError(f"the rule gave fleet '{name}' two TACs.")
    parts = {group: _one(own, count) for group, own in zip(groups, answer.values(), strict=True)}
    values = sum(np.maximum(part.values, 0) * (part.kind == TAC) for part in parts.values())
    values += sum(0 * part.values for part in parts.values())  # One that is not finite fails all.
    return Answer(np.asarray(values), np.max([part.kind for part in parts.values()], axis=0), parts)


def end_to_end(answers: Sequence[Answer]) -> Answer:
    """The answers for runs of replicates, as one. Where others have parts, a whole is a part."""
    values, kinds = (np.concatenate([answer[n] for answer in answers]) for n in (0, 1))
    if not any(answer.parts for answer in answers):
        return Answer(values, kinds)
    own = [a.parts or ({(): a} if np.isfinite(a.values).any() else {}) for a in answers]
    none = [Answer(np.zeros(a.values.size), np.zeros_like(a.kind)) for a in answers]
    parts = {
        group: end_to_end([each.get(group, no) for each, no in zip(own, none, strict=True)])
        for group in dict.fromkeys(group for each in own for group in each)
    }
    return Answer(values, kinds, parts)


def _one(answer: Any, count: int) -> Answer:
    kind = np.zeros(count, np.int8)
    if isinstance(answer, Effort):
        kind[:] = SPR if answer.as_spr else SHARE_OF_F_MSY if answer.of_f_msy else HARVEST_RATE
        answer = answer.f
    if answer is None:
        raise TypeError("the rule returned nothing (None)")
    try:
        tac = np.asanyarray(answer)
    except ValueError:  # Its parts have different shapes.
        tac = np.asarray(None)
    if tac.dtype.kind not in "iuf" or tac.shape not in ((), (count,)):
        raise TypeError(f"the rule returned {_in_words(answer)}. {WRONG_KIND}")
    tac = np.asarray(np.ma.filled(tac.astype(np.float64, copy=False), np.nan))
    return Answer(tac if tac.ndim else np.full(count, tac), kind)


def _in_words(answer: Any) -> str:
    name = type(answer).__name__
    if isinstance(answer, np.ndarray):
        return f"an array of {answer.dtype.name} with shape {answer.shape}"
    shown = f"shape {answer.shape}" if getattr(answer, "shape", ()) else reprlib.repr(answer)
    return f"{'an' if name[0].lower() in 'aeiou' else 'a'} {name} ({shown})"
