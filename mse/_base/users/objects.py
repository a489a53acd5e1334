"""Describe a function or object that is given from Python, in the same way in every process.

A pickle will not do: it holds file names, line numbers and the order of sets, and only the name of
a function that can be imported. Libraries' objects, such as tables, are left to `joblib.hash`.
"""

import dataclasses
import dis
import enum
import functools
import linecache
import pickle
import sys
import types
from collections import deque
from collections.abc import Mapping
from contextlib import suppress
from functools import lru_cache
from itertools import pairwise
from pathlib import Path, PurePath
from types import CodeType, FunctionType, ModuleType, SimpleNamespace
from typing import Any

import joblib
import numpy as np

from mse._base.code import digest_of, is_library, plugin_packages
from mse._base.users.mentions import (
    WRITE_TO_ARGUMENT,
    WRITE_TO_SELF,
    Mentions,
    imported,
    in_source,
)

CACHED = type(functools.cache(len))
_ATOMS = {type(None), bool, int, float, complex, str, bytes, range, object, np.float64, np.int64}
_METHODS = (types.MethodType, types.BuiltinMethodType, types.MethodWrapperType)
_ADDING = {"append", "appendleft", "extend", "add"}


class Description:
    """`digest` covers the code, its defaults, and the variables and functions that it refers to.

    `modules` are the user's own that it reaches, and `packages` the libraries. A path under
    one of `folders` counts from there. A list that the code only adds to is a log, and is left out.
    """

    def __init__(self, thing: Any, *folders: str) -> None:
        self.modules: dict[str, ModuleType] = {}
        self.packages: set[str] = set()
        self.classes: list[type] = []
        self.codes: list[CodeType] = []
        self.texts: set[str] = set()
        self._folders = sorted((f for f in folders if Path(f).name), key=len, reverse=True)
        self._open: list[int] = []
        self._done: dict[int, tuple[Any, str]] = {}
        self.digest = digest_of(self._of(thing))

    @property
    def mentions(self) -> Mentions:
        found = Mentions(texts=frozenset(self.texts))
        return functools.reduce(Mentions.__or__, map(_mentions, self.codes), found)

    def _of(self, thing: Any) -> Any:
        if isinstance(thing, str | PurePath):
            self.texts.add(str(thing))
            inside = (folder for folder in self._folders if str(thing).startswith(folder))
            return str(thing).removeprefix(next(inside, ""))
        if type(thing) in _ATOMS:
            return "object" if type(thing) is object else repr(thing)
        if id(thing) in self._open:
            return "again", self._open[::-1].index(id(thing))
        if id(thing) not in self._done:
            self._open.append(id(thing))
            self._done[id(thing)] = thing, digest_of(self._parts(thing))
            self._open.pop()
        return self._done[id(thing)][1]

    def _parts(self, thing: Any) -> Any:
        if isinstance(thing, ModuleType):
            return self._named(vars(thing)) if self._is_own(thing.__name__) else thing.__name__
        if isinstance(thing, FunctionType):
            return self._function(thing)
        if isinstance(thing, type):
            if not self._is_own(thing.__module__):
                return thing.__name__
            self.classes.append(thing)
            fields = getattr(thing, "__pydantic_fields__", {})
            defaults = {name: field.default for name, field in fields.items()}
            return self._of(thing.__bases__), self._named({**vars(thing), **defaults})
        if isinstance(thing, enum.Enum):
            self._of(type(thing))
            return thing.name, self._of(thing.value)
        if isinstance(thing, _METHODS):
            return self._of([thing.__self__, getattr(thing, "__func__", thing.__name__)])
        if isinstance(thing, CACHED | staticmethod | classmethod):
            return self._of(thing.__wrapped__)
        if isinstance(thing, property):
            return self._of(thing.fget)
        if isinstance(thing, functools.partial):
            return self._of([thing.func, thing.args, thing.keywords])
        if isinstance(thing, Mapping):
            return [(self._of(key), self._of(value)) for key, value in thing.items()]
        if isinstance(thing, list | tuple | deque):
            if set(map(type, thing)) <= {int, float}:
                return joblib.hash(pickle.dumps(list(thing), protocol=4))
            return [self._of(item) for item in thing]
        if isinstance(thing, set | frozenset):
            return sorted(ascii(self._of(item)) for item in thing)
        if type(thing) is np.ndarray and not thing.dtype.hasobject:
            return thing.dtype.str, thing.shape, joblib.hash(thing.tobytes())
        return self._instance(thing)

    def _instance(self, thing: Any) -> Any:
        held = getattr(thing, "__dict__", {})
        plain = isinstance(thing, SimpleNamespace) or dataclasses.is_dataclass(thing)
        own = self._is_own(type(thing).__module__)
        wraps = callable(thing) and any(isinstance(v, FunctionType | CACHED) for v in held.values())
        if not (plain or own or wraps):
            with suppress(Exception):
                return joblib.hash(_cells(thing) if hasattr(thing, "to_csv") else thing)
            return type(thing).__name__
        if "__wrapped__" in held and not own:
            return self._of(held["__wrapped__"])
        kind, members = self._of(type(thing)), vars(type(thing)).values()
        codes = [member.__code__ for member in members if isinstance(member, FunctionType)]
        return kind, self._named({**_slots(thing), **held}, codes)

    def _function(self, function: FunctionType) -> Any:
        code, scope = function.__code__, function.__globals__
        held = {}
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # It is not set yet.
                held[name] = cell.cell_contents
        if not self._is_own(scope.get("__name__", ""), scope):
            wrapper = hasattr(function, "__wrapped__")
            return "" if wrapper else function.__name__, [*map(self._of, held.values())]
        self.codes.append(code)
        used = {i.argval for i in _instructions(code) if i.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
        held |= {name: scope[name] for name in used & scope.keys()}
        defaults = [function.__defaults__, function.__kwdefaults__, vars(function)]
        return _code(code), self._named(held, [code]), self._of(defaults)

    def _named(self, values: Mapping[str, Any], codes: list[CodeType] | None = None) -> Any:
        steps = [pair for code in codes or () for pair in pairwise(_instructions(code))]
        loads = [(a.argval, b.argval) for a, b in steps if a.opname.startswith("LOAD_")]

        def is_log(name: str) -> bool:
            if not isinstance(values[name], list | set | deque):
                return False
            uses = {after in _ADDING for loaded, after in loads if loaded == name}
            return uses == {True}

        return [
            (name, self._of(values[name]))
            for name in sorted(values)
            if not _is_special(name, values[name]) and not is_log(name)
        ]

    def _is_own(self, name: str, scope: Mapping[str, Any] | None = None) -> bool:
        """A notebook or script is, and so is a module that is not installed."""
        top, module = (name or "").partition(".")[0], sys.modules.get(name)
        file = (scope or getattr(module, "__dict__", {})).get("__file__")
        if top == "__main__":
            return True
        packaged = top in plugin_packages() and hasattr(sys.modules.get(top), "__path__")
        if packaged or top in sys.stdlib_module_names or (file and _is_library(file)):
            self.packages.add(top)
            return False
        if module is not None:
            self.modules[name] = module
        return True


def _slots(thing: Any) -> dict[str, Any]:
    return {
        name: member.__get__(thing)
        for kind in type(thing).__mro__
        if "__slots__" in vars(kind)
        for name, member in vars(kind).items()
        if isinstance(member, types.MemberDescriptorType)
        if name != "__dict__" and hasattr(thing, name)
    }


def _is_special(name: Any, value: Any) -> bool:
    """Whether it is Python's or a library's record in a module or class, such as `__file__`."""
    dunder = isinstance(name, str) and (name.startswith("__") and name.endswith("__"))
    is_code = isinstance(value, FunctionType | CACHED) or name == "__wrapped__"
    return (dunder and not is_code) or name == "_abc_impl"


def _cells(table: Any) -> Any:
    """What a pandas table holds. Its pickle changes as it is used."""
    from pandas.util import hash_pandas_object

    return hash_pandas_object(table).to_numpy().tobytes(), repr([*getattr(table, "columns", ())])


@lru_cache(maxsize=4096)
def _is_library(file: str) -> bool:
    return is_library(Path(file)) or not file.endswith(".py")


@lru_cache(maxsize=1024)
def _instructions(code: CodeType) -> list[dis.Instruction]:
    """With those of the functions inside it."""
    inner = (each for each in code.co_consts if isinstance(each, CodeType))
    own = [i for i in dis.get_instructions(code) if i.opname not in ("EXTENDED_ARG", "NOP")]
    return own + [i for each in inner for i in _instructions(each)]


def _code(code: CodeType) -> Any:
    def constant(value: Any) -> Any:
        if isinstance(value, CodeType):
            return _code(value)
        return sorted(map(ascii, value)) if isinstance(value, frozenset) else value

    names = code.co_names, code.co_varnames, code.co_freevars
    return code.co_code, code.co_exceptiontable, names, [*map(constant, code.co_consts)]


def _mentions(code: CodeType) -> Mentions:
    """From its instructions, since a notebook's function may have no source."""
    steps, imports, texts = _instructions(code), set(), set()
    for place, step in enumerate(steps):
        if step.opname == "IMPORT_NAME":
            level, names = (each.argval for each in steps[place - 2 : place])
            imports |= imported(step.argval, names or (), level)
        elif step.opname == "LOAD_CONST":
            values = step.argval if isinstance(step.argval, tuple | frozenset) else [step.argval]
            texts |= {value for value in values if isinstance(value, str)}
    words = {step.argval for step in steps if step.opcode in dis.hasname}
    outputs: frozenset[frozenset[str]] = frozenset()
    if any(word in (*WRITE_TO_SELF, "open") or WRITE_TO_ARGUMENT.fullmatch(word) for word in words):
        outputs = in_source("".join(linecache.getlines(code.co_filename))).outputs
    return Mentions(frozenset(imports), frozenset(texts), frozenset(words), outputs)
