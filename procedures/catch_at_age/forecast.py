"""From a fit to its estimate: the population, with the fitted numbers and the manager's beliefs."""

from functools import cache

import numpy as np

from mse import Estimate
from mse.modelling import Biology, maximise
from operating_models.population import equilibrium
from operating_models.population.catch import ALONE, Baranov, Fleets
from operating_models.population.step import (
    Conditions,
    Fish,
    Passed,
    Recruiting,
    Season,
    Spawning,
    exerting,
    no_fishing,
    run_seasons,
    taking,
)
from operating_models.population.transition import Ageing
from procedures.catch_at_age.design import Design, Floats
from procedures.catch_at_age.fitting import Fitted, curve_of, on_the_curve
from procedures.catch_at_age.kernels import MOST_F

MSY_STEPS = 24
"""They find the effort to 3e-5. More would let rounding choose between equal yields."""
SETTLING, NONE = np.ones((1, 1)), np.zeros((1, 1, 1))


def estimate(design: Design, believed: Biology, fitted: Fitted) -> Estimate:
    """Reference points are for the selectivity of the TAC's year, and the biology of the next.

    Their curve goes through the mean of the fitted recruits, and not their median.
    """
    parameters, growth = fitted.parameters, Ageing(design.plus_group)
    recruits, effort = np.exp(parameters.recruits), np.exp(parameters.effort)
    median = curve_of(design, np.exp(parameters.unfished_recruits[0]))
    luck = recruits / on_the_curve(design, parameters, fitted.spawners)[0]
    curve = median._replace(unfished_recruits=median.unfished_recruits * luck.mean(axis=0))
    selectivity = fitted.fishing / fitted.fishing.max(axis=0)
    per_effort = np.einsum("a,ar->r", believed.f_weights, selectivity)
    numbers = fitted.numbers[None, None] * (believed.ages > believed.ages[0])[:, None]

    def year(row: int, recruiting: Recruiting) -> Conditions:
        killed, timing = selectivity[None, None, None], believed.spawning.timing or None
        fleets = Fleets(killed, killed * believed.catch_weight[row, :, None])
        fishery = Baranov.of(fleets, believed.mortality[row, :, None], MOST_F, ALONE)
        spawning = Spawning(believed.spawning.weights[row, :, None], timing, timing)
        return Conditions((Season(fishery, spawning, SETTLING),), recruiting, growth, None)

    def rate(fishing: Floats) -> Floats:
        return -np.expm1(-fishing) if believed.pulse else fishing

    def this_year(fish: Fish) -> Passed:
        return run_seasons(numbers, year(-2, Recruiting(None, recruits[-1])), fish)

    def catch_at(f: Floats) -> Floats:
        fishing = -np.log1p(-np.minimum(f, 1.0)) if believed.pulse else f
        effort = np.minimum(fishing / per_effort, MOST_F)
        return this_year(exerting(effort[None, None])).fished[0].catch[0]

    def biomass_after(catch: Floats) -> Floats:
        passed = this_year(taking(catch))
        after = year(-1, Recruiting(None, curve.recruits(passed.spawners[0])))
        return run_seasons(growth(passed.survivors), after, no_fishing).spawners[0]

    def harvest_at_spr(spr: float) -> Floats:
        return rate(per_effort * equilibrium.harvest_at_spr(today, spr, MOST_F))

    @cache
    def never_fished() -> Floats:
        """From the fitted R0, with the fitted recruits' luck."""
        animals = growth(equilibrium.per_recruit(year(0, Recruiting(None, 1.0)), NONE).survivors)
        animals, spawned = (
            animals * median.unfished_recruits,
            [median.unfished_biomass] * design.lag,
        )
        for row, multiplier in enumerate(luck):
            known = median.recruits(spawned[row]) * multiplier if design.lag else None
            recruiting = (
                Recruiting(median, multiplier) if known is None else Recruiting(None, known)
            )
            passed = run_seasons(animals, year(row, recruiting), no_fishing)
            animals = growth(passed.survivors)
            spawned.append(passed.spawners[0])
        return spawned[-1]

    today = year(-1, Recruiting(curve, 1.0))

    def yielded(effort: Floats) -> tuple[Floats, Floats]:
        return equilibrium.equilibrium(today, effort[None, None])[:2]

    none = np.zeros(len(per_effort))
    at_msy = maximise(lambda effort: yielded(effort)[0], none, none + MOST_F, MSY_STEPS)
    multipliers = np.exp(np.pad(parameters.selectivity, ((0, 0), (0, 1), (0, 0))))
    by_age = design.selectivity * believed.f_weights
    f = rate(effort * np.einsum("ya,yar->yr", by_age, multipliers[:, design.selected]))
    f[-1] = np.nan
    return Estimate(
        fitted.spawners[-1],
        catch_at,
        biomass_after,
        yielded(none)[1],
        yielded(at_msy)[1],
        rate(per_effort * at_msy),
        harvest_at_spr,
        never_fished,
        fitted.converged,
        {"spawning_biomass": fitted.spawners.T, "f": f.T, "recruitment": recruits.T},
    )
