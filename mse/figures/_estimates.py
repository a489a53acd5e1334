"""What the assessments in the loop said, beside the truth."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mse._base.errors import InputError
from mse._results.reading import open_results
from mse.figures._chart import PAGE, Chart, Frame, Line, Mark, Panel, axis, year_axis
from mse.figures._quantiles import fan, fan_legend, quantiles, sample_note
from mse.figures._run import Floats, Run, View
from mse.figures._style import INK, PAST

TITLE = "Assessed and true spawning biomass"
PEELS = 5
"""Mohn's rho is the mean over so many assessments before the last."""


class Assessed(NamedTuple):
    """One procedure's sample, by (year, replicate), in the `years` of its assessments.

    `falling` is where the true biomass is below that of the year before, and `shares` are weights.
    """

    years: Floats
    truth: Floats
    falling: Floats
    spawning_biomass: Floats
    converged: Floats
    hindsight: Floats
    shares: Floats

    @property
    def ratios(self) -> Floats:
        with np.errstate(all="ignore"):
            ratios = self.spawning_biomass / self.truth
        return np.where((ratios > 0) & (ratios < np.inf), ratios, np.nan)

    def median(self, values: Floats) -> float:
        """Over years and replicates, without the gaps."""
        if np.isnan(values).all():
            return np.nan
        return float(quantiles(values.ravel(), np.tile(self.shares, len(values)), [0.5])[0])

    def mean(self, values: Floats) -> float:
        weight = (np.isfinite(values) * self.shares).sum()
        return float(np.nansum(values * self.shares) / weight) if weight else np.nan


class EstimationErrors(NamedTuple):
    """Each bias is the median of estimate / truth, less one. The last three suit the shortcut."""

    failed: float
    bias: float
    while_falling: float
    while_rising: float
    early: float
    late: float
    mohns_rho: float
    assessment_bias: float
    assessment_sd: float
    assessment_autocorrelation: float


def assessed(run: Run, view: View) -> dict[str, Assessed]:
    """By procedure, for those that had any assessment in the replicates that were kept."""
    try:
        group = open_results(run.future, "assessments")
    except InputError:
        return {}
    with group:
        stored = [view.sample(group[name]) for name in Assessed._fields[3:6]]
    today, found = view.sample(run.past.spawning_biomass)[-1:], {}
    truths, shares = view.sample(run.future.spawning_biomass), view.shares(run.kept)
    for name, truth, *own in zip(run.procedures, truths, *stored, strict=True):
        if (rows := ~np.isnan(own[1][:, 0])).any():
            by_year = run.future.year.values, truth, np.diff(truth, axis=0, prepend=today) < 0, *own
            found[name] = Assessed._make([*(each[rows] for each in by_year), shares])
    return found


def errors_of(own: Assessed) -> EstimationErrors:
    ratios, third = own.ratios, max(len(own.years) // 3, 1)
    logs = np.log(ratios) - own.mean(np.log(ratios))
    variance, between = own.mean(logs**2), np.diff(own.years).mean() if len(logs) > 1 else 1
    with np.errstate(all="ignore"):
        correlation = np.float64(own.mean(logs[1:] * logs[:-1])) / variance
        revised = (own.spawning_biomass / own.hindsight - 1)[-PEELS - 1 : -1]
    parts = (np.where(own.falling == is_so, ratios, np.nan) for is_so in (True, False))
    biases = (own.median(each) - 1 for each in (ratios, *parts, ratios[:third], ratios[-third:]))
    return EstimationErrors._make(
        [
            1 - own.mean(own.converged),
            *biases,
            own.median(revised.mean(axis=0, keepdims=True)) if len(revised) else np.nan,
            own.mean(ratios) - 1,
            np.sqrt(variance),
            np.sign(correlation) * min(abs(correlation), 0.99) ** (1 / between),
        ]
    )


def estimates_chart(run: Run, view: View, procedures: Sequence[str]) -> Chart:
    """A row for each procedure: the two biomasses, and their ratio."""
    found = {name: own for name, own in assessed(run, view).items() if name in procedures}
    if not found:
        return Chart(TITLE, [], "These results have no yearly values of an assessment.")
    ranges = {
        name: [
            quantiles(each, own.shares) for each in (own.truth, own.spawning_biomass, own.ratios)
        ]
        for name, own in found.items()
    }
    truths, estimates, ratios = zip(*ranges.values(), strict=True)
    x, label = year_axis(*run.future.year.values[[0, -1]]), "Spawning biomass ({units})"
    level = Frame(
        x, axis(label.format(**run.study), *truths, *estimates, zero=True), PAGE // 2, 136
    )
    exact = [Line([x.low, x.high], [1, 1], INK, 1, dashed=True)]
    relative = Frame(x, axis("Estimate over truth", *ratios, 1), PAGE // 2, 136, exact)
    panels = []
    for name, (truth, estimate, ratio) in ranges.items():
        years, colour = found[name].years, run.styles[name].colour
        lines = (Line(years, estimate[n], colour, 1 + (n == 2), dashed=n != 2) for n in (0, 2, 4))
        panels.append(Panel(level, [*fan(years, truth, PAST), *lines], name, name))
        panels.append(Panel(relative, fan(years, ratio, colour), name, name))
    legend: dict[str, Mark] = fan_legend(PAST)
    caption = (
        "On the left the truth is grey, and the coloured lines are the median estimate and nine in "
        "ten of the estimates. Each is for the year of its TAC. Fits that failed are left out. "
    )
    return Chart(TITLE, panels, caption + sample_note(run, view, run.kept), legend, 2)
