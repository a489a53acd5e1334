"""The charts of one fit's diagnostics, from the tables that `diagnose` stores."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mse._base.numbers import number
from mse._results.diagnostics import JUDGED, LIKELY, PART, TOTAL, Z_95, errors_of, yearly_residuals
from mse.figures._chart import PAGE, Chart, Frame, Line, Mark, Panel, Points, axis, year_axis
from mse.figures._fits import SHADES, class_axis
from mse.figures._style import COLOURS, INK, MUTED

HEIGHT = 150
ABOVE, BELOW = COLOURS[:2]
RECENT_YEARS = 25
HIGHEST_CHANGE = 12.0
"""Profiles are cut off here, so that what happens near the fit can be seen."""


@dataclass(frozen=True)
class Diagnosed:
    """One fit's share of the tables. `units` are those of the catches."""

    tables: Mapping[str, pd.DataFrame]
    fit: str
    units: str

    def table(self, name: str) -> pd.DataFrame:
        table = self.tables[f"{PART}_{name}"]
        return table[table.om == self.fit]

    def titled(self, subject: str, diagnostic: str, symbol: str) -> str:
        """The subject, with the value of its first check and the verdict, if it was tested."""
        checks = self.tables[PART]
        chosen = (checks.om == self.fit) & (checks.diagnostic == diagnostic)
        for check in (
            checks[chosen & (checks.subject == subject)].dropna(subset="value").itertuples()
        ):
            return f"{subject}: {symbol} {number(check.value)} ({check.verdict})"
        return subject


def restarts_chart(fit: Diagnosed) -> Chart:
    table = fit.table("restarts")
    table = table[np.isfinite(table.objective_change.astype(float))]
    if table.empty:
        return Chart("Restarts", [], "No restarts were made.")
    x, sound = axis("Restart", table.restart, [0, 5], zero=True), table.converged.to_numpy(bool)
    legend = {
        "converged": Points([], [], ABOVE, 6),
        "did not converge": Points([], [], BELOW, 7, "X"),
    }
    panels = []
    for y, values in (
        (axis("Objective, less the fit's", table.objective_change, [0, 1]), table.objective_change),
        (
            axis(f"Biomass today ({fit.units})", table.spawning_biomass, zero=True),
            table.spawning_biomass,
        ),
    ):
        marks = [
            look._replace(x=table.restart[shown].to_numpy(), y=values[shown].to_numpy())
            for look, shown in zip(legend.values(), (sound, ~sound), strict=True)
        ]
        panels.append(Panel(Frame(x, y, PAGE // 2, 110), marks))
    caption = "Where each search from a jittered start ended. Below zero is a better fit."
    return Chart("Restarts", panels, caption, dict(legend))


def residuals_chart(fit: Diagnosed) -> Chart:
    sources = list(fit.table("residuals").groupby("source", sort=False))
    compositions = [(name, rows) for name, rows in sources if rows.kind.iloc[0] == "composition"]
    width, panels = _width(len(sources) + len(compositions)), []
    for name, rows in sources:
        yearly, is_composition = yearly_residuals(rows), rows.kind.iloc[0] == "composition"
        years, values = yearly.index.to_numpy(), yearly.to_numpy()
        label = "Error in mean class" if is_composition else "Standardised residual"
        x = year_axis(rows.year.min() - 1, rows.year.max() + 1)
        marks: list[Mark] = [_level(x.low, x.high, 0)]
        for colour, side in ((ABOVE, values >= 0), (BELOW, values < 0)):
            marks += [_stems(years[side], 0 * values[side], values[side], colour)]
            marks += [Points(years[side], values[side], colour, 5)]
        frame = Frame(x, axis(label, values, -values), width, HEIGHT)
        panels.append(Panel(frame, marks, fit.titled(name, "residuals", "runs p")))
    panels += [_bubbles(name, rows.dropna(subset="residual"), width) for name, rows in compositions]
    caption = "Long runs of one sign mean that the model misses a trend."
    caption += " A bubble's area is its standardised residual." * bool(compositions)
    legend: dict[str, Mark] = {
        "above the fit": Points([], [], ABOVE, 6),
        "below the fit": Points([], [], BELOW, 6),
    }
    return Chart("Residuals", panels, caption, legend)


def _bubbles(name: str, rows: pd.DataFrame, width: int) -> Panel:
    x, y = class_axis(rows, width), year_axis(rows.year.min() - 1, rows.year.max() + 1)
    cell = min((width - 90) / (x.high - x.low), HEIGHT / (y.high - y.low))
    sizes = (
        np.clip(cell, 3.5, 14) * np.sqrt(rows.residual.abs().clip(0.05, 6) / 2) * 2
    ).round() / 2
    marks = [
        Points(
            each.position.to_numpy(), each.year.to_numpy(), ABOVE if up else BELOW, size, "o", 0.8
        )
        for (up, size), each in rows.groupby([rows.residual > 0, sizes])
    ]
    return Panel(Frame(x, y, width, HEIGHT), marks, f"{name}, by class")


def profiles_chart(fit: Diagnosed) -> Chart:
    """Each term is shown above its own least value. Priors and penalties are taken together."""
    table = fit.table("profiles")
    if table.empty:
        return Chart("Likelihood profiles", [], "No parameter was profiled.")
    table = table[table.converged]
    sources = list(dict.fromkeys(table.term[table.is_data]))
    looks = [
        Line([], [], SHADES[place % len(SHADES)], dashed=place >= len(SHADES))
        for place in range(len(sources))
    ]
    others, total = Line([], [], MUTED, dashed=True), Line([], [], INK, 2.5)
    parameters, panels = list(table.groupby("parameter", sort=False)), []
    for name, rows in parameters:
        is_total = (rows.term == TOTAL) & ~rows.is_data
        chosen = [rows.is_data & (rows.term == source) for source in sources]
        chosen += [~rows.is_data & ~is_total, is_total]
        curves = [rows[each].groupby("value").change.sum() for each in chosen]
        top = min(max(np.ptp(curve) for curve in curves), HIGHEST_CHANGE)
        x, y = axis(name, rows.value), axis("Loss of log-likelihood", [0, 3, top], zero=True)
        marks: list[Mark] = [_level(x.low, x.high, LIKELY)]
        for look, curve in zip([*looks, others, total], curves, strict=True):
            along = np.union1d(curve.index, np.linspace(curve.index[0], curve.index[-1], 100))
            height = np.interp(along, curve.index, curve - curve.min())
            marks.append(look._replace(x=along, y=np.where(height > y.high, np.nan, height)))
        panels.append(Panel(Frame(x, y, _width(len(parameters)), HEIGHT), marks))
    legend: dict[str, Mark] = {"all together": total, **dict(zip(sources, looks, strict=True))}
    caption = (
        "The parameter is held, and the rest are refitted. Sources whose curves are lowest far "
        "apart disagree. The total crosses the thin line at the ends of the 95% interval."
    )
    return Chart("Likelihood profiles", panels, caption, legend | {"priors and penalties": others})


def retrospective_chart(fit: Diagnosed) -> Chart:
    table = fit.table("peels")
    if table.peel.nunique() < 2:
        return Chart("Retrospective peels", [], "No years were peeled.")
    table = table[table.converged]
    table = table[table.year > table.groupby("peel").year.max().min() - RECENT_YEARS]
    title = fit.titled("spawning_biomass", "retrospective", "Mohn's rho")
    shown = {"spawning_biomass": (f"Spawning biomass ({fit.units})", "", title)}
    if table.depletion.notna().any():
        shown["depletion"] = ("Share of unfished", "share", "depletion")
    x, panels = year_axis(table.year.min(), table.year.max() + 1), []
    for column, (label, units, title) in shown.items():
        marks: list[Mark] = []
        for peel, rows in table.groupby("peel"):
            years, values = rows.year.to_numpy(), rows[column].to_numpy()
            marks.append(Line(years, values, ABOVE if peel else INK, 1.2 if peel else 2.5))
            marks += [Points(years[-1:], values[-1:], ABOVE, 6)] * bool(peel)
        y = axis(label, table[column], units=units, zero=True)
        panels.append(Panel(Frame(x, y, PAGE // 2, HEIGHT), marks, title))
    legend: dict[str, Mark] = {
        "all the data": Line([], [], INK, 2.5),
        "a peel": Line([], [], ABOVE),
    }
    caption = "Each peel is fitted to the data up to its dot. Dots on one side are a pattern."
    return Chart("Retrospective peels", panels, caption, legend)


def hindcasts_chart(fit: Diagnosed) -> Chart:
    table, observations = fit.table("hindcasts"), fit.table("residuals")
    sources = list(table[table.converged.astype(bool)].groupby("source", sort=False))
    if not sources:
        return Chart("Hindcasts", [], "No peel predicts an index.")
    legend = {
        "data": Points([], [], INK, 5),
        "predicted by the model": Points([], [], ABOVE, 9, "D"),
        "the last value before": Points([], [], BELOW, 8, "X"),
    }
    panels = []
    for name, rows in sources:
        seen = observations[
            (observations.source == name) & (observations.year > rows.year.min() - 10)
        ]
        points = (seen.year, seen.observed), (rows.year, rows.predicted), (rows.year, rows.naive)
        marks: list[Mark] = [
            Line(seen.year.to_numpy(), seen.observed.to_numpy(), INK, 1),
            _stems(rows.year, rows.observed, rows.predicted, ABOVE),
            *(
                look._replace(x=x.to_numpy(), y=y.to_numpy())
                for look, (x, y) in zip(legend.values(), points, strict=True)
            ),
        ]
        x = year_axis(seen.year.min() - 1, seen.year.max() + 1)
        y = axis("Index, in the data's units", *(y for _, y in points), zero=True)
        title = fit.titled(name, "hindcast", "MASE")
        panels.append(Panel(Frame(x, y, _width(len(sources)), HEIGHT), marks, title))
    caption = "Each year is predicted from the data before it. A useful model beats the last value."
    return Chart("Hindcasts", panels, caption, dict(legend))


def self_test_chart(fit: Diagnosed) -> Chart:
    table = fit.table("self_test").dropna(subset="estimate")
    table = table[table.quantity.isin(JUDGED) & (table.truth != 0)]
    if table.empty:
        return Chart("Self-test", [], "No simulated data were refitted.")
    quantities, panels = list(table.groupby("quantity", sort=False)), []
    for name, rows in quantities:
        rows = rows.sort_values("estimate")
        errors, covered = (each.to_numpy() for each in errors_of(rows))
        half, rank = (Z_95 * rows.se / rows.truth.abs()).to_numpy(), np.arange(len(rows)) + 1
        x = axis("Simulated data sets, in order", rank, [0, 5], zero=True)
        marks: list[Mark] = [
            _stems(rank[side], (errors - half)[side], (errors + half)[side], colour, 0.5)
            for colour, side in ((ABOVE, covered), (BELOW, ~covered))
        ]
        marks += [_level(x.low, x.high, 0), Points(rank, errors, INK, 3)]
        ends = np.clip([*(errors - half), *(errors + half), *errors], -1, 2)
        y = axis("Relative error", ends, units="share", zero=True)
        title = fit.titled(name, "self-test", "bias")
        panels.append(Panel(Frame(x, y, _width(len(quantities)), HEIGHT), marks, title))
    legend: dict[str, Mark] = {
        "estimate": Points([], [], INK, 4),
        "95% interval, with the truth": Line([], [], ABOVE),
        "without it": Line([], [], BELOW),
    }
    return Chart("Self-test", panels, "Refits to data simulated from the fit itself.", legend)


CHARTS: Sequence[Callable[[Diagnosed], Chart]] = (
    restarts_chart,
    residuals_chart,
    profiles_chart,
    retrospective_chart,
    hindcasts_chart,
    self_test_chart,
)


def _width(panels: int) -> int:
    return PAGE // (2 if panels in (1, 2, 4) else 3)


def _level(start: float, end: float, height: float) -> Line:
    return Line([start, end], [height, height], MUTED, 0.8)


def _stems(x: Any, low: Any, high: Any, colour: str, opacity: float = 1.0) -> Line:
    """Upright lines, as one line with gaps."""
    x, gap = np.asarray(x, float), np.full(len(x), np.nan)
    across, up = np.column_stack([x, x, gap]), np.column_stack([low, high, gap])
    return Line(across.ravel(), up.ravel(), colour, 1.2, opacity)
