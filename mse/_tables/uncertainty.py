"""The CVs and standard errors that come with indices."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from mse._tables import headings
from mse._tables.checks import report
from mse._tables.choose import errors_among
from mse._tables.frame import Column
from mse._tables.log import Log, quoted

LARGEST_CV = 3.0


def pair_errors(
    columns: list[Column], chosen: list[Column], log: Log, passed_over: Collection[Column] = ()
) -> dict[Column, Column]:
    """Each chosen index's column of CVs: the one named after it, or a bare "CV" to its right.

    Where an index has both a CV and an SE, the CV is taken. Columns that are `passed_over`, such
    as confidence limits, may stand between an index and its CV.
    """
    errors = [column for column in errors_among(columns) if column not in chosen]
    by_name = {headings.words(column.name): column for column in columns if column not in errors}
    pairs: dict[Column, Column] = {}
    previous = None
    for column in columns:
        if column not in errors:
            describes = column in passed_over or headings.names_sampling(column.name)
            previous = column if column in chosen or not describes else previous
        elif column.holds_numbers:
            owner = _owner(column, by_name, previous, chosen)
            if owner in chosen and (owner not in pairs or not _is_cv(pairs[owner])):
                pairs[owner] = column
    for index, errors_of_index in pairs.items():
        log.note(f"The CVs of {quoted(index.name)} come from {quoted(errors_of_index.heading)}.")
    return pairs


def _owner(
    column: Column, by_name: dict[str, Column], previous: Column | None, chosen: list[Column]
) -> Column | None:
    subject = headings.error_of(headings.split_unit(column.heading)[0])
    if not subject:
        return previous or (chosen[0] if len(chosen) == 1 else None)
    if subject in by_name:
        return by_name[subject]
    # "north cv" belongs to "north index", and "cv1" to "index1".
    akin = [c for name, c in by_name.items() if set(subject.split()) <= set(name.split())]
    return previous if previous in akin else akin[0] if len(akin) == 1 else None


def _is_cv(column: Column) -> bool:
    """Whether a column is relative by its name: a CV, or an SE on the log scale."""
    name = headings.words(column.name).replace("c v", "cv")
    return any(
        word.startswith(("cv", "log", "ln")) or word.endswith("log") for word in name.split()
    )


def as_cv_file(columns: list[Column]) -> list[Column]:
    """The columns of a file of CVs, each named for its index: "cpue" for "cpue_cv"."""
    errors = errors_among(columns)
    if not errors:
        return columns
    if len(errors) < len(columns):
        indices = [column for column in columns if column not in errors]
        pairs = pair_errors(columns, indices, Log(""))
        if pairs:
            return [replace(error, name=index.name) for index, error in pairs.items()]
    return [replace(column, name=headings.without_error(column.name)) for column in columns]


def checked_cv(
    column: Column, shown: NDArray[np.float64], log: Log, fix: str = ""
) -> NDArray[np.float64]:
    """CVs as fractions, from the numbers `shown` in `column`."""
    percent = np.array([cell.text.endswith("%") or "%" in column.unit for cell in column.cells])
    if percent.any():
        log.note(f"Percentages in {quoted(column.heading)} were divided by 100.")
    cv = np.where(percent, shown / 100, shown)
    report(cv <= 0, column, "is not above zero, as a CV must be. Leave it blank if unknown.", log)
    fix = fix or "If it is a percentage, put (%) in the heading."
    report(cv > LARGEST_CV, column, f"is too large for a CV or an SE of ln(index). {fix}", log)
    return cv


def cv_of_index(
    column: Column,
    shown: NDArray[np.float64],
    index: NDArray[np.float64],
    se_scale: str | None,
    log: Log,
) -> NDArray[np.float64]:
    """The CV in each year in which there is an `index`: SE / index if the SE is in its units."""
    shown = np.where(index > 0, shown, np.nan)
    if _is_cv(column):
        return checked_cv(column, shown, log)
    if se_scale == "index":
        log.note(f"{quoted(column.heading)} was divided by the index to give a CV.")
        return checked_cv(column, shown / index, log, "Check the value and `se_scale`.")
    fix = 'If it is in the units of the index, set se_scale = "index" for this file.'
    if se_scale is None:
        log.note(f"{quoted(column.heading)} was taken as the standard error of ln(index). {fix}")
    return checked_cv(column, shown, log, fix)
