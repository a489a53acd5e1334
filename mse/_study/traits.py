"""What a rule can say of itself."""

import functools
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, TypeVar

from mse._base.names import chosen_names
from mse._study.management import SEEN, Management

Function = TypeVar("Function", bound=Callable[..., Any])
Remarks = Callable[[dict[str, Any]], Iterable[str]]


class Traits(NamedTuple):
    sees: tuple[str, ...] = ()
    management: dict[str, Any] = {}
    remarks: Remarks | None = None


def rule(
    *, sees: str | Sequence[str] = (), remarks: Remarks | None = None, **management: Any
) -> Callable[[Function], Function]:
    """Say what a rule, or an estimator, `sees` besides catches and indices.

    That is any of "assessment", "catch_at_length", "fleet_catch", "catch_at_age", "surveys_at_age"
    and "biology", which are made only for those that ask. `remarks` gives warnings, from the
    control values that a procedure states. Other keywords are the rule's own defaults for keys of
    [management], such as `interval`, which a study may change.
    """
    seen = chosen_names(list(SEEN), sees, "kind of observation") if sees else []
    Management.model_validate(management)

    def decorate(function: Function) -> Function:
        function.mse_traits = Traits(tuple(seen), management, remarks)  # type: ignore[attr-defined]
        return function

    return decorate


def traits_of(function: Any) -> Traits:
    while isinstance(function, functools.partial) and not hasattr(function, "mse_traits"):
        function = function.func
    return getattr(function, "mse_traits", Traits())
