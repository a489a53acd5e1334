"""Families with ages: their samples, and their fit as an assessment's beliefs."""

import re
from abc import abstractmethod
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from mse.modelling import (
    CATCH_AT_AGE,
    Ages,
    Array,
    Biology,
    Counted,
    Dynamics,
    History,
    InputError,
    Noise,
    Table,
    TableKind,
    Values,
    ratio,
    silence,
)
from operating_models.population.family import Population
from operating_models.population.future import Years
from operating_models.population.lengths import catch_by_cell
from operating_models.population.observation import Spawners, recounted
from operating_models.population.projection import Projection, run_year, truth_of
from operating_models.population.step import Animals, Conditions, Measure, Passed, taking

RealYear = tuple[Passed, Conditions]
LEAST_RATE = 0.01
"""The forecast that beliefs come from is fished, so that it shows a selectivity."""


class Traits(NamedTuple):
    """What the years themselves do not show. The fields are those of `Biology`.

    With no `f_ages`, the harvest rate is the share killed of the most selected age.
    """

    stock_weight: Array
    recruitment_sd: float
    lag: int = 0
    f_ages: tuple[int, int] | None = None


class AgedPopulation(Population):
    """`real_years` and `traits` are asked only of one replicate with no random errors."""

    @abstractmethod
    def projection(
        self, values: Values, history: History, future: Any, noise: Noise, years: Years
    ) -> Projection: ...

    @abstractmethod
    def real_years(self, values: Values) -> Iterable[RealYear]: ...

    @abstractmethod
    def traits(self, values: Values) -> Traits: ...

    @classmethod
    def tables(cls, settings: Any) -> dict[str, TableKind]:
        return {CATCH_AT_AGE: "composition"}

    def project(
        self, values: Values, history: History, future: Any, noise: Noise, years: Years
    ) -> Dynamics:
        return self.projection(values, history, future, noise, years).dynamics()

    def age_samples(self) -> dict[str, Ages]:
        """With no real samples of the catch, each age is a group."""
        ages: Any = np.asarray(self.outline.ages, np.int64)
        if (table := self.data.tables.get(CATCH_AT_AGE)) is not None:
            return {CATCH_AT_AGE: in_groups(table, ages)}
        return {CATCH_AT_AGE: Ages(ages[:0], ages, ages, np.zeros((0, len(ages))))}

    def biology(self, values: Values, history: History, future: Any, years: Years) -> Biology:
        """The forecast goes on at the last harvest rate. Its second year stands for today."""
        projection = self.projection(values, history, future, silence(), years)
        rate = np.maximum(history.years.harvest_rate[-1], LEAST_RATE)
        animals, ahead, traits = history.state, [], self.traits(values)
        for step in range(len(years)):
            catch = projection.catch_at(animals, step, rate)
            ahead.append(projection.fished(animals, step, catch))
            if step == 1:
                spared = projection.fished(animals, step, 0 * catch)[0]
            animals = projection.advance(animals, step, catch)[0]
        by_year = [_at_age(*year) for year in (*self.real_years(values), *ahead)]
        stock = _AtAge(*map(np.array, zip(*by_year, strict=True)))
        (passed, conditions), today = ahead[1], by_year[len(self.data.years) + 1]

        def timing(measure: Measure) -> float:
            """How much of the year's F has passed when it is taken."""
            fished, unfished = (measure(_apart(each, conditions)) for each in (passed, spared))
            lost = (fished * np.log(ratio(unfished, fished, 1.0))).sum()
            return float(np.clip(ratio(lost, (fished * today.fishing).sum()), 0, 1).round(2))

        def index(name: str, measure: Measure) -> Counted:
            """Each age counts as it does today, and each year's total is the fit's."""
            when = timing(measure)
            weights = ratio(measure(_apart(passed, conditions)), today.alive(when))
            fitted = [history.years.indices[name][:, 0], *(measure(each) for each, _ in ahead)]
            scale = ratio(np.concatenate(fitted), stock.alive(when) @ weights)
            return Counted(scale[:, None] * weights, when)

        ages, spawned = np.asarray(self.outline.ages, np.int64), timing(Spawners())
        unfished, curve = (
            self.reference_points(values).unfished_biomass,
            conditions.recruiting.curve,
        )
        rate, (first, last) = truth_of(passed, conditions).harvest_rate, traits.f_ages or (0, -1)
        counted = (ages >= first) & (ages <= last)
        if traits.f_ages is None:
            rate, counted = -np.log1p(-rate), ages == ages[today.fishing.argmax()]
        return Biology(
            np.append(self.data.years, years),
            int(self.data.years[-1]),
            ages,
            stock.numbers,
            stock.mortality,
            stock.fishing,
            np.asarray(np.where(stock.catch_weight > 0, stock.catch_weight, today.catch_weight)),
            traits.stock_weight,
            np.pad(self.data.catch - self.data.reported_catch, (0, len(years))),
            Counted(ratio(stock.spawners, stock.alive(spawned)), spawned),
            {name: index(name, measure) for name, measure in conditions.indices.items()},
            curve.recruits(unfished).item(),
            ratio(curve.recruits(0.2 * unfished), curve.recruits(unfished)).item(),
            traits.recruitment_sd,
            traits.lag,
            conditions.growth.plus_group,
            counted * ratio(rate, today.fishing @ counted),
            traits.f_ages is None,
        )


def replayed(animals: Animals, years: Iterable[Conditions], catches: Array) -> Iterator[RealYear]:
    for conditions, catch in zip(years, catches[:, None], strict=True):
        animals, _, passed = run_year(animals, conditions, taking(catch))
        yield passed, conditions


def labelled_ages(table: Table) -> Array:
    """Each column's age."""
    ages = []
    for label in table.columns:
        if not (found := re.fullmatch(r"(?:age)?[ _]?(\d+)[+-]?", label)):
            raise InputError(f"{table.file}: '{label}' is not an age, such as 8-, 9 or 20+.")
        ages.append(int(found[1]))
    if (breaks := np.flatnonzero(np.diff(in_order := np.sort(ages)) != 1)).size:
        before, after = in_order[breaks[0] : breaks[0] + 2]
        raise InputError(f"{table.file}: ages must be consecutive, but {after} follows {before}.")
    return np.array(ages)


def in_groups(table: Table, ages: Array, span: tuple[int, int] | None = None) -> Ages:
    """A catch in groups over that `span`. The first has all younger `ages`, the last all older."""
    own = labelled_ages(table)
    first, last = span or (max(own.min(), ages[0]), min(own.max(), ages[-1]))
    if first > last:
        raise InputError(f"{table.file}: none of its ages is the model's, {ages[0]} to {ages[-1]}.")
    groups = np.arange(first, last + 1)
    numbers = np.nan_to_num(table.values) @ (np.clip(own, first, last)[:, None] == groups)
    numbers[np.isnan(table.values).all(axis=1)] = np.nan
    youngest, oldest = np.append(ages[0], groups[1:]), np.append(groups[:-1], ages[-1])
    return Ages(table.years, youngest, oldest, numbers)


class _AtAge(NamedTuple):
    """Of one year, or of a stack of years."""

    numbers: Array
    mortality: Array
    fishing: Array
    catch_weight: Array
    spawners: Array

    def alive(self, timing: float) -> Array:
        return self.numbers * np.exp(-timing * (self.mortality + self.fishing))


def _at_age(passed: Passed, conditions: Conditions) -> _AtAge:
    """The rates that give the same survivors and catch, with no seasons, areas or groups."""

    def by_age(numbers: Array) -> Array:
        return numbers.sum(axis=(0, 1, 3))

    deaths = by_age(sum(each.numbers - each.survivors for each in passed.fished))
    survivors, caught = by_age(passed.survivors), by_age(catch_by_cell(passed))
    total = np.log(ratio(survivors + deaths, survivors, 1.0)).clip(1e-6)
    fishing, apart = total * ratio(caught, deaths), _apart(passed, conditions)
    catch = sum(each.catch[each.fishery.quotas.under_tac].sum(axis=0) for each in apart.fished)
    return _AtAge(
        survivors + deaths, total - fishing, fishing, ratio(catch, caught), apart.spawners.sum(0)
    )


def _apart(passed: Passed, conditions: Conditions) -> Passed:
    """The year with each age as a replicate of its own, so that any measure of it is by age."""
    ages = np.eye(passed.survivors.shape[-2])
    apart = recounted(passed, ages)
    (spawners,) = (
        season.spawning.of(fished.numbers, fished.fishery, fished)
        for season, fished in zip(conditions.seasons, apart.fished, strict=True)
        if season.spawning
    )
    return apart._replace(spawners=spawners, recruits=passed.recruits * ages[0])
