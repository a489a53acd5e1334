"""Several fleets as one fishery, and the years that the future's conditions are drawn from."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mse import InputError
from mse._base.errors import suggestion
from mse._tables.assessments.record import AcceptedAssessment, Conditions, ratio
from mse.modelling import TINY, Array, Noise
from mse.modelling._arrays import at_year, map_tree
from operating_models.assessment.settings import AssessmentSettings
from operating_models.parts.catch_equations import Baranov, Fishery, Pope

BIOLOGY_YEARS = 5
"""By default, of a file with no benchmark."""
STOPPED_AFTER = 3
"""A fleet with no catch in so many last years has stopped."""
PASSES = 5
"""Of the search for the split of F that gives each fleet its share of the catch."""


class Fleets(NamedTuple):
    """`fishing` and `weighted`, which is fishing times the weight counted, are by fleet.

    `averaged` is the (sex, age, 1) weights that give mean F.
    """

    mortality: Array
    fishing: Array
    weighted: Array
    averaged: Array
    equation: type[Fishery]
    cap: float

    def together(self, split: Array = None) -> Fishery:
        """Each fleet's fishing times its (fleet, replicate) `split`, with mean F as the rate."""
        selectivity, weighted = (
            each.sum(axis=0) if split is None else np.einsum("fsar,fr->sar", each, split)
            for each in (self.fishing, self.weighted)
        )
        mean = np.maximum((self.averaged * selectivity).sum(axis=(0, 1)), TINY)
        return self.equation.of(self.mortality, selectivity / mean, weighted / mean, self.cap)

    def split(
        self, shares: Array, exposed: Callable[[Fishery], Array], passes: int = PASSES
    ) -> Array:
        """The split that gives each fleet its share of the catch.

        `exposed` gives the numbers that a fishery catches for each unit of F at age.
        """
        split = None
        for _ in range(passes):
            catches = np.einsum("fsar,sar->fr", self.weighted, exposed(self.together(split)))
            split = ratio(shares[:, None], catches, shares[:, None])
            split /= np.maximum(split.max(axis=0), TINY)
        return split


class Outlook:
    """The conditions that a future year may have, along the last axis.

    For each of the file's draws, that axis holds the mean of the years and then each year.
    """

    def __init__(self, assessment: AcceptedAssessment, settings: AssessmentSettings) -> None:
        self.assessment, self.settings = assessment, settings
        self.is_benchmark = assessment.benchmark is not None and settings.biology_years is None
        self.shares = self._stated_shares()
        by_year = self._by_year()
        self.f_ages = self._f_ages(by_year.fishing)
        ages, sexes = assessment.ages, assessment.numbers.shape[1]
        inside = (ages >= self.f_ages[0]) & (ages <= self.f_ages[1])
        self.averaged = np.tile(inside[:, None] / (inside.sum() * sexes), (sexes, 1, 1))
        self.fished = self.mean_f(by_year.fishing) > 0
        if not self.fished.any(axis=0).all():
            raise InputError("f_ages: nothing is caught at these ages. Choose others.")
        by_year = by_year._replace(fishing=self._selectivity(by_year.fishing))
        self.years = len(by_year.fishing) if len(by_year.fishing) > 1 else 0
        self.draws = max(array.shape[-1] for array in by_year)
        self.conditions: Conditions = map_tree(self._along_the_last_axis, by_year)

    @cached_property
    def span(self) -> NDArray[np.bool_]:
        """Which of the assessment's years the future is drawn from."""
        years = self.assessment.years
        first, last = self.settings.biology_years or (years[-BIOLOGY_YEARS:][0], years[-1])
        if first < years[0] or last > years[-1]:
            raise InputError(f"biology_years: the assessment runs from {years[0]} to {years[-1]}.")
        return (years >= first) & (years <= last)

    @cached_property
    def stopped(self) -> Array:
        """By fleet. If all have stopped the fishery is closed, and none counts as stopped."""
        idle = ~self.assessment.dead_catch[-STOPPED_AFTER:].any(axis=0)
        return idle & ~idle.all()

    def mean_f(self, fishing: Array) -> Array:
        """From (..., fleet, sex, age, draw)."""
        return (fishing * self.averaged).sum(axis=(-4, -3, -2))

    def fleets(
        self, conditions: Conditions, mortality_scale: float = 1.0, dead: bool = False
    ) -> Fleets:
        """What is weighed is what a TAC counts, or else all that is `dead`."""
        dead = dead or self.assessment.tac_counts == "dead_catch"
        weight = conditions.dead_weight if dead else conditions.landed_weight
        return Fleets(
            *(conditions.mortality * mortality_scale, conditions.fishing),
            *(conditions.fishing * weight, self.averaged),
            *(Pope if self.assessment.pope else Baranov, self.settings.max_f),
        )

    def mean_of(self, draw: Array) -> Array:
        """Where on the last axis each of these draws has its mean conditions."""
        return draw * (self.years + 1) * (self.draws > 1)

    def drawn(self, draw: Array, noise: Noise, years: int) -> Array | None:
        """Each (year, replicate)'s place on the last axis, or None if they keep their mean."""
        if noise.silent or not self.years:
            return None
        return (
            self.mean_of(draw) + 1 + (noise.uniform("biology", years) * self.years).astype(np.intp)
        )

    def with_split(self, split: Array) -> None:
        """Rescale each fleet's fishing."""
        fishing = self.conditions.fishing * split[:, None, None, None]
        self.conditions = self.conditions._replace(fishing=fishing)

    def _by_year(self) -> Conditions:
        past = self.assessment.conditions
        if self.is_benchmark:
            chosen: Conditions = at_year(self.assessment.benchmark, None)
        else:
            chosen = at_year(past, self.span)
            chosen = chosen._replace(fishing=chosen.fishing * ~self.stopped[:, None, None, None])
        fishing, wanted = chosen.fishing.copy(), self.shares is not None and self.shares > 0
        if not fishing.any():
            fishing[:] = past.fishing[np.flatnonzero(past.fishing.any(axis=(1, 2, 3, 4)))[-1:]]
        for fleet in np.flatnonzero(wanted):
            years = np.flatnonzero(past.fishing[:, fleet].any(axis=(1, 2, 3)))
            if not years.size:
                name = self.assessment.fleets[fleet]
                raise InputError(f"fleet_shares.{name}: it never fished, so has no selectivity.")
            fishing[~fishing[:, fleet].any(axis=(1, 2, 3)), fleet] = past.fishing[years[-1], fleet]
        return chosen._replace(fishing=fishing)

    def _selectivity(self, fishing: Array) -> Array:
        """Each year's F over its mean. A year with no fishing takes the mean of the others."""
        fished, mean_f = (a[:, None, None, None] for a in (self.fished, self.mean_f(fishing)))
        selectivity = ratio(fishing, mean_f)
        return np.where(fished, selectivity, selectivity.sum(axis=0) / fished.sum(axis=0))

    def _along_the_last_axis(self, by_year: Array) -> Array:
        if (by_year == by_year[:1, ..., :1]).all():
            return by_year[0, ..., :1]
        if self.years:
            by_year = np.concatenate([by_year.mean(axis=0, keepdims=True), by_year])
        by_year = np.broadcast_to(by_year, (*by_year.shape[:-1], self.draws))
        return np.moveaxis(by_year, 0, -1).reshape(*by_year.shape[1:-1], -1)

    def _f_ages(self, fishing: Array) -> tuple[int, int]:
        """By default the file's, or else the ages with at least 80% of the highest F."""
        ages = self.assessment.ages
        if span := self.settings.f_ages or self.assessment.f_ages:
            if span[0] < ages[0] or span[1] > ages[-1]:
                raise InputError(f"f_ages: the assessment has ages {ages[0]} to {ages[-1]}.")
            return span
        by_age = fishing[..., 0].sum(axis=(0, 1, 2))
        chosen = ages[by_age >= 0.8 * by_age.max()]
        return int(chosen[0]), int(chosen[-1])

    def _stated_shares(self) -> Array:
        given, names = self.settings.fleet_shares, self.assessment.fleets
        if not self.assessment.conditions.fishing.any():
            raise InputError("the assessment has no fishing, so gives no selectivity.")
        if given is None:
            return None
        for name in set(given) - set(names):
            raise InputError(f"fleet_shares: there is no fleet '{name}'. {suggestion(name, names)}")
        shares = np.array([given.get(name, 0.0) for name in names])
        if not shares.any():
            raise InputError("fleet_shares: give some fleet a share above zero.")
        return shares / shares.sum()


def pick(tree: Any, places: Array) -> Any:
    """Those places on the last axis of each array that is not the same for all."""

    def picked(array: Any) -> Any:
        varies = isinstance(array, np.ndarray) and array.shape[-1] > 1
        return array.take(places, axis=-1, mode="wrap") if varies else array

    return map_tree(picked, tree)
