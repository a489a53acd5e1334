"""A function, class or object that is given from Python."""

import functools
import io
import pickle
import sys
import weakref
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import cloudpickle

from mse._base.code import digest_of
from mse._base.users.choices import with_own_choices
from mse._base.users.objects import CACHED, Description
from mse._base.users.script import UserCode

_before: dict[str, str] = {}
"""By the description of an object that has changed itself as it ran, its first description."""

_sent: "weakref.WeakSet[type]" = weakref.WeakSet()
"""The classes that have been sent by value from this process."""


class Given:
    """It runs as itself, so that it can keep a log. What it imports as it runs is kept apart.

    Its identity follows the variables that it refers to, but not its own changes to them.
    """

    def __init__(self, thing: Any, study: str, code: UserCode | None = None) -> None:
        self.thing, self._study = thing, study
        if code is None:
            found = Description(thing, study)
            files = (Path(each.co_filename) for each in found.codes)
            folder = next((str(file.resolve().parent) for file in files if file.is_file()), study)
            code = UserCode(None, folder, study, {}, found.mentions).with_helpers()
        self._code = code

    @contextmanager
    def fresh(self, name: str, values: Any) -> Iterator[Any]:
        found = self._describe()
        try:
            with self._now(found).watched(self._code.run(), name, values):
                yield with_own_choices(self.thing, values, found.classes)
        finally:
            if (after := self._describe().digest) != found.digest:
                _before[after] = _before.get(found.digest, found.digest)

    def identity(self, values: Any) -> str:
        found = self._describe()
        first = _before.get(found.digest, found.digest)
        return digest_of([first, self._now(found).identity(values)])

    def builds_on(self) -> tuple[set[str], list[Path]]:
        """The packages that it uses, and the files of the user's modules that it came from."""
        found = self._describe()
        files = [getattr(module, "__file__", None) for module in found.modules.values()]
        return found.packages | self._code.packages, [Path(file) for file in files if file]

    def _describe(self) -> Description:
        return Description(self.thing, self._study, self._code.folder)

    def _now(self, found: Description) -> UserCode:
        return replace(self._code, mentions=found.mentions)

    def __deepcopy__(self, memo: dict[int, Any]) -> "Given":
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        """The user's modules go by value, since a worker may hold older ones of the same names."""
        registered = cloudpickle.list_registry_pickle_by_value()
        modules = [m for name, m in self._describe().modules.items() if name not in registered]
        modules = [module for module in modules if sys.modules.get(module.__name__) is module]
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        try:
            with suppress(Exception):
                return _unpacked, (_packed(self.thing), self._study, self._code)
        finally:
            for module in modules:
                cloudpickle.unregister_pickle_by_value(module)
        return Given, (self.thing, self._study, self._code)


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, thing: Any) -> Any:
        """A cached function travels as the function, with an empty cache."""
        if isinstance(thing, CACHED):
            return _cached, (thing.__wrapped__, thing.cache_parameters())
        reduced = super().reducer_override(thing)
        if isinstance(thing, type) and reduced is not NotImplemented:
            _sent.add(thing)
        return reduced


def _packed(thing: Any) -> bytes:
    _Pickler(stream := io.BytesIO()).dump(thing)
    return stream.getvalue()


def _unpacked(packed: bytes, study: str, code: UserCode) -> Given:
    """Unpickling a class where it came from puts copies of its members in it, so that is undone."""
    before = {kind: dict(vars(kind)) for kind in _sent}
    thing = pickle.loads(packed)
    for kind, members in before.items():
        for name, member in members.items():
            if vars(kind).get(name) is not member:
                type.__setattr__(kind, name, member)
    return Given(thing, study, code)


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)
