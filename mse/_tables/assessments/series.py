"""The catches and indices that an assessment brings to a study, with any that the study adds."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import PurePath

import numpy as np

from mse._base.errors import InputError
from mse._tables.assessments.record import AcceptedAssessment, Floats, Labels
from mse._tables.log import listed
from mse._tables.table import Table

SIMULATED_SURVEY = "simulated_survey"
SURVEY_SD, SURVEY_YEARS = 0.2, 20
ASSUMED = (
    f"The index {SIMULATED_SURVEY} is simulated, and so is an assumption: spawning biomass times "
    "a random error. No real TAC can be set from it. Give real indices under [data]."
)


def with_series(assessment: AcceptedAssessment, given: Mapping[str, Table]) -> dict[str, Table]:
    """The study's tables, in which `catch` and `indices` are laid over the assessment's."""
    indices = _indices(assessment.indices, given.get("indices")) or simulated_survey(assessment)
    if SIMULATED_SURVEY in indices.columns:
        indices = replace(indices, notes=(*indices.notes, ASSUMED))
    return {**given, "catch": _catch(assessment, given.get("catch")), "indices": indices}


def simulated_survey(assessment: AcceptedAssessment) -> Table:
    """Spawning biomass over its recent mean, with errors of SD `SURVEY_SD`.

    The future inherits the errors' autocorrelation, so of many series that with least is taken.
    """
    years, spawners = (
        assessment.years[-SURVEY_YEARS:],
        assessment.spawning_biomass[-SURVEY_YEARS:, 0],
    )
    errors = np.random.default_rng(0).standard_normal((200, years.size))
    errors = (errors - errors.mean(axis=1, keepdims=True)) / errors.std(axis=1, keepdims=True)
    chosen = errors[np.abs((errors[:, 1:] * errors[:, :-1]).sum(axis=1)).argmin()]
    index = spawners / spawners.mean() * np.exp(SURVEY_SD * chosen)
    return Table(PurePath(assessment.file).name, years, (SIMULATED_SURVEY,), index[:, None])


def _catch(assessment: AcceptedAssessment, given: Table | None) -> Table:
    first, last = assessment.years[[0, -1]]
    if given is None:
        catch = assessment.catch[:, None]
        return Table(assessment.file, assessment.years, ("catch",), catch, units=("",))
    if given.years[0] > last + 1:
        raise InputError(
            f"{given.file}: starts in {given.years[0]}, but the assessment's catches end in {last}."
        )
    years, notes = np.arange(first, max(last, given.years[-1]) + 1), list(given.notes)
    own = np.append(assessment.catch, np.full(years[-1] - last, np.nan))
    newer = _on(years, given, "catch")
    if given.years[0] < first:
        notes.append(f"Catches before {first}, when the assessment starts, were left out.")
    if (differing := years[np.abs(newer - own) > 0.02 * own]).size:
        notes.append(
            f"These catches differ from the assessment's in {listed(differing)}. Rules see these, "
            "but the stock's past stays the assessment's."
        )
    catch = np.where(np.isnan(newer), own, newer)[:, None]
    return replace(given, years=years, values=catch, notes=tuple(notes))


def _indices(own: Table | None, given: Table | None) -> Table | None:
    """A series of the same name continues the assessment's, or replaces it if they disagree."""
    if own is None or given is None:
        return own or given
    years, notes = np.union1d(own.years, given.years), list(given.notes)
    series = {name: _on(years, own, name) for name in own.columns}
    for name in given.columns:
        newer, older = _on(years, given, name), series.get(name, np.nan)
        if (np.abs(newer / older - 1) > 0.01).any():
            notes.append(f"'{name}' differs from the assessment's series, and replaces it.")
            older = np.nan
        series[name] = np.where(np.isnan(newer), older, newer)
    values = np.column_stack(list(series.values()))
    return Table(given.file, years, tuple(series), values, tuple(notes), ("",) * len(series))


def _on(years: Labels, table: Table, column: str) -> Floats:
    values, inside = np.full(years.size, np.nan), np.isin(table.years, years)
    values[np.searchsorted(years, table.years[inside])] = table.column(column)[inside]
    return values
