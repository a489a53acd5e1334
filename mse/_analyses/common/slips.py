"""What a study may say, but can hardly mean."""

from collections.abc import Iterator

import numpy as np

from mse._base.errors import MajorRemark, suggestion
from mse._base.problems import Problems
from mse._study.calendar import Schedule, cautions, years_with_values
from mse._study.circumstances import REPORTED_CATCH
from mse._study.management import LENGTHS
from mse._study.procedure import Procedure
from mse._study.record import StudyRecord
from mse._study.traits import traits_of
from mse.modelling import CATCH_AT_AGE
from mse.modelling._future import future_of_index

MAY_PASS_ONE = ("tac_change", "final_depletion", "lowest_depletion")
"""Shares that are not bounded by one, but that no one would hold to two or more."""


def slips(study: StudyRecord, projected: bool) -> Iterator[str]:
    """A study that is not `projected` gives advice, for which its years may be past."""
    for procedure in study.procedures:
        yield from _of_a_procedure(study, procedure, projected and bool(study.models))
    yield from _shares_out_of_range(study)
    yield from _of_the_protocol(study, projected)
    for om in study.models:
        yield from cautions(om.data, om.future(), [p.management for p in study.procedures])
        for name, years in years_with_values(study.data).items():
            in_season = any(not p.management.lag(name) for p in study.procedures)
            if name in om.data.indices and years.size and years[-1] > om.data.years[-1] + in_season:
                yield (
                    f"Index '{name}' has a value for {years[-1]}, after the last catch, which the "
                    "fit leaves out. To use it, give the TAC of each year since the last catch, as "
                    f"in agreed_tacs = {{ {om.data.years[-1] + 1} = ... }} under [management]."
                )


def _of_a_procedure(study: StudyRecord, procedure: Procedure, projected: bool) -> Iterator[str]:
    name, management = procedure.name, procedure.management
    for each in procedure.deciders:
        if (most := each.management.max_increase or 0) > 1:
            yield (
                f"{name}: max_increase = {most:g} allows a rise of {most:,.0%}. For 10%, give 0.1."
            )
        if remarks := traits_of(each.rule.load()).remarks:
            yield from (MajorRemark(f"{name}: {said}") for said in remarks(each.parameters))
    if LENGTHS in procedure.sees and LENGTHS not in study.data.tables:
        yield f"{name}: [data] has no {LENGTHS}, so the rule has none at first."
    if CATCH_AT_AGE in procedure.sees and projected:
        yield from _of_ages(study, name)
    due = Schedule.of(management, study.data).next_due()
    if projected and due is None:
        yield MajorRemark(f"{name}: its decision_years are all past, so its rule never acts.")
    elif projected and due and due > study.years[-1]:
        yield MajorRemark(
            f"{name}: its first decision is in {due}, after the last projected year, "
            f"{study.years[-1]}, so its rule never acts. Check first_decision, interval and years."
        )
    if study.assessed and management.last_tac is None and not management.agreed_tacs:
        real, future = (
            study.assessed.model.reported_by_fleet(),
            study.assessed.future(procedure.measures),
        )
        outside = [n for n, own in future.fleets.items() if own.is_outside and n in real]
        if (part := sum(real[n][-1] for n in outside)) > 0:
            yield (
                f"The last catch stands in for the last TAC, but {part:.5g} of it was by fleets "
                "that are now outside the TAC. Set last_tac under [management]."
            )
    if (management.first_decision or study.data.years[0]) < study.data.years[0]:
        yield MajorRemark(
            f"{name}: first_decision = {management.first_decision} is before the first catch, in "
            f"{study.data.years[0]}. It is a calendar year, and not a count of years."
        )


def _of_the_protocol(study: StudyRecord, projected: bool) -> Iterator[str]:
    """A series that the study's own data lack could never be checked, so it is an error."""
    protocol, problems = study.settings.circumstances, Problems(str(study.path))
    known = [*years_with_values(study.data), REPORTED_CATCH]
    for name in protocol.series or ():
        if name not in known:
            cause = f"[data] has no series '{name}'. {suggestion(name, known)}"
            problems.add(("circumstances", "series"), cause)
        elif name != REPORTED_CATCH and future_of_index(study.monitoring, name).discontinued:
            yield f"circumstances.series: '{name}' is discontinued, so it will never be checked."
    problems.raise_any()
    if protocol.level < 0.5:
        yield (
            f"circumstances.level = {protocol.level:g} calls most values exceptional. It is the "
            f"share inside the range, such as {1 - protocol.level:g}."
        )
    if projected and protocol.years_in_a_row > study.settings.years:
        yield (
            f"circumstances.years_in_a_row = {protocol.years_in_a_row} is more than the "
            f"{study.settings.years} years that are projected."
        )


def _of_ages(study: StudyRecord, name: str) -> Iterator[str]:
    for om in {om.fit_key: om for om in reversed(study.models)}.values():
        real = om.model.age_samples().get(CATCH_AT_AGE)
        if real is None:
            yield f"{name}: the {om.family.name} family has no ages, so none are sampled."
        elif np.isnan(real.numbers).all() and om.future().age_sample_size is None:
            yield (
                f"{name}: there is no real catch at age, so none is simulated. If the catch will "
                "be aged, set age_sample_size under [future]; if not, set it to 0."
            )


def _shares_out_of_range(study: StudyRecord) -> Iterator[str]:
    stated = {
        (f"objectives.{name}.{end}", name): value
        for name, objective in study.settings.objectives.items()
        for end, value in objective.model_dump(exclude_none=True).items()
    }
    for p in study.procedures:
        if p.tuning:
            stated[f"procedures.{p.name}.tune.target", p.tuning.statistic] = p.tuning.target
    for (place, name), value in stated.items():
        highest = 2 if name.startswith(MAY_PASS_ONE) else 1
        if study.scored[name].load().units == "share" and not 0 <= value <= highest:
            yield MajorRemark(
                f"{place} = {value:g} means {value:,.0%}, so it tells no procedure from another. "
                f"{name} is a share: for {abs(value):g}%, give {abs(value) / 100:g}."
            )
