"""`mse check`: say what a study holds."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from mse._analyses.common.study import StudyLike, record_of
from mse._base.failures import no_exit
from mse._study.calendar import Schedule
from mse._study.controls import MEASURE
from mse._study.operating_model import OperatingModel
from mse._study.record import StudyRecord
from mse._tables import Table
from mse._tables.assessments.comparisons import comparisons
from mse._tables.assessments.record import AcceptedAssessment
from mse._tables.log import listed

if TYPE_CHECKING:
    import pandas as pd


@no_exit()
def check(study: StudyLike) -> "pd.DataFrame":
    """Say what a study holds, and how its data were read. Nothing is fitted or written.

    Parameters
    ----------
    study : Study, path or dict
        As `load_study` gives or takes it.

    Returns
    -------
    pandas.DataFrame
        The columns `kind, name, detail`.

    Raises
    ------
    InputError
        With every problem that was found.

    Examples
    --------
    >>> mse.check("study.toml").query("kind == 'data'").name.tolist()
    ['catch', 'indices']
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
    tables = {
        (key, table.file, table.digest()): table
        for each in data
        for key, table in each.tables.items()
    }
    for (key, *_), table in tables.items():
        yield "data", key, "\n".join([f"{table.file}: {_contents(table)}", *table.notes])
    assessments = {id(each.assessment): each.assessment for each in data if each.assessment}
    for assessment in assessments.values():
        yield "data", "assessment", _assessment(assessment)
    if calendar := _calendar(study):
        yield "management", "calendar", calendar
    checked = set()
    for om in study.models:
        role = f"on {om.base}" if om.base else f"weight {om.weight:.3g}"
        estimated = f"{len(om.built.parameters.names)} parameters estimated"
        detail = f"{om.family.name}, {role}, {estimated}, draws: {om.uncertainty}"
        if not om.built.parameters.names and om.uncertainty != "mode":
            detail = f"{om.family.name}, {role}, nothing estimated"
        yield "trial" if om.base else "operating model", om.name, detail
        if om.fit_key not in checked and (comparison := _comparison(om)):
            yield "import", om.name, comparison
        checked.add(om.fit_key)
    for procedure in study.procedures:
        values = procedure.parameters | procedure.management.model_dump(exclude_defaults=True)
        values |= procedure.measures
        if estimator := procedure.estimator:
            values |= {"estimator": estimator.code.name, **estimator.settings}
        if tuning := procedure.tuning:
            goal = f"tuned for {tuning.statistic} of {tuning.target:g}"
            values[tuning.parameter.removeprefix(MEASURE)] = goal
        settings_given = (f"{key} = {value}" for key, value in values.items())
        yield "procedure", procedure.name, ", ".join([procedure.rule.name, *settings_given])
        for quota in procedure.quotas:
            own = [
                quota.rule.name,
                *(f"{key} = {value}" for key, value in quota.parameters.items()),
            ]
            yield (
                "quota",
                f"{procedure.name}.{quota.name}",
                f"{listed(quota.fleets)}: {', '.join(own)}",
            )


def _assessment(assessment: AcceptedAssessment) -> str:
    years, ages, structure = assessment.years, assessment.ages, assessment.structure
    counts = dict(
        zip(("seasons", "areas", "sexes or groups"), structure.settles.shape, strict=False)
    )
    fixed = [name for name, is_so in zip(structure.fleets, structure.fixed, strict=True) if is_so]
    facts = [
        f"{assessment.file}: {assessment.kind}",
        f"{years[0]} to {years[-1]}",
        f"ages {ages[0]} to {ages[-1]}{'+' * structure.plus_group}",
        *(f"{count} {what}" for what, count in counts.items() if count > 1),
        *["movement"] * (structure.movement is not None),
        *["change of sex"] * (structure.sex_change is not None),
        *[f"fleets {listed(structure.fleets)}"] * (len(structure.fleets) > 1),
        *[f"a fixed F outside the TAC for {listed(fixed)}"] * bool(fixed),
        *[f"{assessment.draws} iterations"] * (assessment.draws > 0),
        "Pope's equation" if structure.pope else "Baranov's equation",
    ]
    return "\n".join(["; ".join(facts), *assessment.notes])


def _comparison(om: OperatingModel) -> str:
    """Our dynamics beside the assessment's, if the model was made from one."""
    if om.data.assessment is None or om.built.parameters.names:
        return ""
    values = om.built.parameters.values(np.zeros((0, 1)))
    found = om.model.quantities(values, om.model.reconstruct(values, None))
    lines = [
        f"{row.what}: {row.miss:+z.2%}"
        + ("" if row.theirs is None else f" ({row.ours:,.6g}; the file has {row.theirs:,.6g})")
        for row in comparisons(found)
    ]
    return "\n".join([*lines, *(f"Warning: {remark}" for remark in om.model.remarks())])


def _calendar(study: StudyRecord) -> str:
    """Empty if the first decision is for the first projected year, and no period is scored."""
    schedule, said = Schedule.of(study.settings.management, study.data), []
    if schedule.agreed:
        said += [f"Agreed TACs: {', '.join(f'{y}: {t:g}' for y, t in schedule.agreed.items())}."]
    if schedule.next_due() != study.years[0]:
        said += [f"The first decision is for {schedule.next_due() or 'no year'}."]
    for name, (first, last) in study.settings.statistics.periods.items():
        said += [f"The period '{name}' is {first} to {last}."]
    return " ".join(said)


def _contents(table: Table) -> str:
    held = table.years[~np.isnan(table.values).all(axis=1)]
    columns = table.columns
    names = columns if len(columns) <= 8 else (*columns[:2], "...", columns[-1])
    span = f"{held.size} years from {held[0]} to {held[-1]}" if held.size else "no years"
    return f"{span}; {', '.join(names)}"
