"""From one stock's tables to a commented study."""

import math
import textwrap
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from mse._analyses.init.age_model import AgeModel
from mse._analyses.init.draft import Draft
from mse._analyses.init.toml_text import toml_value
from mse._base.errors import InputError
from mse._tables import Table, TableFile

ENDED_AFTER = 3
"""An index that stops more than this many years before the latest one is taken to have ended."""
FISHED_BEFORE = 0.25
"""A first catch above this share of the largest suggests that the stock was not then unfished."""


@dataclass
class Stock:
    """`entries` name the files as they are beside the study. With no `age_model` it has no ages."""

    name: str
    entries: dict[str, TableFile]
    catch: Table
    indices: Table
    units: str = ""
    last_tac: float | None = None
    index_cv: Table | None = None
    age_model: AgeModel | None = None
    notes: list[str] = field(default_factory=list)


def describe(stock: Stock, draft: Draft) -> Draft:
    """Add the study to a draft that holds the stock's files."""
    import jinja2

    years_of = _usable_indices(stock)
    latest = max(years[-1] for years in years_of.values())
    ended = [name for name, years in years_of.items() if years[-1] < latest - ENDED_AFTER]
    series = max(years_of, key=lambda name: _recent_coverage(years_of[name], latest))
    catch, first_year = stock.catch.values[:, 0], stock.catch.years[0]
    if not catch.any():
        raise InputError(f"{stock.catch.file}: every catch is zero, so no model can be fitted.")
    if not (catch[-1] if stock.last_tac is None else stock.last_tac):
        stock.notes.append(
            "The last TAC is zero, and a change by a share of it leaves it so. To test a "
            "reopening, set management.last_tac, or give the procedures a min_tac."
        )
    if ended:
        stock.notes.append(
            f"These indices stop before {latest - ENDED_AFTER}, so they are fitted but not "
            f"simulated in the future: {', '.join(ended)}. See future.discontinued."
        )
    if len(years_of) > 1:
        stock.notes.append(f"The index rules follow {series}, which has the most recent data.")
    if catch[0] > FISHED_BEFORE * catch.max():
        remedy = "Add earlier catches" if stock.age_model else "See model.estimate_initial_biomass"
        stock.notes.append(
            f"The model starts unfished in {first_year}, but that year's catch is already "
            f"{catch[0] / catch.max():.0%} of the largest. {remedy} if it had been fished before."
        )
    if not stock.units:
        stock.notes.append("The catches come with no units. Set units to label the results.")
    environment = jinja2.Environment(
        undefined=jinja2.StrictUndefined, trim_blocks=True, keep_trailing_newline=True
    )
    environment.filters |= {"toml": toml_value, "round": _rounded, "bullet": _bullet}
    template = Path(__file__).with_name("study.toml.jinja").read_text(encoding="utf-8")
    draft.notes += stock.notes
    draft.study = environment.from_string(template).render(
        stock=stock,
        notes=draft.notes,
        data={key: _as_written(entry) for key, entry in stock.entries.items()},
        ended=ended,
        series=series if len(years_of) > 1 else None,
        data_lag=int(stock.catch.years[-1] + 1 - years_of[series][-1]),
        first_year=first_year,
        last_year=stock.catch.years[-1],
        last_catch=catch[-1],
        recent_catch=catch[-3:].mean(),
        largest_catch=catch.max(),
    )
    return draft


def _usable_indices(stock: Stock) -> dict[str, np.ndarray]:
    """The years of each index that a model can be fitted to. The entries leave out the rest."""
    table, (first, last) = stock.indices, stock.catch.years[[0, -1]].tolist()
    inside, changes = (table.years >= first) & (table.years <= last), dict[str, Any]()
    years_of = {name: table.years[inside & (table.column(name) > 0)] for name in table.columns}
    usable = {name: years for name, years in years_of.items() if years.size > 1}
    if not usable:
        raise InputError(
            f"{table.file}: no index has two or more values within the years of the catches "
            f"({first} to {last}), so no model can be fitted."
        )
    if table.years[0] < first:
        changes["first_year"] = first
        stock.notes.append(f"Indices before {first}, the first catch, are left out by first_year.")
    if table.years[-1] > last:
        changes["last_year"] = last
        stock.notes.append(f"Indices after {last}, the last catch, are left out by last_year.")
    if short := [name for name in years_of if name not in usable]:
        changes["columns"] = list(usable)
        stock.notes.append(f"Indices with under two values are left out: {', '.join(short)}.")
    stock.entries["indices"] = stock.entries["indices"].model_copy(update=changes)
    if stock.index_cv is not None:
        if set(short) & set(stock.index_cv.columns):
            changes["columns"] = [name for name in stock.index_cv.columns if name not in short]
        else:
            changes.pop("columns", None)
        stock.entries["index_cv"] = stock.entries["index_cv"].model_copy(update=changes)
    return usable


def _recent_coverage(years: np.ndarray, latest: int) -> tuple[int, int, int]:
    return years[-1], (years > latest - 10).sum(), years.size


def _as_written(entry: TableFile) -> str | dict[str, Any]:
    options = entry.model_dump(exclude_none=True)
    return options if len(options) > 1 else entry.file


def _rounded(number: float, figures: int = 4) -> str:
    value = float(f"{number:.{figures}g}")
    return repr(math.trunc(value) if value.is_integer() and abs(value) < 1e15 else value)


def _bullet(note: str) -> str:
    """A note as comment lines. Whatever a user's headings hold, it stays inside the comment."""
    text = "".join(character if character.isprintable() else " " for character in note)
    return textwrap.fill(text, 100, initial_indent="# - ", subsequent_indent="#   ")
