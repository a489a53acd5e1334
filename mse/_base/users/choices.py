"""Control values that are members of a user's own `Enum`.

A worker has its own copy of the user's classes, and a member of one copy is never equal to that of
another. So a rule is handed the member of the copy that it runs with.
"""

import functools
from collections.abc import Iterable
from enum import Enum
from typing import Any


def with_own_choices(rule: Any, values: Any, held: Iterable[Any]) -> Any:
    """The rule, which turns such `values` into members of the classes among `held`."""
    if not _has_choice(values):
        return rule
    kinds = {_name(kind): kind for kind in held if isinstance(kind, type(Enum))}

    def own(value: Any) -> Any:
        if isinstance(value, Enum):
            return kinds.get(_name(type(value)), type(value))(value.value)
        if not _has_choice(value):
            return value
        if isinstance(value, dict):
            return {own(key): own(item) for key, item in value.items()}
        return type(value)(map(own, value))

    @functools.wraps(rule)
    def translating(*arguments: Any, **parameters: Any) -> Any:
        return rule(*arguments, **own(parameters))

    return translating


def _has_choice(value: Any) -> bool:
    if type(value) in (dict, list, tuple, set):
        return any(map(_has_choice, value.items() if isinstance(value, dict) else value))
    return isinstance(value, Enum)


def _name(kind: type) -> tuple[str, str]:
    return kind.__module__, kind.__name__
