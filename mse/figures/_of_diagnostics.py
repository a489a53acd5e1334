"""The figures of `diagnose`. Each takes its folder, and by default shows the first model."""

import json
import os
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from mse._base.errors import InputError, suggestion
from mse._results.diagnostics import PART
from mse._results.parts import load_part
from mse.figures import _diagnostic_charts as charts
from mse.figures._chart import Chart
from mse.figures._docstrings import documented
from mse.figures._draw import draw

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Folder = str | os.PathLike[str]
FIRST = "One operating model. By default, the first that was diagnosed."


@documented(om=FIRST)
def restarts(folder: Folder, *, om: str | None = None, ax: "Axes | None" = None) -> "Figure":
    """The objective and the biomass at which each search from a jittered start ended."""
    return _figure(folder, om, ax, charts.restarts_chart)


@documented(om=FIRST)
def residuals(folder: Folder, *, om: str | None = None, ax: "Axes | None" = None) -> "Figure":
    """Each source's residuals by year, with its runs test, and each composition's by class."""
    return _figure(folder, om, ax, charts.residuals_chart)


@documented(om=FIRST)
def profiles(folder: Folder, *, om: str | None = None, ax: "Axes | None" = None) -> "Figure":
    """The likelihood profile of each parameter, by source of data."""
    return _figure(folder, om, ax, charts.profiles_chart)


@documented(om=FIRST)
def retrospective(folder: Folder, *, om: str | None = None, ax: "Axes | None" = None) -> "Figure":
    """Biomass as each peel estimates it, with Mohn's rho."""
    return _figure(folder, om, ax, charts.retrospective_chart)


@documented(om=FIRST)
def hindcasts(folder: Folder, *, om: str | None = None, ax: "Axes | None" = None) -> "Figure":
    """Each index beside what the peels predict for it a year ahead, with the MASE."""
    return _figure(folder, om, ax, charts.hindcasts_chart)


@documented(om=FIRST)
def self_test(folder: Folder, *, om: str | None = None, ax: "Axes | None" = None) -> "Figure":
    """The errors and intervals of refits to data that were simulated from the fit."""
    return _figure(folder, om, ax, charts.self_test_chart)


def _figure(
    folder: Folder, om: str | None, ax: "Axes | None", chart: Callable[[charts.Diagnosed], Chart]
) -> "Figure":
    if (part := load_part(Path(folder), PART)) is None:
        raise InputError(f"{folder}: holds no diagnostics. Make them with mse diagnose.")
    fit_of = dict(zip(part.tables[PART].om, part.tables[PART].fit, strict=True))
    om = next(iter(fit_of)) if om is None else om
    if om not in fit_of:
        raise InputError(f"Operating model '{om}' was not diagnosed. {suggestion(om, fit_of)}")
    fit = charts.Diagnosed(part.tables, fit_of[om], json.loads(part.attributes["study"])["units"])
    return draw(chart(fit), f"{part.attributes['title']}: {om}", ax)
