"""The law that units do not matter."""

from dataclasses import replace

import numpy as np
from hypothesis import assume

from mse._base.plugins import Plugin
from mse._conditioning.worlds import Worlds, fitted_indices
from mse._simulation.loop import Simulator
from mse._simulation.observations import Observations
from mse._study.management import Management
from mse._study.operating_model import OperatingModel
from mse._study.procedure import Procedure
from mse.modelling import Array, ReferencePoints, Values
from mse.modelling._built import BuiltModel
from mse.testing._case import YEARS, Case, subject_of
from mse.testing._dynamics import close


def units_change_no_decision(case: Case) -> None:
    """In other units of mass and index, the likelihood has the same shape and TACs agree."""
    model, parameters = case.model, subject_of(case).om.built.parameters
    mass, index = 10 ** np.random.default_rng(case.seed).uniform(-3, 3, 2)
    factors = dict.fromkeys(model.mass_tables, mass) | {"indices": index}
    data = model.data.rescaled(factors)
    if data.assessment is not None:
        data = replace(data, assessment=data.assessment.rescaled(mass))
    converted = replace(subject_of(case).om, data=data)
    unbuilt = type(model)(model.settings, converted.data)  # Its bounds may suit only the old units.
    converted.made["built"] = BuiltModel(unbuilt, unbuilt.sources(), parameters)
    values = dict(case.values) | {
        name: case.values[name] * np.prod(np.power([mass, index], parameter.dimension))
        for name, parameter in parameters.by_name.items()
    }
    loss, tacs, alive = _outcome(case, subject_of(case).om, case.values)
    other_loss, other_tacs, _ = _outcome(case, converted, values)
    assume(alive.sum() > 1)
    gaps = other_loss - loss
    best = np.argmin(np.where(alive, np.abs(loss), np.inf))
    same_support = np.abs(gaps - gaps[best]) < 1e-6 * (1 + np.abs(loss))
    case.require(same_support | ~alive, "the likelihood does not depend on units")
    case.require(close(other_tacs, mass * tacs, 1e-6) | ~alive, "TACs do not depend on units")


def _outcome(case: Case, om: OperatingModel, values: Values) -> tuple[Array, Array, Array]:
    """The objective less its priors, a closed loop's TACs, and where the cap never bound."""
    model, noise = om.model, subject_of(case).noise(case.seed)
    fitted = model.reconstruct(values, None)
    predicted = model.predict(values, fitted)
    terms = [s.loss(s.observed[..., None], predicted[s.name], values) for s in om.built.sources]
    loss = sum([*terms, *model.penalties(values, fitted).values()])

    history = model.reconstruct(values, noise)
    errors = {f"{key}_{name}": (0.2, 0.0) for key in ("sigma", "rho") for name in om.data.indices}
    indices = fitted_indices(om.built, values, history, errors)
    worlds = Worlds(values, history, ReferencePoints(), indices, np.arange(noise.replicates), 0)
    rule = Procedure("follow", Plugin("follow", given=_follow), {}, Management())
    path = Simulator(om, worlds, om.data, noise, subject_of(case).years(YEARS)).project(rule)
    tac, shortfall, abundance = (path.outputs[n][:YEARS] for n in ("tac", "shortfall", "abundance"))
    usage = np.maximum(fitted.years.cap_usage, history.years.cap_usage).max(axis=0)
    met = (shortfall <= 1e-9 * tac).all(axis=0)
    return loss, tac, (usage < 1) & met & (abundance.min(axis=0) > 1e-30)


def _follow(obs: Observations) -> Array:
    return obs.last_tac * np.clip(obs.recent_mean(2) / obs.recent_mean(3, skip=2), 0.5, 1.2)
