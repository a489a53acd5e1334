"""Are the residuals random in time? Count their runs of one sign."""

from math import comb

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mse._analyses.diagnose.checks import Check, Measure, grade
from mse._results.diagnostics import yearly_residuals

FEWEST_YEARS = 8
"""With fewer, not even two runs could fail."""
USUAL_P, FAILING_P = 0.1, 0.05

RUNS = Measure("residuals", "runs test p", f"pass from {USUAL_P}; fail below {FAILING_P}")


def runs_test(residuals: ArrayLike) -> tuple[int, float]:
    """The number of runs, and the exact chance of so few if the signs were in random order.

    That says nothing when all have one sign; the chance is then that of a fair coin's doing so.
    """
    signs = np.sign(residuals)
    signs = signs[signs != 0]
    above, below = int((signs > 0).sum()), int((signs < 0).sum())
    runs = int(signs.size > 0) + int((signs[1:] != signs[:-1]).sum())
    if not (above and below):
        return runs, min(2.0 ** (1 - signs.size), 1.0)
    orders = sum(
        comb(above - 1, first - 1) * comb(below - 1, second - 1)
        for count in range(2, runs + 1)
        for first, second in ((count // 2, (count + 1) // 2), ((count + 1) // 2, count // 2))
    )
    return runs, orders / comb(above + below, above)


def judge(observations: pd.DataFrame) -> list[Check]:
    checks = []
    for name, source in observations.groupby("source", sort=False):
        yearly = yearly_residuals(source)
        if len(yearly) < FEWEST_YEARS:
            reason = f"It needs {FEWEST_YEARS} years, and has {len(yearly)}."
            checks.append(RUNS.untested(name, reason))
            continue
        runs, chance = runs_test(yearly.to_numpy())
        verdict = grade(passes=chance >= USUAL_P, fails=chance < FAILING_P)
        note = f"{runs} run{'s' * (runs != 1)} in {len(yearly)} years."
        checks.append(RUNS.check(name, chance, verdict, note))
    return checks
