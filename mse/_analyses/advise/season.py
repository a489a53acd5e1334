"""A study as it stands this season: its procedures, its calendar and the latest data."""

import json
import math
import os
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

from mse._analyses.advise.series import (
    indices_of,
    tested_indices,
    warn_of_unnamed_series,
    with_indices_as_tested,
)
from mse._analyses.common.loading import describe, load
from mse._analyses.common.study import StudyLike, path_and_document
from mse._base.errors import InputError, MajorRemark, warn
from mse._base.names import Names
from mse._base.problems import Problems
from mse._results.reading import ResultsLike, open_results
from mse._study.building import with_levels
from mse._study.calendar import Schedule
from mse._study.controls import value_of
from mse._study.data import with_shared_assessment
from mse._study.document import Document
from mse._study.layers import data_entries
from mse._study.management import NEED_A_MODEL
from mse._study.procedure import Procedure
from mse._study.quotas import needs_real_catches
from mse._study.record import StudyRecord
from mse.modelling import Future

File: TypeAlias = str | os.PathLike[str] | None

OF_THE_MODELS = ("model", "operating_models", "grid")
DATED = ("missing_years", *Future.surprises)
"""Keys of [future] that no forecast uses, and whose years may by now be past."""


def this_season(
    study: StudyLike,
    procedure: Names,
    newer: dict[str, File],
    last_tac: float | None,
    results: "ResultsLike | None",
) -> StudyRecord:
    """A `newer` file is read as the study's own is, but to its end.

    The models are kept only if a procedure needs their assessment, or their fleets' catches.
    """
    path, whole = path_and_document(study)
    whole = _for_advice(with_shared_assessment(whole))
    bare = {key: value for key, value in whole.items() if key not in OF_THE_MODELS}
    written = describe(path, bare, problems := Problems(str(path)))
    problems.raise_any()
    chosen = written.select(procedure=procedure)
    chosen.require(procedures=True)
    is_assessed = any(
        NEED_A_MODEL.keys() & set(each.sees) or needs_real_catches(each)
        for each in chosen.procedures
    )
    evaluated, start, tested = {}, None, indices_of(written.data)
    if results is not None:
        with open_results(results) as stored:
            evaluated = json.loads(stored.attrs["study"])["resolved"]["procedures"]
            start = int(stored.year[0])
            if "series" in stored.coords:
                tested = tested_indices(stored.series.values.tolist(), written, whole)
    data = _with_newer(whole["data"], newer, is_assessed)
    cautions: list[str] = []

    def caution(text: str) -> None:
        cautions.append(MajorRemark(text))
        warn(cautions[-1:])

    if results is not None or newer.get("indices") is not None:
        data = with_indices_as_tested(data, tested, chosen, caution)
    else:
        warn_of_unnamed_series(data, chosen, caution)
    levels = with_levels(whole["procedures"], written.settings.tuning.model_dump())
    procedures = {name: levels[name][0] for name in chosen.procedure_names}
    document = (whole if is_assessed else bare) | {"data": data, "procedures": procedures}
    season = load(path, document, for_advice=True)
    season = replace(season, cautions=(*cautions, *season.cautions))
    if newer.get("catch") is not None or start is not None:
        season = season.with_procedures(
            _anchored(p, evaluated.get(p.name), start, written) for p in season.procedures
        )
    if last_tac is not None:
        season = season.with_procedures(_in_force(p, last_tac, season) for p in season.procedures)
    return _with_tuned_values(season, evaluated)


def _for_advice(document: Document) -> Document:
    """Without the trials, or the dates of events in the evaluation."""

    def undated(node: Any, in_future: bool = False) -> Any:
        if not isinstance(node, dict):
            return node
        kept = {key: value for key, value in node.items() if not (in_future and key in DATED)}
        return {key: undated(value, in_future or key == "future") for key, value in kept.items()}

    untried = {key: value for key, value in document.items() if key != "trials"}
    return {
        key: v if key == "procedures" else undated(v, key == "future") for key, v in untried.items()
    }


def _with_newer(table: Document, newer: dict[str, File], is_fitted: bool) -> Document:
    data = data_entries(table)
    for key in () if is_fitted else ("index_cv", "unreported_catch"):
        data.pop(key, None)
    for key, file in newer.items():
        if file is not None:
            options = data[key] if isinstance(data.get(key), dict) else {}
            data[key] = options | {"file": str(Path(file).absolute()), "last_year": None}
    return data


def _anchored(
    procedure: Procedure, evaluated: Document | None, start: int | None, written: StudyRecord
) -> Procedure:
    """With the first decision of the evaluation or, failing that, of the study as written."""
    management = procedure.management
    if evaluated is None or start is None:
        first = Schedule.of(management, written.data).first_decision
    else:
        then = evaluated["management"]
        first = (
            then.get("first_decision") or max(map(int, then.get("agreed_tacs") or [start - 1])) + 1
        )
    changes = {"first_decision": management.first_decision or first}
    return replace(procedure, management=management.model_copy(update=changes))


def _in_force(procedure: Procedure, tac: float, study: StudyRecord) -> Procedure:
    if not 0 <= tac < math.inf:
        raise InputError(f"last_tac: must be zero or more, not {tac}.")
    management = procedure.management
    year = Schedule.of(management, study.data).first_open - 1
    agreed = {each: tac if each == year else was for each, was in management.agreed_tacs.items()}
    changed = management.model_copy(update={"last_tac": tac, "agreed_tacs": agreed})
    return replace(procedure, management=changed)


def _with_tuned_values(study: StudyRecord, evaluated: Document) -> StudyRecord:
    """Take each tuned value from the evaluation. Tuned on newer data, it would be untested."""
    problems, procedures = Problems(str(study.path)), []
    for procedure in study.procedures:
        if procedure.tuning is None:
            procedures.append(procedure)
            continue
        name = procedure.tuning.parameter
        if (value := value_of(name, evaluated.get(procedure.name, {}))) is None:
            problems.add(
                ("procedures", procedure.name, "tune"),
                f"advice needs the {name} that was evaluated. Give those results with --results, "
                "or write the value from tuning.csv into the study and set tune = false.",
            )
        elif tuned := procedure.with_values({name: value}, problems):
            procedures.append(tuned)
    problems.raise_any()
    return replace(study, procedures=tuple(procedures))
