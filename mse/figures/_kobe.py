"""Kobe plots: biomass and harvest rate against those that give the maximum sustainable yield."""

from collections.abc import Sequence
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from mse._base.numbers import number
from mse.figures._chart import (
    PAGE,
    Axis,
    Band,
    Chart,
    Frame,
    Label,
    Line,
    Mark,
    Panel,
    Points,
    axis,
    year_axis,
)
from mse.figures._quantiles import NO_TRAJECTORIES, quantiles, sample_note, spread_evenly
from mse.figures._run import Floats, Run, View
from mse.figures._style import INK, PAST
from mse.figures._trajectories import past_and_future

DOTS, TINT, WIDEST = 150, 0.3, 8.0


class Quadrant(NamedTuple):
    meaning: str
    colour: str
    enough_biomass: bool
    overfishing: bool


QUADRANTS = (
    Quadrant("neither overfished nor overfishing", "#5ec2a5", True, False),
    Quadrant("overfished, no overfishing", "#f7ec6e", False, False),
    Quadrant("overfishing, not overfished", "#e08214", True, True),
    Quadrant("overfished and overfishing", "#9e1420", False, True),
)
"""The customary green, yellow, orange and red, in shades that differ in lightness too."""


class Kobe:
    """The sample of B / B_MSY and F / F_MSY, each replicate against its own reference points."""

    def __init__(self, run: Run, view: View, procedures: Sequence[str]) -> None:
        self.run, self.view, self.procedures = run, view, procedures

    def plot(self) -> Chart:
        """Where the stock has been, and where each procedure takes it by the last year."""
        if self._obstacle:
            return Chart("Kobe plot", [], self._obstacle)
        run, shares = self.run, self.view.shares(self.run.kept)
        past, future = (quantiles(ratios, shares, [0.5])[0] for ratios in self._ratios)
        dots = self._ratios[1][:, :, -1][..., spread_evenly(shares, DOTS)]
        ends = np.quantile(dots.reshape(2, -1), 0.9, axis=1, method="lower")
        x, y = (
            axis(label, [2.0], np.minimum([end, *before, *after.flat], WIDEST), zero=True)
            for label, end, before, after in zip(_AXES, ends, past, future, strict=True)
        )
        history: list[Mark] = [
            Line(past[0], past[1], PAST, 1),
            Points(past[0, -1], past[1, -1], INK, 7),
        ]
        areas = [_area(quadrant, x, y) for quadrant in QUADRANTS]
        frame = Frame(x, y, PAGE // 3, 200, [*areas, *history])
        panels = []
        for place, name in enumerate(self.procedures):
            colour, marker = run.styles[name]
            track = np.column_stack([past[:, -1], future[:, place]])
            marks: list[Mark] = [
                Points(dots[0, place], dots[1, place], colour, 3.5, opacity=0.5),
                Line(track[0], track[1], INK, 1.8),
                Points(track[0, -1], track[1, -1], colour, 12, marker, tip=name),
                *map(partial(_share, x=x), QUADRANTS, self.chances[:, place, -1]),
            ]
            panels.append(Panel(frame, marks, name, name))
        today, last = run.past.year.values[-1], run.future.year.values[-1]
        legend = {
            "median, past": history[0],
            f"{today}": history[1],
            "median, projected": Line([], [], INK, 1.8),
            f"replicates in {last}; the large mark is their median": Points([], [], PAST, 3.5),
        }
        caption = (
            f"Percentages are the chance of being in each quadrant in {last}; the lower right is "
            "the one to be in. MSY is the maximum sustainable yield. Points beyond the axes are "
            f"drawn on their edges. {self._msy_level()}{sample_note(run, self.view, run.kept)}"
        )
        return Chart("Kobe plot", panels, caption, legend)

    def over_time(self) -> Chart:
        if self._obstacle:
            return Chart("Kobe quadrants over time", [], self._obstacle)
        years = self.run.future.year.values
        edges = np.repeat(years, 2) + np.tile([-0.5, 0.5], len(years))
        y = Axis("Chance", 0, 1, {0: "0%", 0.25: "25%", 0.5: "50%", 0.75: "75%", 1: "100%"})
        frame = Frame(year_axis(edges[0], edges[-1], 3), y, PAGE // 4, 110)
        tops = np.repeat(self.chances.cumsum(axis=0), 2, axis=-1)
        panels = [
            Panel(frame, _stack(edges, tops[:, place]), name, name)
            for place, name in enumerate(self.procedures)
        ]
        caption = (
            "The chance of each quadrant, year by year. Overfished: spawning biomass is below that "
            "at MSY. Overfishing: the harvest rate is above that at MSY. "
            f"{sample_note(self.run, self.view, self.run.kept)}"
        )
        legend: dict[str, Mark] = {q.meaning: Band([], [], [], q.colour) for q in QUADRANTS}
        return Chart("Kobe quadrants over time", panels, caption, legend)

    def _msy_level(self) -> str:
        """Where it is very low, a much depleted stock still shows as green."""
        level = self._at_msy[0] / self.view.sample(self.run.past.unfished_biomass)
        (median,) = quantiles(level, self.view.shares(self.run.kept), [0.5])
        known = np.isfinite(median)
        return f"Biomass at MSY is {number(median, 'share')} of unfished (median). " * int(known)

    @cached_property
    def chances(self) -> Floats:
        """(quadrant, procedure, year)."""
        biomass, harvest = self._ratios[1]
        enough, over, shares = biomass >= 1, harvest > 1, self.view.shares(self.run.kept)
        within = [(enough == q.enough_biomass) & (over == q.overfishing) for q in QUADRANTS]
        return np.array([each @ shares for each in within])

    @cached_property
    def _ratios(self) -> tuple[Floats, Floats]:
        """Biomass and then harvest: (2, year, replicate), and (2, procedure, year, replicate)."""
        pasts, futures = [], []
        for name, at_msy in zip(("spawning_biomass", "harvest_rate"), self._at_msy, strict=True):
            past, future = past_and_future(self.run, self.view, name)
            at_msy = np.maximum(at_msy, np.finfo(float).eps)
            pasts.append(past / at_msy)
            futures.append(future[self.run.places(self.procedures)] / at_msy)
        return np.array(pasts), np.array(futures)

    @cached_property
    def _at_msy(self) -> list[Floats]:
        return [self.view.sample(self.run.past[f"{n}_at_msy"]) for n in ("biomass", "harvest")]

    @cached_property
    def _obstacle(self) -> str:
        if not self.run.kept:
            return NO_TRAJECTORIES
        if np.isnan(self._at_msy).any():
            return "A Kobe plot does not apply: it needs MSY, which a model here does not have."
        return ""


_AXES = ("Spawning biomass over that at MSY", "Harvest rate over that at MSY")


def _area(quadrant: Quadrant, x: Axis, y: Axis) -> Band:
    across = [1, x.high if quadrant.enough_biomass else 0]
    end = y.high if quadrant.overfishing else 0
    return Band(across, [1, 1], [end, end], quadrant.colour, TINT)


def _share(quadrant: Quadrant, chance: float, x: Axis) -> Label:
    """At the quadrant's outer edge, beside the line of F_MSY, where stocks seldom lie."""
    right, above = quadrant.enough_biomass, quadrant.overfishing
    text = f"{chance:.0%}"
    if 1e-9 < min(chance, 1 - chance) <= 0.005:
        text = "<1%" if chance < 0.5 else ">99%"
    offset = (-3 if right else 3, 9 if above else -9)
    return Label(x.high * right, 1, text, INK, "end" if right else "start", offset)


def _stack(edges: Floats, tops: Floats) -> list[Band]:
    """The tallest is drawn first, and the others over it, so that each needs only its top."""
    base = np.zeros(len(edges))
    return [Band(edges, base, top, q.colour) for q, top in zip(QUADRANTS, tops, strict=True)][::-1]
