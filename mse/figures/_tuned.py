"""Which of a run's statistics stand where they do because they were tuned to."""

from pathlib import Path
from typing import Any

from mse._results.parts import load_part
from mse._study.building import with_levels
from mse._study.controls import value_of


def tuned_targets(study: dict[str, Any], folder: Path) -> dict[tuple[str, str], float]:
    """By procedure and statistic. The study declares it, or uses a value that `tune` found here."""
    targets, used = {}, study["resolved"]["procedures"]
    part = load_part(folder, "tuning")
    for row in part.tables["tuning"].to_dict("records") if part else ():
        if uses_tuned_value(used.get(row["procedure"], {}), row):
            targets[row["procedure"], row["statistic"]] = row["target"]
    for name, (table, _) in with_levels(study["procedures"], study["tuning"]).items():
        if isinstance(own := table.get("tune"), dict):
            goal = study["tuning"] | own
            targets[name, goal["statistic"]] = goal["target"]
    return targets


def uses_tuned_value(procedure: dict[str, Any], row: dict[str, Any]) -> bool:
    """`procedure` is written out in full, and `row` is of `tuning.csv`."""
    value = value_of(row["parameter"], procedure)
    is_share = isinstance(value, dict)
    return bool((next(iter(value.values())) if is_share else value) == row["value"])
