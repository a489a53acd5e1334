"""From one stock's tables to a commented study."""

import math
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from mse._analyses.init.age_model import AgeModel
from mse._analyses.init.calendar import ENDED_AFTER, Calendar, agreed_after
from mse._analyses.init.draft import Choices, Draft
from mse._analyses.init.toml_text import toml_key, toml_value
from mse._base.errors import InputError
from mse._study.data import zeros_in
from mse._tables import Table, TableFile
from mse._tables.headings import words
from mse._tables.log import listed

FISHED_BEFORE = 0.25
"""A first catch above this share of the largest suggests that the stock was not then unfished."""
RESILIENCE = {
    "high": (0.6, 1.5),
    "medium": (0.2, 0.8),
    "low": (0.05, 0.5),
    "very-low": (0.015, 0.1),
}
"""The range of r for each of FishBase's classes of resilience (Froese et al. 2017)."""


@dataclass
class StockFiles:
    """`entries` name the files as they are beside the study, and `tables` are what they hold.

    `tacs` are any TACs or advice in the catch file, by year. With no `age_model` it has no ages.
    """

    name: str
    entries: dict[str, TableFile]
    tables: dict[str, Table]
    units: str = ""
    last_tac: float | None = None
    tacs: dict[int, float] = field(default_factory=dict)
    age_model: AgeModel | None = None
    notes: list[str] = field(default_factory=list)


def describe(stock: StockFiles, choices: Choices, draft: Draft) -> Draft:
    """Add the study to a draft that holds the stock's files."""
    table, notes = stock.tables["catch"], stock.notes
    catch, (first, last) = table.values[:, 0], table.years[[0, -1]].tolist()
    if not catch.any():
        raise InputError(f"{table.file}: every catch is zero, so no model can be fitted.")
    agreed = agreed_after(last, choices.agreed_tacs)
    last_tac = choices.agreed_tacs.get(last, stock.last_tac)
    calendar = Calendar(_usable_indices(stock, first, last), last, last + len(agreed))
    in_force = [catch[-1] if last_tac is None else last_tac, *agreed.values()][-1]
    notes += _calendar_notes(calendar)
    if not in_force:
        notes.append(
            "The last TAC is zero, and a change by a share of it leaves it so. To test a "
            "reopening, set management.reopening_tac."
        )
    if (listed_tac := stock.tacs.get(next_year := calendar.last_tac_year + 1)) is not None:
        notes.append(
            f"The catch file has a TAC or advice of {listed_tac:g} for {next_year}. If that is "
            f"already set, give it as --agreed-tac {next_year}={listed_tac:g}."
        )
    if catch[0] > FISHED_BEFORE * catch.max():
        remedy = "Add earlier catches" if stock.age_model else "See model.estimate_initial_biomass"
        notes.append(
            f"The model starts unfished in {first}, but that year's catch is already "
            f"{catch[0] / catch.max():.0%} of the largest. {remedy} if it had been fished before."
        )
    if not stock.units:
        notes.append("The catches come with no units. Set units to label the results.")
    draft.notes += notes
    to_agree = {y: stock.tacs.get(y, in_force) for y in calendar.wanting or [next_year]}
    draft.study = render(
        "study.toml.jinja",
        stock=stock,
        notes=draft.notes,
        data={key: as_written(entry, stock.tables[key]) for key, entry in stock.entries.items()},
        calendar=calendar,
        agreed=agreed,
        to_agree=agreed | {year: float(_rounded(tac, 6)) for year, tac in to_agree.items()},
        growth=_growth_prior(choices.resilience, stock),
        first_year=first,
        last_year=last,
        last_tac=last_tac,
        catch=catch,
    )
    return draft


def render(template: str, **values: Any) -> str:
    """A study, from a template in this folder."""
    import jinja2

    environment = jinja2.Environment(
        undefined=jinja2.StrictUndefined, trim_blocks=True, keep_trailing_newline=True
    )
    environment.filters |= {"toml": toml_value, "key": toml_key}
    environment.filters |= {"round": _rounded, "bullet": _bullet}
    text = Path(__file__).with_name(template).read_text(encoding="utf-8")
    return environment.from_string(text).render(values)


def _growth_prior(resilience: str | None, stock: StockFiles) -> dict[str, Any] | None:
    """A lognormal prior whose median, two SDs either way, spans the class's range of r."""
    if resilience is None:
        return None
    if (name := "-".join(words(resilience).split())) not in RESILIENCE:
        raise InputError(f"The resilience is one of {listed(RESILIENCE)}, not '{resilience}'.")
    if stock.age_model:
        raise InputError(
            "The file's biology gives an age-structured model, which has no growth rate r: its "
            "productivity comes from M and steepness. Leave out --resilience."
        )
    low, high = RESILIENCE[name]
    median, sd = math.sqrt(low * high), math.log(high / low) / 4
    return {"name": name, "low": low, "high": high, "median": median, "sd": sd}


def _calendar_notes(calendar: Calendar) -> Iterator[str]:
    if wanting := calendar.wanting:
        yield (
            f"Index values after {calendar.last_tac_year} are not used yet, as the catch is not "
            f"in. To use them, give the TAC agreed for {listed(wanting)}: see "
            f"management.agreed_tacs, or use --agreed-tac {wanting[0]}=TAC."
        )
    if calendar.ended:
        yield (
            f"These indices stop before {calendar.newest - ENDED_AFTER}, so they are fitted but "
            f"not simulated in the future: {', '.join(calendar.ended)}. See future.discontinued."
        )
    for name, gap in calendar.every.items():
        yield f"{name} has a value every {gap} years, and is taken to go on so. See future.indices."
    lags = calendar.lags
    if late := [name for name, lag in lags.items() if lag > min(lags.values())]:
        yield (
            f"These indices end before the others, and are taken always to come that much later: "
            f"{', '.join(late)}. See management.data_lag."
        )
    if len(lags) > 1:
        yield f"The index rules follow {calendar.series}, which has the most recent data."


def _usable_indices(stock: StockFiles, first: int, last: int) -> dict[str, np.ndarray]:
    """The years of each index that a model can be fitted to. The entries leave out the rest."""
    table = stock.tables["indices"]
    fitted = (table.values > 0)[(table.years >= first) & (table.years <= last)].sum(axis=0)
    counts = dict(zip(table.columns, fitted, strict=True))
    usable = {n: table.years[table.column(n) >= 0] for n in table.columns if counts[n] > 1}
    if not usable:
        raise InputError(
            f"{table.file}: no index has two or more values above zero within the years of the "
            f"catches ({first} to {last}), so no model can be fitted."
        )
    if short := [name for name in table.columns if name not in usable]:
        stock.notes.append(f"Indices with under two values are left out: {', '.join(short)}.")
    if table.years[0] < first:
        stock.notes.append(
            f"Rules see the index values from before {first}, the first catch. The model is not "
            "fitted to them."
        )
    stock.notes += zeros_in(table)
    for key, table in stock.tables.items():
        changes: dict[str, Any] = {}
        if key == "catch_at_age" and table.years[0] < first <= table.years[-1]:
            changes["first_year"] = first
            stock.notes.append(f"In {key}, years before {first}, the first catch, are left out.")
        if key == "catch_at_age" and table.years[0] <= last < table.years[-1]:
            changes["last_year"] = last
            stock.notes.append(f"In {key}, years after {last}, the last catch, are left out.")
        if key in ("indices", "index_cv") and set(short) & set(table.columns):
            changes["columns"] = [name for name in table.columns if name not in short]
        stock.entries[key] = stock.entries[key].model_copy(update=changes)
    if stock.age_model:
        follows, why = stock.age_model.settings["index_biomass"]
        stock.age_model.settings["index_biomass"] = {name: follows[name] for name in usable}, why
    return usable


def as_written(entry: TableFile, table: Table) -> str | dict[str, Any]:
    """With the columns that were chosen, so that the study rests on no guess."""
    entry = entry.model_copy(update={"columns": entry.columns or [*table.chosen] or None})
    options = entry.model_dump(exclude_none=True)
    return options if len(options) > 1 else entry.file


def _rounded(number: float, figures: int = 4) -> str:
    value = float(f"{number:.{figures}g}")
    return repr(math.trunc(value) if value.is_integer() and abs(value) < 1e15 else value)


def _bullet(note: str) -> str:
    """A note as comment lines. Whatever a user's headings hold, it stays inside the comment."""
    text = "".join(character if character.isprintable() else " " for character in note)
    return textwrap.fill(text, 100, initial_indent="# - ", subsequent_indent="#   ")
