"""The assessment's own past, as each world has it."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mse.modelling import TINY, Array, History, Noise, Values, Year, at_year, ratio
from operating_models.assessment.curves import CurveAndSpread
from operating_models.assessment.indices import series_of
from operating_models.assessment.outlook import Outlook
from operating_models.population.cells import pick
from operating_models.population.step import Conditions, Passed, Recruiting, Waiting
from operating_models.population.transition import Ageing


class Memory(NamedTuple):
    """The last recruits over the curve's, and the next year's if the file has them."""

    deviation: Array
    next_recruits: Array | None = None


class Spread(NamedTuple):
    """ln(a world's stock / the estimate) = shared z0 + own z1, by year to one past the last.

    ln(its unfished stock / the estimate) = unfished z0, and z0 and z1 are standard normal.
    """

    unfished: float
    shared: Array
    own: Array


class Past:
    """A world is one of the file's draws, or its estimate times errors of the stated size."""

    def __init__(self, outlook: Outlook, indices: list[str]) -> None:
        self.assessment, self.outlook = outlook.assessment, outlook
        years = [self.year(row) for row in range(len(self.assessment.years))]
        self.years = [passed for passed, _ in years]
        self.rates = np.array([conditions.rate(passed) for passed, conditions in years])
        self.series = {name: series_of(name, outlook, self.years) for name in indices}
        self.aged = tuple(
            name
            for name in self.assessment.surveys_at_age
            if name in indices and name not in outlook.settings.surveys
        )

    @cached_property
    def spread(self) -> Spread:
        """Biomass, K and their ratio each keep their standard error, which fixes the correlation.

        Where the file has none for the ratio, it is independent of the less uncertain of the two.
        """
        if (errors := self.assessment.errors) is None:
            return Spread(0.0, *np.zeros((2, len(self.assessment.years) + 1, 1)))
        unfished, stock, depletion = errors[:3]
        variance = np.where(depletion >= 0, depletion**2, np.abs(stock**2 - unfished**2))
        rho = np.clip(ratio(unfished**2 + stock**2 - variance, 2 * unfished * stock), -1, 1)
        return Spread(
            float(unfished), (stock * rho)[:, None], (stock * np.sqrt(1 - rho**2))[:, None]
        )

    def vary(self, noise: Noise) -> dict[str, Array]:
        if self.assessment.errors is None:
            return {}
        return dict(zip(("z0", "z1"), noise.normal("assessment errors", 2), strict=True))

    def size(self, values: Values) -> Array:
        """Each world's unfished stock, over the estimate."""
        return np.exp(self.spread.unfished * values.get("z0", 0.0))

    def history(self, values: Values, recruitment: CurveAndSpread, noise: Noise) -> History:
        assessment, draw = self.assessment, draw_of(values)
        logs = self._logs(values)
        factor = np.exp(logs[:-1]) * np.ones(draw.size)
        own = (
            assessment.past.spawning_biomass,
            assessment.recruits,
            self.rates,
            self.years[-1].survivors,
        )
        by_area, recruits, rates, survivors = pick(own, draw)
        by_area, recruits = by_area * factor[:, None], recruits * factor
        cohorts, shrink = self._cohort_errors(recruitment.sd, noise)
        size = np.exp(shrink * logs[-1]) * np.ones(draw.size)
        recent = min(len(cohorts), len(recruits))
        recruits[-recent:] *= cohorts[recent - 1 :: -1]
        spawners, fixed = by_area.sum(axis=1), assessment.structure.fixed
        by_fleet, ones = assessment.fleet_catch[..., None], np.ones((len(factor), 1))
        years = Year(
            spawners,
            recruits,
            rates / factor,
            assessment.catch[:, None],
            0 * ones,
            {name: pick(each.past, draw) * factor for name, each in self.series.items()},
            by_fleet[:, fixed].sum(axis=1) if fixed.any() else None,
            by_fleet if fixed.size > 1 else None,
            by_area if by_area.shape[1] > 1 else None,
        )
        lag, grow = assessment.structure.lag, Ageing(assessment.structure.plus_group)
        spawned = spawners[np.maximum(np.arange(-lag - 1, 0), -len(spawners))]
        expected = recruitment.curve.recruits(spawned[0])
        memory = Memory(np.clip(recruits[-1] / np.maximum(expected, TINY), 1e-3, 1e3))
        numbers = grow(survivors * size * cohorts)
        if assessment.next_year is not None:
            stated = pick(assessment.next_year.numbers, draw)
            numbers = ratio(numbers, grow(survivors), size) * stated
            if numbers[:, :, 0].all():
                errors = self._error_of_next(recruitment.sd, noise) / size
                memory = Memory(memory.deviation, numbers[:, :, 0].sum(axis=(0, 1)) * errors)
            numbers[:, :, 0] = 0.0
        remembered = max(lag, self.entangled)
        return History(
            years, Waiting(numbers, spawned[-remembered:]) if remembered else numbers, memory
        )

    def unfished_years(self, draw: Array, curve: Any, luck: Array) -> Iterator[Conditions]:
        """Each year of `luck` with the file's own biology. Years since have that of its last."""
        assessment, seasons = self.assessment, self.outlook.seasons
        for row, multiplier in enumerate(luck):
            past = at_year(assessment.past, min(row, len(assessment.years) - 1))
            settlers = past.numbers[..., 0] * assessment.structure.settles
            settling = settlers / settlers.sum() if settlers.any() else assessment.settling
            conditions = seasons.conditions(past.at_age, settling, seasons.quotas(apart=False), 1.0)
            recruiting = Recruiting(curve, multiplier, self.entangled)
            yield pick(conditions, draw)._replace(recruiting=recruiting)

    def first_numbers(self, values: Values) -> Array:
        """Each world's, before that year's recruits."""
        numbers = pick(self.assessment.past.numbers[0, 0], draw_of(values))
        older = ~self.assessment.structure.settles[0, ..., None]
        return numbers * older * np.exp(self._logs(values)[0])

    def as_known(self, conditions: Conditions, draw: Array) -> Conditions:
        """With the file's own fecundity for the year after its last catch, if it has that."""
        if (ahead := self.assessment.next_year) is None or ahead.fecundity is None:
            return conditions
        (season,) = conditions.seasons
        spawning = season.spawning and season.spawning._replace(
            fecundity=pick(ahead.fecundity, draw)
        )
        return conditions._replace(seasons=(season._replace(spawning=spawning),))

    @cached_property
    def entangled(self) -> bool:
        """Whether recruits settle in time to change the spawning that they come of."""
        structure, at_age = self.assessment.structure, self.outlook.at_age
        settles = structure.settles[structure.spawning_season, ..., None]
        matters = (at_age.fecundity * settles).any() or at_age.f_before.any()
        return bool(not structure.lag and settles.any() and matters)

    def _logs(self, values: Values) -> Array:
        return self.spread.shared * values.get("z0", 0.0) + self.spread.own * values.get("z1", 0.0)

    def year(self, row: int, draw: Array = None) -> tuple[Passed, Conditions]:
        """Each season from the file's own numbers and F, in some draws or in all."""
        assessment, seasons = self.assessment, self.outlook.seasons
        past = at_year(assessment.past, row)
        conditions = seasons.conditions(
            past.at_age, assessment.settling, seasons.quotas(apart=False), np.inf
        )
        if draw is not None:
            past = past._replace(numbers=pick(past.numbers, draw))
            conditions = pick(conditions, draw)
        pairs = zip(conditions.seasons, past.numbers, strict=True)
        fished = tuple(season.fishery.at(numbers, np.ones((1, 1))) for season, numbers in pairs)
        survivors = fished[-1].survivors
        for mix in conditions.seasons[-1].mixing:
            survivors = mix(survivors)
        recruits = past.numbers[assessment.structure.settles].sum(axis=0)
        return Passed(fished, past.spawning_biomass, recruits, survivors), conditions

    def _error_of_next(self, recruitment_sd: Array, noise: Noise) -> Array:
        """Of the recruits in the year after the last catch. It has a mean of one."""
        errors = self.assessment.errors
        stated = errors.recruits[len(self.years) :] if errors else np.zeros(0)
        sd = stated[0] if len(stated) and stated[0] > 0 else recruitment_sd
        return (
            1.0 if noise.silent else np.exp(sd * noise.normal("next recruitment", 1)[0] - sd**2 / 2)
        )

    def _cohort_errors(self, recruitment_sd: Array, noise: Noise) -> tuple[Array, Array]:
        """(age, replicate) multipliers for the part of each cohort's error that is its own.

        Also the share of the stock's error that is left, so that together they make the whole.
        """
        assessment, ages = self.assessment, len(self.assessment.ages)
        if noise.silent:
            return np.ones((ages, 1)), 1.0
        stock = self.spread.shared[-1] ** 2 + self.spread.own[-1] ** 2
        variance = np.zeros((ages, 1))
        if assessment.errors is not None:
            stated = assessment.errors.recruits[: len(assessment.years)][::-1][
                : max(ages - 1, 1), None
            ]
            variance[: len(stated)] = np.maximum(stated**2 - stock, 0)
        weak = self.outlook.settings.weak_recruits
        if weak is None:
            weak = int(assessment.errors is None and not assessment.draws)
        unseen = np.isnan(variance) | (np.arange(ages)[:, None] < weak)
        variance = np.where(unseen, recruitment_sd**2, variance)
        errors = np.sqrt(variance) * noise.normal("unseen recruitment", ages) - variance / 2
        aged = Ageing(assessment.structure.plus_group)(
            np.eye(ages) * self.years[-1].survivors[..., :1]
        )
        output = (self.outlook.at_age.fecundity[..., :1] * aged).sum(axis=(0, 1, 2))[:, None]
        explained = ((output / max(output.sum(), TINY)) ** 2 * variance).sum(axis=0)
        return np.exp(errors), np.sqrt(np.maximum(1 - ratio(explained, stock), 0.1))


def draw_of(values: Values) -> Array:
    """Which of the file's draws each world is. Zero is its estimate, or their median."""
    return values.get("draw", np.zeros(values["recruitment_scale"].shape, np.intp))
