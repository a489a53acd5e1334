"""Surveys at age, each of which also becomes a yearly index of biomass."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from mse._tables.assessments.record import AcceptedAssessment, SurveyDesign, ratio
from mse._tables.assessments.report_text import number
from mse._tables.entry import TableFile
from mse._tables.log import Log, quoted
from mse._tables.source import read_grid
from mse._tables.table import Table


def timings_in(entry: TableFile, folder: Path) -> dict[str, float]:
    """From a column for each survey, with the shares of the year at which it starts and ends."""
    log = Log(entry.file)
    header, *rows = read_grid(entry, folder, log).rows
    found = {
        cell.text.lower(): float(
            np.mean([number(row[at].text.replace(",", ".")) for row in rows] or np.nan)
        )
        for at, cell in enumerate(header)
    }
    for name in (name for name, timing in found.items() if name and not 0 <= timing <= 1):
        log.stop(f"{quoted(name)} needs shares of the year, from 0 to 1, under it.")
    return found


def with_surveys(
    assessment: AcceptedAssessment, given: Mapping[str, tuple[float | None, Table]], log: Log
) -> AcceptedAssessment:
    """The index is the survey's numbers times the stock's weights, summed over the stock's ages.

    Each age's catchability is its total in the survey over its total in the stock.
    """
    past, years, ages = assessment.past, assessment.years, tuple(map(str, assessment.ages))
    weight, indices, surveys, at_age = past.at_age.stock_weight[:, None, ..., 0], {}, {}, {}
    total = (past.at_age.mortality + past.at_age.fishing[:, :, 0])[:, 0, 0, 0, :, 0]
    for title, (timing, table) in given.items():
        name, own = re.sub(r"\s+", " ", title.lower()), np.isin(ages, table.columns)
        counts = np.full((years.size, len(ages)), np.nan)
        for place in np.flatnonzero(own):
            counts[np.isin(years, table.years), place] = table.column(ages[place])[
                np.isin(table.years, years)
            ]
        is_whole = ~np.isnan(counts[:, own]).any(axis=1) & (np.nansum(counts, axis=1) > 0)
        if is_whole.sum() < 2 or (table.values < 0).any():
            log.note(
                f"{table.file}: {name} is not used, since it is no survey of the stock's ages."
            )
            continue
        if timing is None:
            log.note(f"{name} is taken at mid-year. To say otherwise, add surveytime.csv.")
        timing = 0.5 if timing is None else timing
        alive = past.numbers[:, 0, 0, 0, :, 0] * np.exp(-timing * total)
        catchability = ratio(np.nansum(counts[is_whole], axis=0), alive[is_whole].sum(axis=0))
        selectivity = np.broadcast_to(catchability / catchability.max(), weight.shape)
        surveys[name] = SurveyDesign("biomass", ((0, timing),), selectivity, weight)
        indices[name] = np.where(is_whole, np.nansum(counts * weight[:, 0, 0, 0], axis=1), np.nan)
        kept = tuple(np.array(ages)[own].tolist())
        at_age[name] = replace(table, columns=kept, values=np.array([*map(table.column, kept)]).T)
    if not indices:
        return assessment
    log.note("A survey's index is its numbers at age times the stock's weights, to the last catch.")
    names = sorted(indices, key=lambda name: np.argmax(np.isfinite(indices[name][::-1])))
    values = np.column_stack([indices[name] for name in names])
    held = np.isfinite(values).any(axis=1)
    table = Table(log.file, years[held], tuple(names), values[held])
    return replace(assessment, indices=table, surveys=surveys, surveys_at_age=at_age)
