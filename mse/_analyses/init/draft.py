"""A study and its data, held in memory until all of it is known to be sound."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from mse._base.errors import InputError

STUDY_FILE = "study.toml"
_FORBIDDEN = re.compile(r'[<>:"/\\|?*\x00-\x1f\ud800-\udfff]|[. ]$')
_RESERVED = re.compile(r"(con|prn|aux|nul|(com|lpt)[\d¹²³]) *(\..*)?", re.IGNORECASE)


@dataclass(frozen=True)
class Choices:
    """What the user says of the stock, beside its files. `agreed_tacs` is by year."""

    name: str | None = None
    resilience: str | None = None
    agreed_tacs: Mapping[int, float] = field(default_factory=dict)


@dataclass
class Draft:
    """`files` go beside the study, by name. `notes` say what was interpreted or assumed."""

    study: str = ""
    files: dict[str, bytes] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def copy(self, path: Path) -> str:
        """Take a file as it is. Returns its name, which changes only if it must.

        The folder has to work on any system. Windows forbids some names, and there and on macOS
        names that differ only in case are one file.
        """
        try:
            content = path.read_bytes()
        except OSError as error:
            raise InputError(f"{path}: cannot be read: {error.strerror}.") from error
        taken = {name.casefold(): name for name in self.files}
        name = _FORBIDDEN.sub("_", path.name)
        while (
            name.casefold() == STUDY_FILE
            or _RESERVED.fullmatch(name)
            or self.files.get(taken.get(name.casefold(), name), content) != content
        ):
            folder = path.resolve().parent.name.replace(".", "_")
            name = _FORBIDDEN.sub("_", f"{folder}_{name}")
        name = taken.get(name.casefold(), name)
        self.files[name] = content
        return name
