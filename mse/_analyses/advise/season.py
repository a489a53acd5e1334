"""A study as it stands this season: its procedures and the latest data, without its models."""

import json
import math
import os
from dataclasses import replace
from pathlib import Path

from mse._analyses.common.loading import load
from mse._analyses.common.study import Study, StudyLike, record_of
from mse._base.errors import InputError
from mse._base.problems import Problems
from mse._results.reading import ResultsLike, open_results
from mse._study.document import merge, read_document
from mse._study.layers import data_entries
from mse._study.procedure import MEASURE
from mse._study.record import StudyRecord

OF_THE_EVALUATION = ("model", "future", "operating_models", "grid", "trials")


def this_season(
    study: StudyLike,
    catch: str | os.PathLike[str] | None,
    indices: str | os.PathLike[str] | None,
    last_tac: float | None,
) -> StudyRecord:
    """A newer file is read as the study's own is, but to its end."""
    if isinstance(study, Study):
        path, whole = record_of(study).path, record_of(study).document
    else:
        path, whole = Path(study), read_document(Path(study))
    document = {key: value for key, value in whole.items() if key not in OF_THE_EVALUATION}
    if isinstance(document.get("data"), dict):
        data = document["data"] = data_entries(document["data"])
        for key in ("index_cv", "unreported_catch"):
            data.pop(key, None)
        for key, file in {"catch": catch, "indices": indices}.items():
            if file is not None:
                options = data[key] if isinstance(data.get(key), dict) else {}
                data[key] = options | {"file": str(Path(file).absolute()), "last_year": None}
    season = load(path, document)
    if last_tac is None:
        return season
    if not 0 <= last_tac < math.inf:
        raise InputError(f"last_tac: must be zero or more, not {last_tac}.")
    given = {name: {"last_tac": last_tac} for name in season.procedure_names}
    return load(path, merge(document, {"procedures": given}))


def with_tuned_values(study: StudyRecord, results: "ResultsLike | None") -> StudyRecord:
    """Take each tuned value from the evaluation. Tuned on newer data, it would be untested."""
    if not any(procedure.tuning for procedure in study.procedures):
        return study
    evaluated = {}
    if results is not None:
        with open_results(results) as stored:
            evaluated = json.loads(stored.attrs["study"])["resolved"]["procedures"]
    problems, procedures = Problems(str(study.path)), []
    for procedure in study.procedures:
        if procedure.tuning is None:
            procedures.append(procedure)
            continue
        name, then = procedure.tuning.parameter, evaluated.get(procedure.name, {})
        values = then.get("parameters", {}) | then.get("management", {})
        values |= {MEASURE + key: value for key, value in then.get("measures", {}).items()}
        if values.get(name) is None:
            problems.add(
                ("procedures", procedure.name, "tune"),
                f"advice needs the {name} that was evaluated. Give those results with --results, "
                "or write the value from tuning.csv into the study and set tune = false.",
            )
        elif tuned := procedure.with_values({name: values[name]}, problems):
            procedures.append(tuned)
    problems.raise_any()
    return replace(study, procedures=tuple(procedures))
