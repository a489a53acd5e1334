"""Fan charts: the range of futures under each procedure, joined to the past."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mse._base.errors import InputError, suggestion
from mse._study.statistics import BiomassLimit, StatisticsSettings
from mse.figures._chart import PAGE, Chart, Frame, Line, Mark, Panel, axis, year_axis
from mse.figures._quantiles import (
    NO_TRAJECTORIES,
    fan,
    fan_legend,
    quantiles,
    sample_note,
    spread_evenly,
)
from mse.figures._run import Floats, Run, View
from mse.figures._style import INK, LIMIT, PAST

TITLE = "Past and projected years"
SINGLE_TRAJECTORIES, YEARS_OF_HISTORY = 3, 40
LABELS = {
    "depletion": "Spawning biomass,\nshare of unfished",
    "spawning_biomass": "Spawning biomass ({units})",
    "dynamic_depletion": "Spawning biomass, share of\ndynamic unfished",
    "tac": "Past catch, then\nTAC ({units})",
    "catch": "Catch, reported or not ({units})",
    "harvest_rate": "Harvest rate",
    "recruitment": "Recruits ({units})",
}
INDEX = "index:"
"""Any other variable is this, and then a series of `observed_index`."""
BASELINE = "dynamic_unfished_biomass"
SHARES = ("depletion", "dynamic_depletion", "harvest_rate")


def trajectories_chart(
    run: Run,
    view: View,
    procedures: Sequence[str],
    variables: Sequence[str] | None = None,
    since: int | None = None,
) -> Chart:
    """A row for each procedure, and a column for each variable."""
    if not run.kept:
        return Chart(TITLE, [], NO_TRAJECTORIES)
    variables = _usual_variables(run, view) if variables is None else variables
    past_years = run.past.year.values
    count = YEARS_OF_HISTORY if since is None else max(past_years[-1] - since + 1, 1)
    count = min(count, _years_in_common(run, view))
    width = PAGE // max(min(len(variables), 3), 1)
    columns = [_column(run, view, procedures, name, count, width) for name in variables]
    legend = fan_legend(PAST) | {"single replicates": _single([], [])}
    if any(_limit(run, view, name) for name in variables):
        legend["biomass limit"] = Line([], [], LIMIT, 1, dashed=True)
    if BASELINE in run.future and "spawning_biomass" in variables:
        legend["median had no one ever fished"] = _baseline([], [])
    caption = (
        "The past is grey, and its catch includes any that was not reported. No one future follows "
        "the median: the thin lines are single replicates, the same ones under every procedure. "
        f"{sample_note(run, view, run.kept)}"
    )
    rows = zip(*columns, strict=True)
    return Chart(TITLE, [panel for row in rows for panel in row], caption, legend, len(columns))


def past_and_future(run: Run, view: View, name: str) -> tuple[Floats, Floats]:
    """A variable's or index's sample: (year, replicate), and (procedure, year, replicate)."""
    series = {INDEX + each: each for each in run.future.series.values.tolist()}
    if name in LABELS and name in run.future:
        past, future = run.past["catch" if name == "tac" else name], run.future[name]
    elif name in series:
        past, future = (g.observed_index.sel(series=series[name]) for g in (run.past, run.future))
    elif name in LABELS:
        raise InputError(f"{name} was not stored. Set dynamic = true under [statistics].")
    else:
        raise InputError(f"There is no variable '{name}'. {suggestion(name, [*LABELS, *series])}")
    return view.sample(past), view.sample(future)


def main_series(run: Run, view: View) -> str:
    """The first index that these models go on observing."""
    stored = run.future.observed_index.isel(om=next(iter(view.weights)), procedure=0)
    observed = ~np.isnan(stored.isel(replicate=slice(20)).values).all(axis=(0, 1))
    return INDEX + str(run.future.series.values[observed.argmax()])


def _years_in_common(run: Run, view: View) -> int:
    """Models may start in different years."""
    biomass = run.past.spawning_biomass.isel(om=list(view.weights), replicate=0).values
    return int((~np.isnan(biomass)).all(axis=0).sum())


def _usual_variables(run: Run, view: View) -> list[str]:
    """A moving baseline can hide a decline, so the biomass itself is drawn beside it."""
    if BASELINE in run.future:
        return ["spawning_biomass", "dynamic_depletion", "tac"]
    has_unfished_level = not np.isnan(view.sample(run.past.unfished_biomass)).any()
    return [
        "depletion"
        if has_unfished_level and not _stated_limit(run).biomass
        else "spawning_biomass",
        "tac",
        main_series(run, view),
    ]


def _column(
    run: Run, view: View, procedures: Sequence[str], name: str, count: int, width: int
) -> list[Panel]:
    past, future = past_and_future(run, view, name)
    if name in LABELS and (np.isnan(future[:, 0]).any()):
        raise InputError(f"{name}: does not apply to every model of '{view.name}'.")
    past, future = past[-count:], future[run.places(procedures)]
    past_years, shares = run.past.year.values[-count:], view.shares(run.kept)
    years = np.append(past_years[-1], run.future.year.values)
    singles = spread_evenly(shares, SINGLE_TRAJECTORIES)

    def lines(values: Floats) -> Floats:
        """The five quantiles and then the single replicates, by year."""
        return np.concatenate([quantiles(values, shares), values.T[singles]])

    before = lines(past)
    after = [np.column_stack([before[:, -1], lines(each)]) for each in future]
    units = "share" if name in SHARES else ""
    label = LABELS[name].format(units=run.future[name].units) if name in LABELS else ""
    unfished = np.empty(0)
    if name == "spawning_biomass" and BASELINE in run.future:
        eras = view.sample(run.past[BASELINE])[-count:], view.sample(run.future[BASELINE][:, 0])
        unfished = quantiles(np.concatenate(eras), shares, [0.5])[0]
    label = label or f"Index: {name.removeprefix(INDEX)}"
    y = axis(label, before, *after, unfished, units=units, zero=True)
    x = year_axis(past_years[0], years[-1])
    backdrop = [*_marks(past_years, before, PAST), Line(years[[0, 0]], [0, y.high], PAST, 0.6)]
    if limit := _limit(run, view, name):
        backdrop.append(Line([x.low, x.high], [limit, limit], LIMIT, 1, dashed=True))
    if unfished.size:
        backdrop.append(_baseline(np.append(past_years, years[1:]), unfished))
    frame = Frame(x, y, width, 136, backdrop)
    return [
        Panel(frame, _marks(years, each, run.styles[procedure].colour), procedure, procedure)
        for procedure, each in zip(procedures, after, strict=True)
    ]


def _stated_limit(run: Run) -> BiomassLimit:
    return StatisticsSettings(limit=run.study["statistics"]["limit"]).biomass_limit


def _limit(run: Run, view: View, name: str) -> float | None:
    """The biomass limit in that variable's units: the median, if it differs among replicates."""
    stated = _stated_limit(run)
    if stated.biomass or stated.dynamic_K:
        return {"spawning_biomass": stated.biomass, "dynamic_depletion": stated.dynamic_K}.get(name)
    if name == "spawning_biomass" and BASELINE in run.future:
        points = (view.sample(run.past[each]) for each in ("unfished_biomass", "biomass_at_msy"))
        return float(np.median(stated.level(*points)))
    if name != "depletion" or not stated.b_msy:
        return stated.K if name == "depletion" else None
    at_msy = view.sample(run.past.biomass_at_msy) / view.sample(run.past.unfished_biomass)
    return stated.b_msy * float(np.median(at_msy))


def _marks(years: Any, lines: Floats, colour: str) -> list[Mark]:
    singles = [line for line in lines[5:] if not np.array_equal(line, lines[2], equal_nan=True)]
    return [*fan(years, lines, colour), *(_single(years, line) for line in singles)]


def _single(years: Any, values: Any) -> Line:
    return Line(years, values, INK, 0.7, 0.55)


def _baseline(years: Any, values: Any) -> Line:
    return Line(years, values, INK, 1.2, dashed=True)
