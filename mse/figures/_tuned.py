"""Which of a run's statistics stand where they do because they were tuned to."""

import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mse._results.parts import load_part
from mse._study.controls import value_of

ON_TARGET = 0.01


def tuned_targets(attributes: Mapping[str, Any], folder: Path) -> dict[tuple[str, str], float]:
    """By procedure and statistic, if the run uses the tuned value on the same reference set."""
    part = load_part(folder, "tuning")
    if (
        part is None
        or not part.agrees_with(attributes)
        or _basis(part.attributes) != _basis(attributes)
    ):
        return {}
    used = json.loads(attributes["study"])["resolved"]["procedures"]
    return {
        (row["procedure"], row["statistic"]): row["target"]
        for row in part.tables["tuning"].to_dict("records")
        if row["procedure"] in used
        and uses_tuned_value(used[row["procedure"]], row)
        and math.isclose(row["achieved"], row["target"], rel_tol=ON_TARGET)
    }


def _basis(attributes: Mapping[str, Any]) -> tuple[bool, dict[str, float]]:
    models = json.loads(attributes["study"])["resolved"]["operating_models"]
    weights = {name: round(om["weight"], 9) for name, om in models.items() if om["weight"]}
    return bool(attributes.get("deterministic")), weights


def uses_tuned_value(procedure: dict[str, Any], row: dict[str, Any]) -> bool:
    """`procedure` is written out in full, and `row` is of `tuning.csv`."""
    value = value_of(row["parameter"], procedure)
    is_share = isinstance(value, dict)
    return bool((next(iter(value.values())) if is_share else value) == row["value"])
