"""Can the model find a truth that it made itself? Simulate observations from the fit, and refit."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from scipy.stats import binom

from mse._analyses.diagnose.checks import Check, Measure, grade
from mse._analyses.diagnose.refit import Refitter, Rows, generator
from mse._conditioning.fitting.estimates import estimate
from mse._results.diagnostics import JUDGED, errors_of

COLUMNS = ["simulation", "converged", "quantity", "truth", "estimate", "se"]
USUAL_BIAS, FAILING_BIAS = 0.05, 0.15
USUAL_COVERAGE, FAILING_COVERAGE = 0.85, 0.7
USUAL_CONVERGED, FAILING_CONVERGED = 0.9, 0.5
CHANCE = 0.025
"""Nothing fails if a passing model would do as badly this often, with so few simulations."""

CONVERGED = Measure(
    "self-test",
    "share of refits that converged",
    f"pass from {USUAL_CONVERGED}; fail below {FAILING_CONVERGED}",
)
BIAS = Measure(
    "self-test",
    "median relative error",
    f"pass within {USUAL_BIAS}; fail beyond {FAILING_BIAS}, if that is not chance",
)
COVERAGE = Measure(
    "self-test",
    "coverage of 95% intervals",
    f"pass from {USUAL_COVERAGE}; fail below {FAILING_COVERAGE}, if that is not chance",
)


def simulate_and_refit(refitter: Refitter, seed: int, numbers: Iterable[int]) -> Rows:
    """The truth is the mode, with its recruitment residuals. Only the observations are new."""
    built, fit, rows = refitter.built, refitter.fit, []
    values, _, predicted = refitter.run(fit.mode)
    scalars = [p.name for p in built.parameters.free if p.labels is None]
    names = [name for name in dict.fromkeys([*JUDGED, *scalars]) if name in fit.estimates]
    for number in numbers:
        random = generator(seed, 1, number)
        observed = refitter.real | {
            s.name: s.simulate(refitter.real[s.name], predicted[s.name], values, random)
            for s in built.sources
        }
        found = refitter.from_nearby(fit.mode, observed)
        sound = refitter.is_sound(found, observed)
        estimates = estimate(built, found.vector, found.covariance, observed) if sound else {}
        for name in names:
            pair = estimates.get(name, (np.nan, np.nan))
            row = number, sound, name, fit.estimates[name][0], *pair
            rows.append(dict(zip(COLUMNS, row, strict=True)))
    return {"self_test": rows}


def judge(self_test: pd.DataFrame) -> list[Check]:
    if self_test.empty:
        return [CONVERGED.untested("", "No simulations were made.")]
    share = float(self_test.groupby("simulation").converged.first().mean())
    verdict = grade(passes=share >= USUAL_CONVERGED, fails=share < FAILING_CONVERGED)
    checks = [CONVERGED.check("", share, verdict)]
    for name, quantity in self_test.groupby("quantity", sort=False):
        errors, covered = errors_of(quantity)
        if name not in JUDGED or errors.empty or not np.isfinite(errors).all():
            continue
        count, bias, coverage = len(errors), float(errors.median()), float(covered.mean())
        surely = binom.cdf((errors * np.sign(bias) <= USUAL_BIAS).sum(), count, 0.5) < CHANCE
        verdict = grade(passes=abs(bias) <= USUAL_BIAS, fails=abs(bias) > FAILING_BIAS and surely)
        checks.append(BIAS.check(name, bias, verdict))
        if quantity.se.notna().any():
            surely = binom.cdf(covered.sum(), count, USUAL_COVERAGE) < CHANCE
            fails = coverage < FAILING_COVERAGE and surely
            checks.append(
                COVERAGE.check(
                    name, coverage, grade(passes=coverage >= USUAL_COVERAGE, fails=fails)
                )
            )
    return checks
