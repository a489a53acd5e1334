"""Put a user's modules back as they were when they had just been imported.

Running them again would do the same, but a file may be slow to run, and tuning uses a rule
hundreds of times. No library restores objects in place, which keeps each class the same class.
"""

import copy
import enum
import functools
import io
import random
import sys
from collections import deque
from collections.abc import Iterable, Mapping
from pathlib import PurePath
from types import (
    BuiltinMethodType,
    CellType,
    FunctionType,
    MappingProxyType,
    MemberDescriptorType,
    MethodType,
    MethodWrapperType,
    ModuleType,
    SimpleNamespace,
)
from typing import Any

import numpy as np

ATOMS = {type(None), bool, int, float, complex, str, bytes, range, object, np.float64, np.int64}
CACHED = type(functools.cache(len))
METHODS = (MethodType, BuiltinMethodType, MethodWrapperType)
_FIXED = (enum.Enum, PurePath, np.generic, np.dtype, np.ufunc, ModuleType, type)


class Snapshot:
    """The state of all that `modules` hold.

    Containers, arrays, closures, defaults and the modules' own classes and instances are refilled
    in place, and caches are cleared. A library's object, such as a table or a random generator, is
    kept aside and a copy is handed out. It is not `complete` if something, such as a generator or
    a file that is being read, can be neither refilled nor copied.
    """

    def __init__(self, modules: Mapping[str, ModuleType]) -> None:
        self.complete = True
        self._names = set(modules)
        self._seen: dict[int, Any] = {}
        self._saved: list[tuple[Any, Any]] = []
        self._foreign: dict[int, Any] = {}
        self._copies: dict[int, Any] = {}
        waiting: list[Any] = [vars(module) for module in modules.values()]
        while waiting:
            thing = waiting.pop()
            if type(thing) not in ATOMS and id(thing) not in self._seen:
                self._seen[id(thing)] = thing
                waiting += self._save(thing)
        self._shared = {key: v for key, v in self._seen.items() if key not in self._foreign}

    def restore(self) -> None:
        memo = dict(self._shared) if self._foreign else {}
        for key, thing in self._foreign.items():
            try:
                self._copies[key] = copy.deepcopy(thing, memo)
            except Exception:
                self.complete &= _keeps_nothing(thing)
        for thing, content in self._saved:
            self._refill(thing, content)

    def _save(self, thing: Any) -> Iterable[Any]:
        """Note what it holds, and give those of its parts that may have state too."""
        own = type(thing).__module__ in self._names
        attributes = getattr(thing, "__dict__", None)
        if isinstance(thing, type) and thing.__module__ in self._names:
            return () if issubclass(thing, enum.Enum) else self._keep(thing, _of_class(thing))
        if isinstance(thing, property):
            return thing.fget, thing.fset
        if isinstance(thing, functools.cached_property):
            return (thing.func,)
        if isinstance(thing, _FIXED) or type(thing).__module__ == "typing":
            return ()
        if isinstance(thing, METHODS):
            return thing.__self__, getattr(thing, "__func__", None)
        if isinstance(thing, staticmethod | classmethod):
            return (thing.__func__,)
        if isinstance(thing, tuple | frozenset):
            return thing
        if isinstance(thing, MappingProxyType):
            return thing.values()
        if isinstance(thing, FunctionType | CACHED) and self._is_librarys(thing):
            return ()
        if isinstance(thing, FunctionType):
            held = self._keep(thing, [thing.__defaults__, thing.__kwdefaults__])
            return [*held, attributes, *(thing.__closure__ or ())]
        if isinstance(thing, CACHED):
            return self._keep(thing, [attributes])
        if isinstance(thing, CellType):
            return self._keep(thing, contents(thing))
        if isinstance(thing, functools.partial):
            return self._keep(thing, [thing.func, thing.args, thing.keywords, attributes])
        if type(thing) is np.ndarray and not thing.dtype.hasobject:
            if thing.flags.writeable:
                self._saved.append((thing, thing.copy()))
            return ()
        if isinstance(thing, dict):
            return [*self._keep(thing, dict(thing)), attributes]
        if isinstance(thing, list | set | deque | bytearray):
            return [*self._keep(thing, list(thing)), attributes]
        if own or isinstance(thing, SimpleNamespace):
            self.complete &= not isinstance(thing, np.ndarray | io.IOBase | random.Random)
            return [*self._keep(thing, slots(thing)), attributes]
        if not (functions := wrapped_by(thing)) and not _is_singleton(thing):
            self._foreign[id(thing)] = thing
        return functions

    def _is_librarys(self, function: Any) -> bool:
        """Whether a library holds it, so that it was not made for this user."""
        home, name = getattr(function, "__module__", ""), getattr(function, "__name__", "")
        return home not in self._names and getattr(sys.modules.get(home), name, None) is function

    def _keep(self, thing: Any, content: dict[Any, Any] | list[Any]) -> list[Any]:
        self._saved.append((thing, content))
        if isinstance(content, dict):
            return [value for key, value in content.items() if not is_special(key, value)]
        return [] if set(map(type, content)) <= ATOMS else content

    def _refill(self, thing: Any, content: Any) -> None:
        if isinstance(content, np.ndarray):
            thing.flags.writeable, thing.shape = True, content.shape
            thing[...] = content
            return
        if self._copies and isinstance(content, dict):
            content = {key: self._renewed(value) for key, value in content.items()}
        elif self._copies and not set(map(type, content)) <= ATOMS:
            content = [self._renewed(value) for value in content]
        if isinstance(thing, dict):
            if list(thing) != list(content):
                thing.clear()
            for key, value in content.items():
                thing[key] = value
        elif isinstance(thing, list | set | deque | bytearray):
            thing.clear()
            (thing.update if isinstance(thing, set) else thing.extend)(content)
        elif isinstance(thing, CACHED):
            thing.cache_clear()
        elif isinstance(thing, CellType):
            if content:
                thing.cell_contents = content[0]
            elif contents(thing):
                del thing.cell_contents
        elif isinstance(thing, FunctionType):
            thing.__defaults__, thing.__kwdefaults__ = content
        elif isinstance(thing, functools.partial):
            thing.__setstate__(tuple(content))  # type: ignore[attr-defined]
        else:
            kind: Any = type if isinstance(thing, type) else object
            now = _of_class(thing) if kind is type else slots(thing)
            for name in now.keys() - content.keys():
                kind.__delattr__(thing, name)
            for name, value in content.items():
                if name not in now or now[name] is not value:
                    kind.__setattr__(thing, name, value)

    def _renewed(self, value: Any) -> Any:
        """With copies in place of libraries' objects, also where they cannot be swapped in."""
        if isinstance(value, tuple):
            items = [self._renewed(item) for item in value]
            same = all(new is old for new, old in zip(items, value, strict=True))
            return value if same else tuple.__new__(type(value), items)
        if isinstance(value, METHODS) and id(value.__self__) in self._copies:
            return getattr(self._copies[id(value.__self__)], value.__name__)
        return self._copies.get(id(value), value)


def contents(cell: CellType) -> list[Any]:
    """A closure's variable, or nothing if it is not set."""
    try:
        return [cell.cell_contents]
    except ValueError:
        return []


def slots(thing: Any) -> dict[str, Any]:
    return {
        name: member.__get__(thing)
        for kind in type(thing).__mro__
        if "__slots__" in vars(kind)
        for name, member in vars(kind).items()
        if isinstance(member, MemberDescriptorType) and name != "__dict__" and hasattr(thing, name)
    }


def wrapped_by(thing: Any) -> list[Any]:
    """The functions that a callable object holds, as a statistic or a compiled function does."""
    held = getattr(thing, "__dict__", {}).values() if callable(thing) else ()
    return [value for value in held if isinstance(value, FunctionType | CACHED)]


def is_special(name: Any, value: Any) -> bool:
    """Whether it is Python's or a library's record in a module or class, such as `__file__`."""
    dunder = isinstance(name, str) and (name.startswith("__") and name.endswith("__"))
    is_code = isinstance(value, FunctionType | CACHED) or name == "__wrapped__"
    return (dunder and not is_code) or name == "_abc_impl"


def _of_class(kind: type) -> dict[str, Any]:
    return {name: value for name, value in vars(kind).items() if not is_special(name, value)}


def _is_singleton(thing: Any) -> bool:
    """Whether it belongs to its library, as the generator behind `np.random.normal` does."""
    home = sys.modules.get(type(thing).__module__)
    return any(value is thing for value in getattr(home, "__dict__", {}).values())


def _keeps_nothing(thing: Any) -> bool:
    """Whether it is a lock, a closed file or a log."""
    if isinstance(thing, io.IOBase):
        return thing.closed or not thing.readable()
    return type(thing).__module__ == "_thread" and hasattr(thing, "acquire")
