"""What a rule can say of itself."""

import functools
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, TypeVar

from mse._base.names import chosen_names
from mse._study.management import SEEN, Management

Function = TypeVar("Function", bound=Callable[..., Any])
Remarks = Callable[[dict[str, Any]], Iterable[str]]


class RuleTraits(NamedTuple):
    sees: tuple[str, ...] = ()
    management: dict[str, Any] = {}
    remarks: Remarks | None = None


def rule(
    *, sees: str | Sequence[str] = (), remarks: Remarks | None = None, **management: Any
) -> Callable[[Function], Function]:
    """Say what a rule, or an estimator, needs besides catches and indices.

    Parameters
    ----------
    sees : str or list of str, optional
        Any of "assessment", "catch_at_length", "fleet_catch", "catch_at_age", "surveys_at_age" and
        "biology", which are made only for those that ask.
    remarks : callable, optional
        Gives warnings, from a dict of the control values that a procedure states.
    **management
        The rule's own defaults for keys of [management], which a study may change.

    Returns
    -------
    callable
        A decorator.

    Examples
    --------
    >>> @mse.rule(interval=2)
    ... def step_down(obs, cut=10.0):
    ...     return obs.last_tac - cut
    >>> study = mse.load_study("study.toml").with_procedure("mine", step_down, last_tac=100)
    >>> mse.run(study, procedure="mine", replicates=2).tac.values[0, 0, 0, :3].tolist()
    [90.0, 90.0, 80.0]
    """
    seen = chosen_names(list(SEEN), sees, "kind of observation") if sees else []
    Management.model_validate(management)

    def decorate(function: Function) -> Function:
        function.mse_traits = RuleTraits(tuple(seen), management, remarks)  # type: ignore[attr-defined]
        return function

    return decorate


def traits_of(function: Any) -> RuleTraits:
    while isinstance(function, functools.partial) and not hasattr(function, "mse_traits"):
        function = function.func
    return getattr(function, "mse_traits", RuleTraits())
