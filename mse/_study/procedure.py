"""One management procedure of a study: a rule, its control values and its constraints."""

import inspect
import typing
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pydantic import ConfigDict, Field, PydanticUserError, create_model

from mse._errors import InputError, suggestion
from mse._plugins import Plugin, find
from mse._study.document import Document
from mse._study.problems import Keys, Problems
from mse._study.schema import Management
from mse.modelling import Settings


@dataclass(frozen=True, eq=False)
class Procedure:
    """`parameters` go to the rule. `measures`, such as a size limit, go to the operating model."""

    name: str
    rule: Plugin
    parameters: dict[str, Any]
    management: Management
    measures: Document = field(default_factory=dict)
    description: str = ""


class ProcedureKeys(Settings):
    """The keys of a procedure's table that are neither management's nor the rule's."""

    model_config = ConfigDict(extra="allow")

    rule: Any
    measures: Document = {}
    description: str = ""


def build_procedure(
    name: str, table: Document, defaults: Management, folder: Path, problems: Problems
) -> Procedure | None:
    place = ("procedures", name)
    if (keys := problems.validate(ProcedureKeys, table, place)) is None:
        return None
    others = dict(keys.model_extra or {})
    own = {key: others.pop(key) for key in Management.model_fields if key in others}
    management = problems.validate(Management, defaults.model_dump() | own, place)
    with problems.at(*place, "rule"):
        rule = find(keys.rule, "mse.rules", folder)
        parameters = _check_parameters(rule.load(), others, place, problems)
        if management is not None and parameters is not None:
            return Procedure(name, rule, parameters, management, keys.measures, keys.description)
    return None


def _check_parameters(
    rule: Callable[..., Any], given: Document, place: Keys, problems: Problems
) -> dict[str, Any] | None:
    """Hold the control values to the rule's signature, and to its annotations if it has any."""
    signature = list(inspect.signature(rule).parameters.values()) if callable(rule) else []
    if not signature or signature[0].kind is inspect.Parameter.KEYWORD_ONLY:
        raise InputError("a rule must be a function whose first argument is the observations.")
    named = {p.name: p for p in signature[1:] if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)}
    reserved = [*Management.model_fields, *ProcedureKeys.model_fields]
    if taken := [name for name in named if name in reserved]:
        raise InputError(
            f"the engine reads '{taken[0]}' itself; rename that parameter of the rule."
        )
    takes_any = any(p.kind is p.VAR_KEYWORD for p in signature)
    unknown = [key for key in given if key not in named and not takes_any]
    for key in unknown:
        problems.add((*place, key), f"unknown key. {suggestion(key, [*named, *reserved])}")
    typed = problems.validate(_parameter_table(rule, named), given, place)
    if typed is None or unknown:
        return None
    return given | typed.model_dump(by_alias=True, exclude_unset=True)


def _parameter_table(rule: Callable[..., Any], named: dict[str, inspect.Parameter]) -> Any:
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
