"""Where a result came from."""

import hashlib
import json
import platform
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any

from mse._code import files_digest, package_files
from mse._results.reading import FORMAT
from mse._study.study import Study

PACKAGES = ("fishery-mse", "numpy", "scipy", "jax", "xarray", "netCDF4", "joblib")


def provenance(study: Study) -> dict[str, Any]:
    """The attributes of everything that is stored. Those that hold tables are JSON text."""
    versions = {"python": platform.python_version(), **{name: version(name) for name in PACKAGES}}
    return {
        "format_version": FORMAT,
        "title": study._title,
        "data_origin": "simulated" if study._settings.simulated else "real",
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "seed": study._settings.seed,
        "replicates": study._settings.replicates,
        "study": study._resolved(),
        "data_hashes": json.dumps(data_hashes(study)),
        "versions": json.dumps(versions),
    }


def data_hashes(study: Study) -> dict[str, dict[str, str]]:
    """By operating model and key of [data], a SHA-256 hash of the numbers as they were read."""
    tables = {id(table): table for om in study._models for table in om.data.tables.values()}
    digests = {key: table.digest() for key, table in tables.items()}
    return {
        om.name: {key: digests[id(table)] for key, table in om.data.tables.items()}
        for om in study._models
    }


def fingerprint(study: Study, **options: Any) -> dict[str, str]:
    """A hash of each thing that a run's numbers depend on, by what a message should call it."""
    plugins = [
        *(om.family for om in study._models),
        *(procedure.rule for procedure in study._procedures),
        *study._statistics.values(),
    ]
    distinct = {p.target.partition(".")[0] if p.installed else id(p): p for p in plugins}
    parts = {
        "the study": study._resolved(),
        "the data": [data_hashes(study), study._data.tables["catch"].digest()],
        "the options": options,
        "the code of a rule, family or statistic": [p.digest() for p in distinct.values()],
        "the installed packages": [
            files_digest(package_files("mse")),
            *map(version, ("numpy", "scipy")),
        ],
    }
    return {name: hashlib.sha256(repr(part).encode()).hexdigest() for name, part in parts.items()}
