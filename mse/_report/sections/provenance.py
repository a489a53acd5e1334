"""Where the numbers came from."""

import json
from typing import Any

from mse._base.plugins import BUILT_IN
from mse._report.stored import Stored
from mse._results.provenance import stored_identities


def content(stored: Stored) -> dict[str, Any]:
    sources = {"run": stored.attributes} if stored.run else {}
    sources |= {name: part.attributes for name, part in stored.parts.items()}
    tables: dict[tuple[str, str], list[str]] = {}
    for om, hashes in (models := json.loads(stored.attributes["data_hashes"])).items():
        for table in hashes.items():
            tables.setdefault(table, []).append(om)
    written = {key: value for key, value in stored.study.items() if key != "resolved"}
    code: dict[tuple[str, str], list[str]] = {}
    seen = set()
    for attributes in sources.values():
        for (kind, name), identity in stored_identities(attributes).items():
            if identity != BUILT_IN and (kind, name) not in seen:
                seen.add((kind, name))
                code.setdefault((kind, identity), []).append(name)
    return {
        "sources": sources,
        "code": code,
        "versions": json.loads(stored.attributes["versions"]),
        "tables": {table: _which(users, list(models)) for table, users in tables.items()},
        "written": json.dumps(written, indent=2, ensure_ascii=False),
    }


def _which(some: list[str], every: list[str]) -> str:
    rest = [name for name in every if name not in some]
    if not rest:
        return "all"
    return ", ".join(some) if len(some) <= len(rest) else f"all but {', '.join(rest)}"
