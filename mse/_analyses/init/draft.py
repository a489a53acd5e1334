"""A study and its data, held in memory until all of it is known to be sound."""

from dataclasses import dataclass, field
from pathlib import Path

from mse._base.errors import InputError

STUDY_FILE = "study.toml"


@dataclass
class Draft:
    """`files` go beside the study, by name. `notes` say what was interpreted or assumed."""

    study: str = ""
    files: dict[str, bytes] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def copy(self, path: Path) -> str:
        """Take a file as it is. Returns its name, which changes only if another file has it."""
        try:
            content = path.read_bytes()
        except OSError as error:
            raise InputError(f"{path}: cannot be read: {error.strerror}.") from error
        name = path.name
        while name.lower() == STUDY_FILE or self._holds_another(name, content):
            name = f"{path.resolve().parent.name}_{name}"
        self.files[name] = content
        return name

    def _holds_another(self, name: str, content: bytes) -> bool:
        """Names that differ only in case are one file on Windows and macOS."""
        return any(n.lower() == name.lower() and c != content for n, c in self.files.items())
