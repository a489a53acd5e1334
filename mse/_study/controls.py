"""A procedure's control values: whose each is, how it is varied, and how it is checked."""

import inspect
import typing
from collections.abc import Callable, Mapping
from typing import Any

from pydantic import ConfigDict, Field, PydanticUserError, create_model, field_validator

from mse._base.errors import InputError, suggestion
from mse._base.problems import Keys, Problems
from mse._study.document import Document
from mse._study.management import Management, over
from mse.modelling import Settings
from mse.modelling._future import ASSESSMENT_ERRORS

Rule = Callable[..., Any]

MEASURE = "measures."
"""What the name of a control value starts with if it is one of the procedure's measures."""
ESTIMATOR, SHORTCUT = "estimator", "shortcut"
QUOTAS, OTHERS = "quotas", "others"
"""The quota of that name is the procedure's own rule, for the fleets that have no other."""
OF_THE_SUM = ("min_tac", "max_tac")
"""The limits that hold the sum of a procedure's quotas. The rest pass to each."""


class ProcedureKeys(Settings):
    """The keys of a procedure's table that are neither management's nor the rule's."""

    model_config = ConfigDict(extra="allow")

    rule: Any = None
    measures: Document = {}
    description: str = ""
    tune: Document | None = None

    @field_validator("tune", mode="before")
    @classmethod
    def _false_is_none(cls, table: Any) -> Any:
        return None if table is False else table


YIELDING = (
    "agreed_tacs",
    "first_decision",
    "decision_years",
    "banking",
    "reopening_tac",
    *ASSESSMENT_ERRORS,
)
"""Keys of [management] that, in a procedure, go to its rule if that has a parameter so named."""
RESERVED = (*(k for k in Management.model_fields if k not in YIELDING), *ProcedureKeys.model_fields)


def value_of(name: str, in_full: Document) -> Any:
    """A control value of a procedure that is written out in full, or None if it has none."""
    found = in_full.get("parameters", {}) | in_full.get("management", {})
    if name in found:
        return found[name]
    quotas = in_full.get(QUOTAS, {})
    for quota, own in quotas.items():
        for key in for_quota(quota, {name: 0.0}):
            return value_of(key, own)
    found = in_full
    for key in name.split("."):
        found = found.get(key) if isinstance(found, dict) else None
    return found


def for_quota(name: str, values: dict[str, float]) -> dict[str, float]:
    """Take those named as in quotas.north.gain out of `values`. The others' need no such name."""
    general = *Management.model_fields, *ProcedureKeys.model_fields, QUOTAS
    prefix, unnamed = f"{QUOTAS}.{name}.", [k for k in values if k.split(".")[0] not in general]
    own = [key for key in values if key.startswith(prefix)] + unnamed * (name == OTHERS)
    return {key.removeprefix(prefix): values.pop(key) for key in own}


def with_values(table: Document, values: Mapping[str, float], rule: Rule) -> Document:
    """Management's counts of years must be integers, so whole values of its keys become so."""
    named, takes_any = arguments(rule)
    known, table = [*named, *Management.model_fields], {**table, "measures": {**table["measures"]}}
    for name, value in values.items():
        if name.startswith(MEASURE):
            table["measures"] = _with_measure(table["measures"], name.split(".")[1:], value)
        elif name in Management.model_fields and name not in named:
            table[name] = int(value) if isinstance(value, float) and value.is_integer() else value
        elif name in named and (share := _share(table.get(name, named[name].default), value)):
            table[name] = share
        elif name in named or (takes_any and name not in ProcedureKeys.model_fields):
            table[name] = value
        else:
            raise InputError(f"there is no control value '{name}'. {suggestion(name, known)}")
    return table


def _with_measure(table: Any, path: list[str], value: float, is_shares: bool = False) -> Document:
    """When one of some shares is set, the others keep their proportions."""
    (key, *deeper), table = path, dict(table) if isinstance(table, dict) else {}
    if deeper:
        return table | {key: _with_measure(table.get(key), deeper, value, key.endswith("shares"))}
    others = {name: share for name, share in table.items() if name != key}
    if is_shares and (rest := sum(others.values())):
        table |= {name: share / rest * (1 - value) for name, share in others.items()}
    return table | {key: value}


def _share(current: Any, value: Any) -> Document | None:
    """A control value that is a share, such as { f_msy = 1 }, stays a share when it is varied."""
    is_share = isinstance(current, Mapping) and len(current) == 1 and not isinstance(value, Mapping)
    return dict.fromkeys(current, value) if is_share else None


def check_controls(
    rule: Rule, given: Document, defaults: Document, place: Keys, problems: Problems
) -> tuple[dict[str, Any], Management] | None:
    others, named = dict(given), arguments(rule)[0]
    own = {
        key: others.pop(key)
        for key in Management.model_fields
        if key in others and key not in named
    }
    own = {k: v for k, v in own.items() if v is not False or k in defaults}  # Nothing to drop.
    management = problems.validate(Management, over(defaults, own), place)
    parameters = check_parameters(rule, others, place, problems, (*RESERVED, *YIELDING, ESTIMATOR))
    return None if management is None or parameters is None else (parameters, management)


def arguments(rule: Rule) -> tuple[dict[str, inspect.Parameter], bool]:
    """The rule's control values by name, and whether it takes any others."""
    signature = list(inspect.signature(rule).parameters.values()) if callable(rule) else []
    if not signature or signature[0].kind is inspect.Parameter.KEYWORD_ONLY:
        raise InputError("a rule must be a function whose first argument is the observations.")
    named = {p.name: p for p in signature[1:] if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)}
    if taken := [name for name in named if name in RESERVED]:
        raise InputError(
            f"the engine reads '{taken[0]}' itself; rename that parameter of the rule."
        )
    return named, any(p.kind is p.VAR_KEYWORD for p in signature)


def check_parameters(
    rule: Rule, given: Document, place: Keys, problems: Problems, beside: tuple[str, ...] = ()
) -> dict[str, Any] | None:
    """Hold the control values to the rule's signature, and to its annotations if it has any.

    `beside` are the other keys that their table may have.
    """
    named, takes_any = arguments(rule)
    unknown = [key for key in given if key not in named and not takes_any]
    for key in unknown:
        problems.add((*place, key), f"unknown key. {suggestion(key, [*named, *beside])}")
    typed = problems.validate(_parameter_table(rule, named), given, place)
    if typed is None or unknown:
        return None
    return given | typed.model_dump(by_alias=True, exclude_unset=True)


def _parameter_table(rule: Rule, named: dict[str, inspect.Parameter]) -> Any:
    def table(hints: dict[str, Any]) -> Any:
        fields: Any = {
            f"field_{number}": (hints.get(name, Any), Field(None if optional else ..., alias=name))
            for number, (name, parameter) in enumerate(named.items())
            for optional in [parameter.default is not parameter.empty]
        }
        return create_model("Parameters", __config__=ConfigDict(allow_inf_nan=False), **fields)

    try:
        return table(typing.get_type_hints(rule, include_extras=True))
    except (NameError, TypeError, PydanticUserError):
        return table({})  # Annotations that cannot be checked are the rule's own business.
