"""Gather a study's mistakes as plain messages that name the key and the cause."""

import reprlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from mse._base.errors import InputError, suggestion

Keys = tuple[str | int, ...]
Locate = Callable[[Keys], Keys]
Valid = TypeVar("Valid", bound=BaseModel)


class Problems:
    """The mistakes found so far in one file."""

    def __init__(self, file: str) -> None:
        self.file = file
        self.messages: dict[str, None] = {}
        self.cautions: dict[str, None] = {}

    def caution(self, message: str) -> None:
        """Note something that is allowed, but is probably not what was meant."""
        self.cautions[message] = None

    def add(self, keys: Keys, cause: str) -> None:
        place = [self.file, ".".join(map(str, keys))] if keys else [self.file]
        self.messages[": ".join([*place, cause.strip()])] = None

    @contextmanager
    def at(self, *keys: str | int) -> Iterator[None]:
        """Note any `InputError` raised inside against these keys, and carry on after the block."""
        try:
            yield
        except InputError as error:
            for cause in error.problems:
                self.add(keys, cause)

    def validate(self, kind: type[Valid], table: Any, at: Keys | Locate) -> Valid | None:
        """`table` as a typed object, or None with its mistakes noted. `at` says where it stands."""
        try:
            valid = kind.model_validate(table)
        except ValidationError as failure:
            for error in failure.errors():
                keys = _as_written(error["loc"], table, error["type"] == "missing")
                self.add(at(keys) if callable(at) else (*at, *keys), _cause(error, kind))
            return None
        misread = list(_booleans_read_as_numbers(table, valid))
        for keys in misread:
            self.add(
                at(keys) if callable(at) else (*at, *keys), "should be a number, not true or false."
            )
        return None if misread else valid

    def require(self, kind: type[Valid], table: Any, at: Keys = ()) -> Valid:
        """As `validate`, but raises."""
        if (valid := self.validate(kind, table, at)) is None:
            raise self.error()
        return valid

    def error(self) -> InputError:
        return InputError(*self.messages)

    def raise_any(self) -> None:
        if self.messages:
            raise self.error()


def _booleans_read_as_numbers(given: Any, valid: Any, keys: Keys = ()) -> Iterator[Keys]:
    """Pydantic takes false for zero, which as a limit on the TAC is far from no limit."""
    if isinstance(valid, BaseModel):
        fields = type(valid).model_fields
        valid = {field.alias or name: getattr(valid, name) for name, field in fields.items()}
    elif isinstance(given, list) and isinstance(valid, list | tuple):
        given, valid = dict(enumerate(given)), dict(enumerate(valid))
    if isinstance(given, bool) and type(valid) in (int, float):
        yield keys
    elif isinstance(given, dict) and isinstance(valid, dict):
        typed = {str(key): value for key, value in valid.items()}
        for key, value in given.items():
            yield from _booleans_read_as_numbers(value, typed.get(str(key)), (*keys, key))


def _as_written(location: Keys, table: Any, missing: bool) -> Keys:
    """An error's location, without the steps through unions that pydantic adds."""
    keys = []
    for key in location:
        in_list = isinstance(table, list) and isinstance(key, int) and key < len(table)
        if in_list or (isinstance(table, Mapping) and key in table):
            keys.append(key)
            table = table[key]
    return (*keys, *location[-1:]) if missing else tuple(keys)


def _cause(error: Mapping[str, Any], kind: type[BaseModel]) -> str:
    match error["type"]:
        case "extra_forbidden":
            *tables, key = error["loc"]
            return f"unknown key. {suggestion(str(key), _known_keys(kind, tables))}"
        case "missing":
            return "is required."
        case "value_error":
            return f"{error['ctx']['error']}".rstrip(".") + "."
        case "model_type" | "dict_type" | "model_attributes_type":
            return f"should be a table, not {reprlib.repr(error['input'])}."
    message = error["msg"].removeprefix("Input ")
    shown = "" if isinstance(error["input"], dict | list) else f", not {error['input']!r}"
    return f"{message[0].lower()}{message[1:]}{shown}."


def _known_keys(kind: type[BaseModel], tables: list[str | int]) -> list[str]:
    kinds = [kind]
    for key in tables:
        fields = [
            k.model_fields[key] for k in kinds if isinstance(key, str) and key in k.model_fields
        ]
        kinds = [inner for field in fields for inner in _tables_in(field.annotation)] or kinds
    return [field.alias or name for k in kinds for name, field in k.model_fields.items()]


def _tables_in(annotation: Any) -> list[type[BaseModel]]:
    if not get_args(annotation) and isinstance(annotation, type):
        return [annotation] if issubclass(annotation, BaseModel) else []
    return [kind for argument in get_args(annotation) for kind in _tables_in(argument)]
