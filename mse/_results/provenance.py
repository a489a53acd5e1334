"""Where a result came from."""

import hashlib
import json
import platform
from collections.abc import Mapping
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any

from mse._base.code import files_digest, package_files
from mse._base.plugins import BUILT_IN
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
        "created": datetime.now(UTC).isoformat(timespec="milliseconds"),
        "seed": study.settings.seed,
        "replicates": study.settings.replicates,
        "study": study.resolved(),
        "data_hashes": json.dumps(data_hashes(study)),
        "code": json.dumps(identities(study)),
        "versions": json.dumps(versions),
    }


def identities(study: StudyRecord) -> dict[str, dict[str, str]]:
    """The identity of each procedure's rule, each model's family, and each statistic."""
    return {
        "rule": {p.name: p.identity() for p in study.procedures},
        "family": {om.name: om.family.identity(om.settings) for om in study.models},
        "statistic": {name: plugin.identity() for name, plugin in study.statistics.items()},
    }


def stored_identities(attributes: Mapping[str, Any]) -> dict[tuple[str, str], str]:
    """By kind and name. Results in format 1 have none."""
    stored = json.loads(attributes.get("code", "{}"))
    return {(kind, name): each for kind, named in stored.items() for name, each in named.items()}


def is_evaluated_rule(procedure: Procedure, attributes: Mapping[str, Any]) -> bool | None:
    """Whether its rule is the one that the results with these attributes evaluated under its name.

    None if they do not say. A built-in rule is known by its name, and any other by its identity.
    """
    now = procedure.identity()
    then = stored_identities(attributes).get(("rule", procedure.name))
    evaluated = json.loads(attributes["study"])["resolved"]["procedures"].get(procedure.name)
    if now == BUILT_IN and evaluated is not None:
        return then in (None, now) and evaluated["rule"] == procedure.rule.name
    return None if then is None else then == now


def data_hashes(study: StudyRecord) -> dict[str, dict[str, str]]:
    """By operating model and key of [data], a SHA-256 hash of the numbers as they were read."""
    return {om.name: om.data.digests() for om in study.models}


def fingerprint(study: StudyRecord, **options: Any) -> dict[str, str]:
    """A hash of each thing that a run's numbers depend on, by what a message should call it."""
    plugins = [
        *(om.family for om in study.models),
        *(plugin for procedure in study.procedures for plugin, _ in procedure.code),
        *study.statistics.values(),
    ]
    packages = {"mse"}.union(*(plugin.packages() for plugin in plugins))
    parts = {
        "the study": study.resolved(),
        "the data": [data_hashes(study), study.data.tables["catch"].digest()],
        "the options": options,
        "the code of a rule, family or statistic": identities(study),
        "the installed packages": [
            files_digest(file for name in packages for file in package_files(name)),
            *map(version, ("numpy", "scipy")),
        ],
    }
    return {name: hashlib.sha256(repr(part).encode()).hexdigest() for name, part in parts.items()}


def as_written(study: StudyRecord) -> str:
    """As JSON, what a command's options may choose among or override."""
    own = {"operating_models": study.weights, "procedures": study.procedure_names}
    return json.dumps(own | study.settings.model_dump(include={"seed", "replicates"}))
