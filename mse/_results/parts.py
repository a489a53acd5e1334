"""The tables that other commands, such as `diagnose` and `stress`, add to a folder of results.

Each table is a CSV file for people. One JSON file holds them all again for the report, exactly,
with the study that they came from.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mse._base.cache import write_atomically
from mse._base.errors import InputError
from mse._base.plugins import BUILT_IN
from mse._results.provenance import stored_identities
from mse._results.reading import require_known_format
from mse._results.tables import as_csv

if TYPE_CHECKING:
    import pandas as pd

SUFFIX = ".part.json"


@dataclass(frozen=True)
class Part:
    """`attributes` are those of `provenance`, as on `results.nc`."""

    attributes: Mapping[str, Any]
    tables: Mapping[str, "pd.DataFrame"]

    def agrees_with(self, attributes: Mapping[str, Any]) -> bool:
        """Whether the models, procedures, data and code that two results both name are the same."""
        mine, theirs = _definitions(self.attributes), _definitions(attributes)
        shared = mine.keys() & theirs.keys()
        old = "code" not in self.attributes, "code" not in attributes
        old = (False, False) if all(old) else old
        return (
            any(key[0] == "data" for key in shared)
            and all(_same(mine[key], theirs[key], *old) for key in shared)
            and not self.other_code(attributes)
        )

    def other_code(self, attributes: Mapping[str, Any]) -> list[tuple[str, str]]:
        """By kind and name, the code that it rests on and that was other in those results.

        If only they record it, the part is older than they are, and may be of any code.
        """
        mine, theirs = stored_identities(self.attributes), stored_identities(attributes)
        return [
            key
            for key in self._rests_on()
            if key in theirs and mine.get(key, BUILT_IN) != theirs[key]
        ]

    def unchecked_code(self, attributes: Mapping[str, Any]) -> list[tuple[str, str]]:
        """The user's code that it rests on, if those results are too old to record theirs."""
        mine = {} if "code" in attributes else stored_identities(self.attributes)
        return [key for key in self._rests_on() if mine.get(key, BUILT_IN) != BUILT_IN]

    def _rests_on(self) -> list[tuple[str, str]]:
        """A part with no statistics projected nothing, so no rule had a say in it."""
        resolved = json.loads(self.attributes["study"])["resolved"]
        statistics = json.loads(self.attributes.get("statistics", "{}"))
        return [
            *(("family", name) for name in resolved["operating_models"]),
            *(("rule", name) for name in resolved["procedures"] if statistics),
            *(("statistic", name) for name in statistics),
        ]


def part_path(folder: Path, name: str) -> Path:
    return folder / f"{name}{SUFFIX}"


def save_part(folder: Path, name: str, part: Part) -> None:
    """Write each table as `<its key>.csv`. The caller holds the lock, and leave to overwrite."""
    columns = {key: table.to_dict("list") for key, table in part.tables.items()}
    content = json.dumps({"attributes": part.attributes, "tables": columns})
    try:
        write_atomically(part_path(folder, name), content.encode())
        for key, table in part.tables.items():
            write_atomically(folder / f"{key}.csv", as_csv(table))
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error.strerror}.") from error


def load_part(folder: Path, name: str) -> Part | None:
    import pandas as pd

    if not (path := part_path(folder, name)).is_file():
        return None
    try:
        stored = json.loads(path.read_bytes())
        attributes, tables = stored["attributes"], stored["tables"]
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path}: is damaged: {error}") from error
    require_known_format(attributes.get("format_version"), path)
    return Part(attributes, {key: pd.DataFrame(columns) for key, columns in tables.items()})


def _same(mine: Any, theirs: Any, mine_is_old: bool, theirs_is_old: bool) -> bool:
    """Results from before code was recorded also lack the settings that have been added since."""
    if not (isinstance(mine, dict) and isinstance(theirs, dict)):
        return mine == theirs
    if (theirs.keys() - mine.keys() and not mine_is_old) or (
        mine.keys() - theirs.keys() and not theirs_is_old
    ):
        return False
    both = mine.keys() & theirs.keys()
    return all(
        mine[key] == theirs[key]
        if key in ("parameters", "measures")
        else _same(mine[key], theirs[key], mine_is_old, theirs_is_old)
        for key in both
    )


def _definitions(attributes: Mapping[str, Any]) -> dict[tuple[str, str], Any]:
    """Weights are left out, since they change with the choice of models."""
    study = json.loads(attributes["study"])
    named = {**study["resolved"], "data": json.loads(attributes["data_hashes"])}
    defined = study["statistics"].pop("define", {})
    return {("study", key): study[key] for key in ("years", "statistics")} | {
        (kind, name): {key: value for key, value in entry.items() if key != "weight"}
        for kind, entries in (named | {"statistic": defined}).items()
        for name, entry in entries.items()
    }
