"""One management procedure of a study: a rule, its control values and its constraints."""

import inspect
import typing
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from pydantic import ConfigDict, Field, PydanticUserError, create_model, field_validator

from mse._base.errors import InputError, suggestion
from mse._base.plugins import Plugin, find
from mse._base.problems import Keys, Problems
from mse._study.document import Document
from mse._study.management import Management, over
from mse._study.schema import StudySettings, Tuning
from mse._study.traits import traits_of
from mse.modelling import Settings
from mse.modelling._settings import ASSESSMENT_ERRORS

Rule = Callable[..., Any]

MEASURE = "measures."
"""What the name of a control value starts with if it is one of the procedure's measures."""


@dataclass(frozen=True, eq=False)
class Procedure:
    """`parameters` go to the rule. `measures`, such as a size limit, go to the operating model.

    One that has a `tuning` is not yet fit to use: that control value only stands at its lower
    bound, so that the rest can be checked. Tuning gives it its real value.
    `sees` names what its rule asks for besides catches and indices.
    """

    name: str
    rule: Plugin
    parameters: dict[str, Any]
    management: Management
    measures: Document = field(default_factory=dict)
    description: str = ""
    tuning: Tuning | None = None
    sees: tuple[str, ...] = ()

    def with_values(self, values: Mapping[str, float], problems: Problems) -> "Procedure | None":
        """With other control values: the rule's, management's, or "measures.NAME"."""
        rule, place = self.rule.load(), ("procedures", self.name)
        table = _with_values({**self.parameters, "measures": self.measures}, values, rule)
        measures = table.pop("measures")
        checked = _check_controls(
            rule, table, self.management.model_dump(mode="json"), place, problems
        )
        if checked is None:
            return None
        return replace(
            self, parameters=checked[0], management=checked[1], measures=measures, tuning=None
        )


class ProcedureKeys(Settings):
    """The keys of a procedure's table that are neither management's nor the rule's."""

    model_config = ConfigDict(extra="allow")

    rule: Any
    measures: Document = {}
    description: str = ""
    tune: Document | None = None

    @field_validator("tune", mode="before")
    @classmethod
    def _false_is_none(cls, table: Any) -> Any:
        return None if table is False else table


YIELDING = ("agreed_tacs", "first_decision", "reopening_tac", *ASSESSMENT_ERRORS)
"""Keys of [management] that, in a procedure, go to its rule if that has a parameter so named."""
RESERVED = (*(k for k in Management.model_fields if k not in YIELDING), *ProcedureKeys.model_fields)


def build_procedure(
    name: str, table: Document, study: StudySettings, folder: Path, problems: Problems
) -> Procedure | None:
    place = ("procedures", name)
    if (keys := problems.validate(ProcedureKeys, table, place)) is None:
        return None
    with problems.at(*place, "rule"):
        rule = find(keys.rule, "mse.rules", folder)
        _arguments(function := rule.load())
        given, tuning = {**(keys.model_extra or {}), "measures": keys.measures}, None
        if keys.tune is not None:
            declared = study.tuning.model_dump(exclude_none=True) | keys.tune
            if (tuning := problems.validate(Tuning, declared, (*place, "tune"))) is None:
                return None
            try:
                given = _with_values(given, {tuning.parameter: tuning.bounds[0]}, function)
            except InputError as error:
                problems.add((*place, "tune", "parameter"), str(error))
                return None
        measures = given.pop("measures")
        traits = traits_of(function)
        shared = over(
            traits.management, study.management.model_dump(mode="json", exclude_unset=True)
        )
        if checked := _check_controls(function, given, shared, place, problems):
            return Procedure(name, rule, *checked, measures, keys.description, tuning, traits.sees)
    return None


def _with_values(table: Document, values: Mapping[str, float], rule: Rule) -> Document:
    """Management's counts of years must be integers, so whole values of its keys become so."""
    named, takes_any = _arguments(rule)
    known, table = [*named, *Management.model_fields], {**table, "measures": {**table["measures"]}}
    for name, value in values.items():
        if name.startswith(MEASURE):
            table["measures"][name.removeprefix(MEASURE)] = value
        elif name in Management.model_fields and name not in named:
            table[name] = int(value) if isinstance(value, float) and value.is_integer() else value
        elif name in named and (share := _share(table.get(name, named[name].default), value)):
            table[name] = share
        elif name in named or (takes_any and name not in ProcedureKeys.model_fields):
            table[name] = value
        else:
            raise InputError(f"there is no control value '{name}'. {suggestion(name, known)}")
    return table


def _share(current: Any, value: Any) -> Document | None:
    """A control value that is a share, such as { f_msy = 1 }, stays a share when it is varied."""
    is_share = isinstance(current, Mapping) and len(current) == 1 and not isinstance(value, Mapping)
    return dict.fromkeys(current, value) if is_share else None


def _check_controls(
    rule: Rule, given: Document, defaults: Document, place: Keys, problems: Problems
) -> tuple[dict[str, Any], Management] | None:
    others, named = dict(given), _arguments(rule)[0]
    own = {
        key: others.pop(key)
        for key in Management.model_fields
        if key in others and key not in named
    }
    own = {k: v for k, v in own.items() if v is not False or k in defaults}  # Nothing to drop.
    management = problems.validate(Management, over(defaults, own), place)
    parameters = _check_parameters(rule, others, place, problems)
    return None if management is None or parameters is None else (parameters, management)


def _arguments(rule: Rule) -> tuple[dict[str, inspect.Parameter], bool]:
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


def _check_parameters(
    rule: Rule, given: Document, place: Keys, problems: Problems
) -> dict[str, Any] | None:
    """Hold the control values to the rule's signature, and to its annotations if it has any."""
    named, takes_any = _arguments(rule)
    unknown = [key for key in given if key not in named and not takes_any]
    for key in unknown:
        problems.add(
            (*place, key), f"unknown key. {suggestion(key, [*named, *RESERVED, *YIELDING])}"
        )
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
