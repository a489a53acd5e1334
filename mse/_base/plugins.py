"""Find a family, rule or statistic from its name in a study."""

import importlib
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType
from typing import Any

from mse._base.code import digest_of, files_digest, own_first, package_files, plugin_packages
from mse._base.errors import InputError, suggestion
from mse._base.failures import FAILURE, describe
from mse._base.users.choices import with_own_choices
from mse._base.users.given import Given
from mse._base.users.helpers import ModuleText, locate, read
from mse._base.users.script import PRIVATE, UserCode

BUILT_IN = "built in"
"""The identity of all that comes with fishery-mse. Its name and the version say the rest."""


@dataclass(frozen=True)
class Plugin:
    """A reference to code that can be sent to a worker and loaded there.

    `target` is "module:attribute". A user's own module travels as its `code`, and an object that
    was `given` from Python as itself.
    """

    name: str
    target: str = ""
    code: UserCode | None = None
    given: Any = None

    @property
    def installed(self) -> bool:
        """Whether it was found through an entry point."""
        return self.given is None and ":" not in self.name

    def load(self) -> Any:
        """The object, to look at. To run a rule or a statistic, use `fresh`."""
        if self.given is not None:
            return self.given.thing if isinstance(self.given, Given) else self.given
        location = self.target.rpartition(":")[0]
        with self._loading():
            module = self.code.module() if self.code else _import(location)
        return self._from(module)

    @contextmanager
    def fresh(self, values: Any = None) -> Iterator[Any]:
        """The object for one use, in which it is given the control `values`.

        A user's module and its helpers are run afresh. An object that was given from Python is
        itself, with whatever it holds.
        """
        if isinstance(self.given, Given):
            with self.given.fresh(self.name, values) as thing:
                yield thing
        elif self.code is None:
            yield self.load()
        else:
            with self._loading():
                space = self.code.run()
            held = (value for module in space.modules.values() for value in vars(module).values())
            thing = self._from(space.modules[self.code.main or ""])
            with self.code.watched(space, self.name, values):
                yield with_own_choices(thing, values, held)

    def identity(self, values: Any = None) -> str:
        """A hash of the code, its helpers, and the files that it or the control `values` name.

        It does not depend on where they are, on line endings, or on the version of fishery-mse.
        """
        if isinstance(self.given, Given):
            return self.given.identity(values)
        if self.code is not None:
            return digest_of([self.target.rpartition(":")[2], self.code.identity(values)])
        package, _, rest = re.split("([.:]|$)", self.target, maxsplit=1)
        if plugin_packages().get(package) or self.given is not None:
            return BUILT_IN
        return digest_of([rest, files_digest(package_files(package))])

    def digest(self, values: Any = None) -> str:
        """As `identity`, but it changes too with the installed plug-ins that the code builds on."""
        files = [file for name in self.packages() for file in package_files(name)]
        files += self.given.builds_on()[1] if isinstance(self.given, Given) else []
        return digest_of([self.identity(values), files_digest(files)])

    def packages(self) -> set[str]:
        """The packages of installed plug-ins that it is part of or builds on, but for `mse`."""
        if isinstance(self.given, Given):
            names = self.given.builds_on()[0]
        elif self.code is not None:
            names = self.code.packages
        else:
            names = {self.load().__module__.partition(".")[0]}
        return (names & plugin_packages().keys()) - {"mse"}

    @contextmanager
    def _loading(self) -> Iterator[None]:
        try:
            yield
        except FAILURE as error:
            raise InputError(f"cannot load '{self.name}': {describe(error)}") from error

    def _from(self, module: ModuleType) -> Any:
        attribute = self.target.rpartition(":")[2]
        if not hasattr(module, attribute):
            known = [name for name in vars(module) if not name.startswith("_")]
            raise InputError(f"'{self.name}' does not exist. {suggestion(attribute, known)}")
        return getattr(module, attribute)


def find(reference: Any, group: str, folder: Path) -> Plugin:
    """From an entry point's name, "package.module:name", "file.py:name", or the object itself."""
    study = str(folder.resolve())
    if not isinstance(reference, str):
        name = getattr(reference, "__name__", type(reference).__name__)
        return Plugin(name, given=Given(reference, study))
    location, colon, attribute = reference.rpartition(":")
    target, code = reference, None
    if not colon:
        known = installed(group)
        if reference not in known:
            hint = suggestion(reference, sorted(known))
            raise InputError(
                f"'{reference}' is not known. {hint} For your own, use 'file.py:name'."
            )
        target = known[reference]
    elif location.endswith(".py"):
        path = (folder / location).resolve()
        try:
            source = ModuleText(str(path), read(path))
        except (OSError, SyntaxError, UnicodeError) as error:
            raise InputError(f"cannot read {location}: {describe(error)}") from error
        private = PRIVATE + digest_of(source)[:16]
        target = f"{private}:{attribute}"
        code = UserCode(private, str(path.parent), study, {private: source})
    elif _is_users(location, study):
        code = UserCode(location, study, study)
    try:
        plugin = Plugin(reference, target, code and code.with_helpers())
    except FAILURE as error:
        raise InputError(f"cannot load '{reference}': {describe(error)}") from error
    plugin.load()
    return plugin


@cache
def installed(group: str) -> dict[str, str]:
    return {point.name: point.value for point in entry_points(group=group)}


def _is_users(module: str, folder: str) -> bool:
    package, dot, _ = module.partition(".")
    source = locate(package, [folder])
    return source is not None and not (dot and source.folders is None)


@cache
def _import(name: str) -> ModuleType:
    with own_first():
        return importlib.import_module(name)
