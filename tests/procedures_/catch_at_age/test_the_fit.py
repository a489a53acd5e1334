"""The compiled fit, held to the same model written out for JAX and SciPy."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.flatten_util import ravel_pytree
from scipy.optimize import minimize

import mse
from procedures.catch_at_age import fitting, kernels

pytestmark = pytest.mark.filterwarnings("ignore::mse.StudyWarning")


def residuals(design, logs, p):
    """The (year, series) errors of the data, and all the others over their SDs."""
    years, ages = design.mortality.shape
    shifts = jnp.pad(p.selectivity, ((0, 0), (0, 1)))[:, design.selected]
    f = jnp.exp(p.effort[:, None] + shifts) * design.selectivity
    z = f + design.mortality

    def year(older, given):
        numbers = jnp.concatenate([given[0][None], older])
        left = numbers * jnp.exp(-given[1])
        return left[:-1].at[-1].add(design.plus_group * left[-1]), numbers

    numbers = jax.lax.scan(year, jnp.exp(p.start), (jnp.exp(p.recruits), z))[1]
    counted = [numbers * jnp.exp(-t * z) for t in design.timings]
    counted = jnp.stack([*counted, numbers * f / z * (1 - jnp.exp(-z))], axis=1)
    totals = (counted[:, design.moment] * design.weights).sum(axis=2)
    errors = jnp.log(totals) + jnp.append(p.catchability, 0)[design.scaled] - np.nan_to_num(logs)
    r0, h = jnp.exp(p.unfished_recruits[0]), design.steepness
    x = jnp.append(jnp.ones(design.lag), totals[:, 0] / r0 / design.per_recruit)[:years]
    others = (
        (p.recruits - jnp.log(4 * h * r0 * x / (1 - h + (5 * h - 1) * x))) / design.recruitment_sd,
        (jnp.exp(p.effort) / 3) ** 2,
        (p.start - jnp.log(r0) - design.start[1:ages]) / design.start_sd,
        p.selectivity[0] / 0.5,
        jnp.diff(p.selectivity, axis=0).ravel() / (design.drift_sd or 1),
    )
    return errors * np.isfinite(logs), jnp.concatenate(others)


def spreads(errors, logs, least):
    count = np.isfinite(logs).sum(axis=0)
    sd = jnp.sqrt(jnp.maximum((errors**2).sum(axis=0) / np.maximum(count, 1), least**2))
    sd = sd.at[1].set(least[1])
    return jnp.tile(sd, (len(logs), 1)).at[-1, 1].set(1.0), count @ jnp.log(sd)


CASES = {
    "constant": ({}, {}),
    "drifting": ({"selectivity_drift": 0.1}, {}),
    "production": ({"age_data": False}, {"lag": 0}),
    "late recruits": ({}, {"lag": 3, "plus_group": False, "timings": np.array([0.3, 0.5])}),
}


@pytest.mark.parametrize("case", CASES)
def test_the_objective_the_step_and_the_optimum(case, noisy, monkeypatch):
    settings, changes = CASES[case]
    study = noisy.with_changes(
        procedures={"refit": {"estimator": {"name": "catch_at_age", **settings}}}
    )
    calls, fit = [], fitting.fit
    monkeypatch.setattr(fitting, "fit", lambda *given: calls.append(given) or fit(*given))
    mse.advise(study)
    design, data, start, _ = calls[-1]
    design, logs = design._replace(**changes), data.logs[..., 0]

    stock, step = kernels.simulate(design, start), jax.tree.map(np.empty_like, start)
    value, own = fitting.objective(design, data, start, stock)
    promise = kernels.gauss_newton(design, stock, own, step)
    fitted = fit(design, data, start, 1e-10)

    with jax.enable_x64():

        def flat(parameters):
            return ravel_pytree(jax.tree.map(lambda array: array[..., 0], parameters))

        def objective(vector):
            errors, others = residuals(design, logs, shaped(vector))
            sd, log_sd = spreads(errors, logs, data.least_sd)
            return (((errors / sd) ** 2).sum() + others @ others) / 2 + log_sd

        def weighted(vector):
            errors, others = residuals(design, logs, shaped(vector))
            sd = jax.lax.stop_gradient(spreads(errors, logs, data.least_sd)[0])
            return jnp.append(errors / sd, others)

        first, shaped = flat(start)
        both = jax.jit(jax.value_and_grad(objective))
        expected, gradient = map(np.asarray, both(first))
        slopes = np.asarray(jax.jit(jax.jacfwd(weighted))(first))
        assert value[0] == pytest.approx(expected, rel=1e-10)
        ours = np.asarray(flat(step)[0])
        assert -slopes.T @ slopes @ ours == pytest.approx(gradient, rel=1e-5, abs=1e-5)
        assert promise[0] == pytest.approx(-gradient @ ours / 2, rel=1e-6)

        best = minimize(both, first, jac=True, method="BFGS", options={"gtol": 1e-6})
        assert fitted.converged[0]
        assert flat(fitted.parameters)[0] == pytest.approx(best.x, abs=1e-4)
