"""An unfinished run: its results file so far, and a line for each block that is done."""

import json
import shutil
import uuid
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from mse._base.errors import InputError
from mse._results.raw import Place, RawFile, Receipt
from mse._results.reading import FORMAT, PARTIAL


class Done(NamedTuple):
    """A block that is written. `errors` has each procedure's first failure, or an empty string."""

    om: int
    block: int
    rejected: int
    errors: list[str]
    receipt: Receipt


@dataclass(frozen=True)
class Journal:
    """The first line says which run it is. A line that was cut short is ignored."""

    folder: Path

    @property
    def path(self) -> Path:
        return self.folder / PARTIAL / "journal.jsonl"

    def header(self) -> dict[str, Any] | None:
        """None unless there is finished work to go on from."""
        lines = self._lines()
        header, first = next(lines, None), next(lines, None)
        return header if first is not None and isinstance(header, dict) else None

    def new_file(self) -> Path:
        """Start afresh, under a name that the stray workers of a killed run do not know."""
        self.discard()
        self.path.parent.mkdir(exist_ok=True)  # Windows keeps a file that one of those has open.
        return self.path.with_name(f"{uuid.uuid4().hex}.part")

    def start(self, file: RawFile, **facts: Any) -> None:
        self.append({**facts, "format": FORMAT, "file": file.path.name, "places": file.places})

    def append(self, entry: Any) -> None:
        with self.path.open("a", encoding="ascii") as journal:
            journal.write(f"\n{json.dumps(entry)}")

    def file(self, header: Mapping[str, Any]) -> RawFile:
        places = {name: Place(o, tuple(s), d) for name, (o, s, d) in header["places"].items()}
        return RawFile(self.path.with_name(header["file"]), places)

    def done(self, file: RawFile) -> Iterator[Done]:
        """The blocks whose numbers are really in the file."""
        for *facts, receipt in (line for line in self._lines() if isinstance(line, list)):
            if file.holds(Receipt(*receipt)):
                yield Done._make([*facts, Receipt(*receipt)])

    def discard(self) -> None:
        shutil.rmtree(self.path.parent, ignore_errors=True)

    def _lines(self) -> Iterator[Any]:
        if self.path.is_file():
            with self.path.open("rb") as journal:
                for line in journal:
                    try:
                        yield json.loads(line)
                    except ValueError:
                        continue


def require_same_format(folder: Path, found: int, *, finished: bool) -> None:
    """Another version describes a study in other words, so nothing more can be compared."""
    if found != FORMAT:
        way_on = "It is finished, and still opens" if finished else "That version can finish it"
        raise InputError(
            f"The run in {folder} cannot be resumed, because another version of fishery-mse wrote "
            f"it (in format {found}, not {FORMAT}). {way_on}. To run it again with this version, "
            "choose another --out, or use --overwrite in place of --resume."
        )


def require_same_run(folder: Path, then: Mapping[str, str], now: Mapping[str, str]) -> None:
    if changed := [name for name in now if then.get(name) != now[name]]:
        raise InputError(
            f"The run in {folder} cannot be resumed, because of a change to "
            f"{' and '.join(changed)}. Undo it, choose another --out, or start again with "
            "--overwrite in place of --resume."
        )
