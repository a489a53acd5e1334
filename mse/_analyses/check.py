"""`mse check`: say what a study holds."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from mse._analyses.common.study import StudyLike, record_of
from mse._study.procedure import MEASURE
from mse._study.record import StudyRecord
from mse._tables import Table

if TYPE_CHECKING:
    import pandas as pd


def check(study: StudyLike) -> "pd.DataFrame":
    """What was read, as the columns `kind, name, detail`. Nothing is fitted or written.

    Raises `InputError`, with every problem that was found.
    """
    import pandas as pd

    return pd.DataFrame(_rows(record_of(study)), columns=["kind", "name", "detail"])


def _rows(study: StudyRecord) -> Iterator[tuple[str, str, str]]:
    settings, years = study.settings, study.years
    detail = (
        f"{settings.replicates:,} replicates of {years[0]} to {years[-1]}, seed {settings.seed}"
    )
    yield "study", study.name, detail + ". The data are simulated." * settings.simulated
    data = [study.data, *(om.data for om in study.models)]
    tables = {(key, id(table)): table for each in data for key, table in each.tables.items()}
    for (key, _), table in tables.items():
        yield "data", key, "\n".join([f"{table.file}: {_contents(table)}", *table.notes])
    for om in study.models:
        role = f"on {om.base}" if om.base else f"weight {om.weight:.3g}"
        estimated = f"{len(om.built.parameters.names)} parameters estimated"
        detail = f"{om.family.name}, {role}, {estimated}, draws: {om.uncertainty}"
        yield "trial" if om.base else "operating model", om.name, detail
    for procedure in study.procedures:
        values = procedure.parameters | procedure.management.model_dump(exclude_defaults=True)
        values |= procedure.measures
        if tuning := procedure.tuning:
            goal = f"tuned for {tuning.statistic} of {tuning.target:g}"
            values[tuning.parameter.removeprefix(MEASURE)] = goal
        settings_given = (f"{key} = {value}" for key, value in values.items())
        yield "procedure", procedure.name, ", ".join([procedure.rule.name, *settings_given])


def _contents(table: Table) -> str:
    held = table.years[~np.isnan(table.values).all(axis=1)]
    columns = table.columns
    names = columns if len(columns) <= 8 else (*columns[:2], "...", columns[-1])
    span = f"{held.size} years from {held[0]} to {held[-1]}" if held.size else "no years"
    return f"{span}; {', '.join(names)}"
