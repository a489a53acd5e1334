"""The assessment's own past, as each world has it."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from mse._tables.assessments.record import ratio
from mse.modelling import TINY, Array, History, Noise, Values, Year
from operating_models.assessment.curves import Recruitment
from operating_models.assessment.dynamics import State, a_year_older
from operating_models.assessment.fleets import Outlook, pick
from operating_models.assessment.indices import Series, alive


class Spread(NamedTuple):
    """ln(a world's stock / the estimate) = shared z0 + own z1, by year to one past the last.

    ln(its unfished stock / the estimate) = unfished z0, and z0 and z1 are standard normal.
    """

    unfished: float
    shared: Array
    own: Array


class Past:
    """A world is one of the file's draws, or its estimate times errors of the stated size."""

    def __init__(self, outlook: Outlook, series: dict[str, Series]) -> None:
        self.assessment, self.outlook, self.series = outlook.assessment, outlook, series
        self.survivors = alive(self.assessment, 1.0)[-1]

    @cached_property
    def spread(self) -> Spread:
        """Biomass, K and their ratio each keep their standard error, which fixes the correlation.

        Where the file has none for the ratio, it is independent of the less uncertain of the two.
        """
        if (errors := self.assessment.errors) is None:
            return Spread(0.0, *np.zeros((2, len(self.assessment.years) + 1, 1)))
        unfished, stock, depletion = map(_log_sd, errors[:3])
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

    def history(self, values: Values, recruitment: Recruitment, noise: Noise) -> History:
        assessment, draw = self.assessment, draw_of(values)
        logs = self.spread.shared * values.get("z0", 0.0) + self.spread.own * values.get("z1", 0.0)
        factor = np.exp(logs[:-1]) * np.ones(draw.size)
        spawners, recruits, rates, survivors = pick(
            (
                assessment.spawning_biomass,
                assessment.numbers[:, :, 0].sum(axis=1),
                self.outlook.mean_f(assessment.conditions.fishing),
                self.survivors,
            ),
            draw,
        )
        spawners, recruits = spawners * factor, recruits * factor
        cohorts, shrink = self._cohort_errors(recruitment.sd, noise)
        survivors = survivors * np.exp(shrink * logs[-1]) * cohorts * np.ones(draw.size)
        recent = min(len(cohorts), len(recruits))
        recruits[-recent:] *= cohorts[recent - 1 :: -1]
        indices = {name: pick(each.past, draw) * factor for name, each in self.series.items()}
        years = Year(
            spawners,
            recruits,
            rates / factor,
            assessment.catch[:, None] + 0 * factor,
            0 * factor,
            indices,
        )
        lag = assessment.ages[0]
        spawned = spawners[np.maximum(np.arange(-lag - 1, 0), -len(spawners))]
        expected = recruitment.curve.recruits(spawned[0])
        deviation = np.clip(recruits[-1] / np.maximum(expected, TINY), 1e-3, 1e3)
        return History(years, State(survivors, spawned[1:] if lag else None), deviation)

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
            stated = _log_sd(assessment.errors.recruits[::-1][: ages - 1])[:, None]
            variance[: len(stated)] = np.maximum(stated**2 - stock, 0)
        weak = self.outlook.settings.weak_recruits
        if weak is None:
            weak = int(assessment.errors is None and not assessment.draws)
        unseen = np.isnan(variance) | (np.arange(ages)[:, None] < weak)
        variance = np.where(unseen, recruitment_sd**2, variance)
        errors = np.sqrt(variance) * noise.normal("unseen recruitment", ages) - variance / 2
        fecundity = self.outlook.conditions.fecundity[..., 0]
        aged = a_year_older(np.eye(ages) * self.survivors[..., :1], assessment.plus_group)
        output = np.einsum("sa,sac->c", fecundity, aged)[:, None]
        explained = ((output / max(output.sum(), TINY)) ** 2 * variance).sum(axis=0)
        return np.exp(errors), np.sqrt(np.maximum(1 - ratio(explained, stock), 0.1))


def draw_of(values: Values) -> Array:
    """Which of the file's draws each world is. Zero is its estimate, or their median."""
    return values.get("draw", np.zeros(values["recruitment_scale"].shape, np.intp))


def _log_sd(cv: Array) -> Array:
    """Of a lognormal whose SD is `cv` times its median."""
    return np.sqrt(np.log((1 + np.sqrt(1 + 4 * np.square(cv))) / 2))
