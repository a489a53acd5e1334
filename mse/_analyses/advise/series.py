"""A rule follows the series that it was tested on, in whatever order this season's file has them.

A rule that names no `series` takes the first index, or all of them.
"""

import inspect
from collections.abc import Callable

from mse._base.errors import InputError
from mse._base.problems import Problems
from mse._study.data import DataReader
from mse._study.document import Document, names_in
from mse._study.procedure import Procedure
from mse._study.record import StudyRecord
from mse._tables.log import columns_line, listed, quoted
from mse.modelling import StockData


def indices_of(data: StockData) -> list[str]:
    return list(data.tables["indices"].columns) if "indices" in data.tables else []


def tested_indices(evaluated: list[str], study: StudyRecord, document: Document) -> list[str]:
    """Those of the results. If models have data of their own, only the study's own among them."""
    own = indices_of(study.data)
    if "data" in names_in([document.get(key) for key in ("model", "operating_models", "grid")]):
        return [name for name in evaluated if name in own] or own
    return evaluated


def with_indices_as_tested(
    data: Document, tested: list[str], study: StudyRecord, warn: Callable[[str], None]
) -> Document:
    """The entries of [data], with the indices in the order `tested`.

    An index that is new since then comes last, and only if the study names it.
    """
    problems = Problems(str(study.path))
    read = DataReader(study.path.parent, problems, study.document).shared(data)
    if read is None or not tested or not (found := indices_of(read)):
        return data
    table = read.tables["indices"]
    if tested[0] not in found and (unnamed := _naming_no_series(study.procedures)):
        cause = (
            f"{table.file} has no index {quoted(tested[0])}, on which {listed(unnamed)} was tested"
        )
        if len(tested) > 1 or len(found) > 1:
            raise InputError(f"{cause}. Restore it, or set `series` to one of {listed(found)}.")
        warn(f"{cause}, so it follows {quoted(found[0])}. If that is meant, set `series` to it.")
    kept = [name for name in tested if name in found]
    if not kept or not table.chosen:  # An assessment's own indices keep their order.
        return data
    entry = data["indices"] if isinstance(data["indices"], dict) else {"file": data["indices"]}
    is_chosen = entry.get("columns") or entry.get("column")
    kept += [n for n in found if n not in kept and (is_chosen or n in names_in(study.document))]
    if untested := [name for name in found if name not in kept]:
        warn(
            f"{table.file}: no rule was tested on {listed(map(quoted, untested))}, so it is left "
            f"out. To use it, set {columns_line([*kept, *untested])} for data.indices."
        )
    if kept == found:
        return data
    for caution in (c for c in problems.cautions if any(doubt in c for doubt in table.doubts)):
        warn(caution)
    options = {key: value for key, value in entry.items() if key != "column"}
    return data | {"indices": options | {"columns": kept}}


def warn_of_unnamed_series(data: Document, study: StudyRecord, warn: Callable[[str], None]) -> None:
    """With no record of the test, only the order of the file's columns says what a rule follows."""
    entry, names = data.get("indices"), indices_of(study.data)
    if len(names) < 2 or not study.data.tables["indices"].chosen:
        return
    is_ordered = isinstance(entry, dict) and entry.get("columns")
    if not is_ordered and (unnamed := _naming_no_series(study.procedures)):
        warn(
            f"No `series` is set for {listed(unnamed)}, so the file's order decides which index is "
            f"followed, and {quoted(names[0])} is first. Set `series`, or the order that was "
            f"tested, as in {columns_line(names)} for data.indices, or give --results."
        )


def _naming_no_series(procedures: tuple[Procedure, ...]) -> list[str]:
    """The procedures that may follow whichever index comes first."""
    return [
        quoted(each.name) for each in procedures if any(map(_may_take_the_first, each.deciders))
    ]


def _may_take_the_first(procedure: Procedure) -> bool:
    management = procedure.management
    if management.relax_below is not None and management.relax_series is None:
        return True
    takes_series = "series" in inspect.signature(procedure.rule.load()).parameters
    return not procedure.parameters.get("series") and (takes_series or not procedure.rule.installed)
