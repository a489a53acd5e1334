"""Copy, split and join a rule's state, whose arrays have the replicate axis first."""

import copy
from collections.abc import Sequence
from types import MappingProxyType
from typing import Any

import numpy as np

_ABSENT = object()


def part_of(state: Any, span: slice, count: int) -> Any:
    """A copy of the state of some of `count` replicates. What cannot be copied is shared."""
    if _is_by_replicate(state, count):
        return state[span].copy()
    if type(state) in (dict, MappingProxyType):
        return {key: part_of(value, span, count) for key, value in state.items()}
    if type(state) in (list, tuple):
        return type(state)(part_of(value, span, count) for value in state)
    return copied(state)


def copied(value: Any) -> Any:
    """A deep copy, or the value itself if it cannot be copied."""
    try:
        return copy.deepcopy(value)
    except Exception:
        return value


def joined(states: Sequence[Any], sizes: Sequence[int], worked: Sequence[bool]) -> Any:
    """The parts' states as one. A part that failed before it set an array holds NaN there.

    What is not by replicate, such as a count of years, comes from a part that `worked`.
    """
    present = [number for number, state in enumerate(states) if state is not _ABSENT]
    lead = max(present, key=worked.__getitem__)
    model = states[lead]
    if _is_by_replicate(model, sizes[lead]):
        shapes = [(size, *model.shape[1:]) for size in sizes]
        return np.concatenate(
            [
                state if getattr(state, "shape", None) == shape else np.full(shape, np.nan)
                for state, shape in zip(states, shapes, strict=True)
            ]
        )
    items = [_items(state) for state in states]
    if type(model) in (dict, MappingProxyType):
        keys = dict.fromkeys(key for each in items for key in each)
        return {k: joined([each.get(k, _ABSENT) for each in items], sizes, worked) for k in keys}
    if type(model) in (list, tuple):
        columns = ([each.get(position, _ABSENT) for each in items] for position in items[lead])
        return type(model)(joined(column, sizes, worked) for column in columns)
    return model


def _items(state: Any) -> dict[Any, Any]:
    if type(state) in (dict, MappingProxyType):
        return dict(state)
    return dict(enumerate(state)) if type(state) in (list, tuple) else {}


def _is_by_replicate(value: Any, count: int) -> bool:
    return isinstance(value, np.ndarray) and value.shape[:1] == (count,)
