"""A study of a stock that has an accepted assessment, or a grid of them."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from types import MappingProxyType
from typing import Any

import numpy as np

from mse._analyses.init.calendar import Calendar
from mse._analyses.init.draft import Draft
from mse._analyses.init.from_tables import read_tables
from mse._analyses.init.stock import as_written, render
from mse._base.errors import InputError
from mse._base.problems import Problems
from mse._tables import Table, TableFile
from mse._tables.assessments.entry import AssessmentFile
from mse._tables.assessments.reader import assessment_files, read_assessment
from mse._tables.assessments.record import AcceptedAssessment
from mse._tables.assessments.series import SIMULATED_SURVEY, with_series
from mse._tables.log import Log, listed
from mse._tables.notes import reading_notes

NONE: Mapping[Any, Any] = MappingProxyType({})


def assessment_draft(
    entries: Sequence[Mapping[str, Any]],
    name: str | None,
    indices: Mapping[str, TableFile] = NONE,
    agreed_tacs: Mapping[int, float] = NONE,
) -> Draft:
    """Each file is copied as it is. `indices` are further entries for [data]."""
    draft, sources = Draft(), {}
    assessments: dict[str, AcceptedAssessment] = {}
    for given in entries:
        entry = Problems("options").require(AssessmentFile, dict(given), ("assessment",))
        om = _unused(_name_of(Path(entry.file)), assessments)
        assessments[om] = read_assessment(entry, Path())
        sources[om] = _as_written(entry, _copy(Path(entry.file), om, draft))
        prefix = f"{om}: " * (len(entries) > 1)
        draft.notes += [prefix + note for note in assessments[om].notes]
    first = max(assessments, key=lambda om: assessments[om].years[-1])
    lead, data = assessments[first], {"assessment": sources[first]}
    given_tables = read_tables(indices)
    for key, each in indices.items():
        beside = each.model_copy(update={"file": draft.copy(Path(each.file))})
        data[key] = as_written(beside, given_tables[key])
    tables = {om: with_series(each, given_tables) for om, each in assessments.items()}
    if len({each["indices"].columns for each in tables.values()}) > 1:
        draft.notes.append("The assessments differ in their indices. Each model has its own.")
    last, index = int(lead.years[-1]), tables[first]["indices"]
    if all(each["indices"].columns == (SIMULATED_SURVEY,) for each in tables.values()):
        data["indices"] = _write(draft, f"{SIMULATED_SURVEY}.csv", index, index.years[0])
    if (earliest := min(each.years[-1] for each in assessments.values())) < last:
        data["catch"] = _write(draft, "later_catch.csv", tables[first]["catch"], earliest + 1)
        draft.notes.append(f"Assessments that end before {last} run on through {first}'s catches.")
    draft.notes += reading_notes(
        {key: table for key, table in tables[first].items() if table.notes}
    )
    if "indices" in indices:
        draft.notes.append(
            "An index that the assessment lacks is taken to follow exploitable biomass at "
            "mid-year. To say otherwise, see model.surveys."
        )
    agreed = {year: tac for year, tac in sorted(agreed_tacs.items()) if year != last}
    if list(agreed) != list(range(last + 1, last + 1 + len(agreed))):
        raise InputError(
            f"The catches end in {last}, so agreed TACs must start in {last + 1} and skip no year. "
            f"They were given for {listed(agreed)}."
        )
    calendar = Calendar(_shared_indices(tables), last, last + len(agreed))
    if calendar.ended:
        draft.notes.append(
            f"These indices have ended, and are not simulated: {listed(calendar.ended)}."
        )
    draft.study = render(
        "assessment.toml.jinja",
        name=name or (first if len(sources) == 1 else f"{len(sources)} assessments"),
        notes=draft.notes,
        data=data,
        grid=sources if len(sources) > 1 else {},
        lead=lead,
        fitted=all(each.curve is None for each in assessments.values()),
        f_units=lead.f_units if len({a.f_units for a in assessments.values()}) == 1 else "mean",
        calendar=calendar,
        agreed=agreed,
        last_tac=agreed_tacs.get(last),
        last_year=last,
        recent_catch=lead.catch[-3:].mean(),
        **_fleets_and_areas(lead),
    )
    return draft


def _name_of(path: Path) -> str:
    """Of the file, less what every report is called; or else of its folder."""
    stem = re.sub(
        r"(?i)([._ -]*report)?(\.(sso|csv|tsv|txt|xlsx))?(\.gz)?$", "", path.resolve().name
    )
    name = re.sub(r"[^\w-]+", "_", stem or path.resolve().parent.name).strip("_")
    return name if name and name != "reference_set" else "assessment"


def _unused(name: str, taken: Mapping[str, Any]) -> str:
    known = {other.casefold() for other in taken}
    names = (name, *(f"{name}_{count}" for count in range(2, len(taken) + 2)))
    return next(name for name in names if name.casefold() not in known)


def _copy(path: Path, om: str, draft: Draft) -> str:
    """A table for each quantity keeps its name, in a folder of its own."""
    files = assessment_files(path, Log(str(path)))
    if "" in files:
        return draft.copy(files[""])
    apart = Draft()
    for file in files.values():
        apart.copy(file)
    draft.files |= {f"{om}/{name}": content for name, content in apart.files.items()}
    return om


def _as_written(entry: AssessmentFile, file: str) -> Any:
    options = entry.model_dump(exclude_defaults=True) | {"file": file}
    return options if len(options) > 1 else file


def _write(draft: Draft, name: str, table: Table, start: int) -> str:
    rows = (
        f"{y},{v:.8g}" for y, v in zip(table.years, table.values[:, 0], strict=True) if y >= start
    )
    draft.files[name] = "\n".join([f"year,{table.columns[0]}", *rows, ""]).encode()
    return name


def _shared_indices(tables: Mapping[str, Mapping[str, Table]]) -> dict[str, Any]:
    """The years of each index that every model has, in the model where it ends first."""
    indices = [each["indices"] for each in tables.values()]
    names = [name for name in indices[0].columns if all(name in i.columns for i in indices)]
    if not names:
        raise InputError(
            "The assessments have no index in common, so no rule could follow one in them all. "
            "Are they of one stock? If so, add an index with --indices."
        )
    return {
        name: min((i.years[i.column(name) >= 0] for i in indices), key=lambda years: years[-1])
        for name in names
    }


def _fleets_and_areas(assessment: AcceptedAssessment) -> dict[str, Any]:
    """What the commented lines say of them. The shares add up to one exactly."""
    structure, measures = assessment.structure, dict[str, Any]()
    catches = assessment.fleet_catch[-3:].mean(axis=0) * ~structure.fixed
    shares = np.round(catches / (catches.sum() or 1.0), 3)
    shares[shares.argmax()] = round(shares.max() + 1 - shares.sum(), 3)
    by_name = {
        n: share for n, share in zip(structure.fleets, shares.tolist(), strict=True) if share
    }
    if len(by_name) > 1:
        measures["fleet_shares"] = by_name
    if len(structure.areas) > 1:
        fished = assessment.past.at_age.fishing[-3:].sum(axis=(0, 1, 2, 4, 5, 6))
        measures["closed_areas"] = [structure.areas[fished.argmin()]]
    if len(structure.durations) > 1:
        measures["closed_seasons"] = [1 + int(assessment.past.dead_catch[-3:].sum((0, 2)).argmin())]
    if assessment.lengths is not None:
        measures["size_limit"] = float(f"{assessment.lengths[0].max() / 2:.2g}")
    least, most = np.where(shares > 0, catches, np.inf).argmin(), catches.argmax()
    return {
        "recent_shares": by_name,
        "measures": measures,
        "smallest": structure.fleets[least],
        "smallest_catch": catches[least],
        "largest": structure.fleets[most],
        "largest_catch": catches[most],
    }
