"""A study as it stands this season: its procedures and the latest data, without its models."""

import math
import os
from pathlib import Path

from mse._errors import InputError
from mse._study.document import read_document
from mse._study.layers import data_entries
from mse._study.study import Study, StudyLike, _build

OF_THE_EVALUATION = ("model", "future", "operating_models", "grid", "trials")


def this_season(
    study: StudyLike,
    catch: str | os.PathLike[str] | None,
    indices: str | os.PathLike[str] | None,
    last_tac: float | None,
) -> Study:
    """A newer file is read as the study's own is, but to its end."""
    if isinstance(study, Study):
        path, whole = study._path, study._document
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
    season = _build(path, document)
    if last_tac is None:
        return season
    if not 0 <= last_tac < math.inf:
        raise InputError(f"last_tac: must be zero or more, not {last_tac}.")
    return season.with_changes(procedures={n: {"last_tac": last_tac} for n in season.procedures})
