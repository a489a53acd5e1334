"""Where a result came from."""

import hashlib
import json
import platform
from collections.abc import Mapping
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any

from mse._base.code import files_digest, package_files
from mse._results.reading import FORMAT
from mse._study.procedure import Procedure
from mse._study.record import StudyRecord

PACKAGES = ("fishery-mse", "numpy", "scipy", "jax", "xarray", "netCDF4", "joblib")


def provenance(study: StudyRecord) -> dict[str, Any]:
    """The attributes of everything that is stored. Those that hold tables are JSON text."""
    versions = {"python": platform.python_version(), **{name: version(name) for name in PACKAGES}}
    return {
        "format_version": FORMAT,
        "title": study.title,
        "data_origin": "simulated" if study.settings.simulated else "real",
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "seed": study.settings.seed,
        "replicates": study.settings.replicates,
        "study": study.resolved(),
        "data_hashes": json.dumps(data_hashes(study)),
        "code": json.dumps({"rule": {p.name: p.rule.digest() for p in study.procedures}}),
        "versions": json.dumps(versions),
    }


def is_evaluated_rule(procedure: Procedure, attributes: Mapping[str, Any]) -> bool | None:
    """Whether its rule is the one that results with these attributes evaluated. None if unknown."""
    then = json.loads(attributes.get("code", "{}")).get("rule", {}).get(procedure.name)
    return None if then is None else then == procedure.rule.digest()


def data_hashes(study: StudyRecord) -> dict[str, dict[str, str]]:
    """By operating model and key of [data], a SHA-256 hash of the numbers as they were read."""
    return {om.name: om.data.digests() for om in study.models}


def fingerprint(study: StudyRecord, **options: Any) -> dict[str, str]:
    """A hash of each thing that a run's numbers depend on, by what a message should call it."""
    plugins = [
        *(om.family for om in study.models),
        *(procedure.rule for procedure in study.procedures),
        *study.statistics.values(),
    ]
    distinct = {p.target.partition(".")[0] if p.installed else id(p): p for p in plugins}
    parts = {
        "the study": study.resolved(),
        "the data": [data_hashes(study), study.data.tables["catch"].digest()],
        "the options": options,
        "the code of a rule, family or statistic": [p.digest() for p in distinct.values()],
        "the installed packages": [
            files_digest(package_files("mse")),
            *map(version, ("numpy", "scipy")),
        ],
    }
    return {name: hashlib.sha256(repr(part).encode()).hexdigest() for name, part in parts.items()}
