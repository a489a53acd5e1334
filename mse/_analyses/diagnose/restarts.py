"""Is the fit the best there is? Search again from jittered starts."""

from collections.abc import Iterable

import pandas as pd

from mse._analyses.diagnose.checks import Check, Measure, grade
from mse._analyses.diagnose.refit import BETTER, Refitter, Rows, generator
from mse._conditioning.fitting.optimiser import jitter

COLUMNS = ["restart", "converged", "objective_change", "spawning_biomass", "parameters"]
JITTER = 0.3
"""The SD of a start about the mode, as a share of a change that is large but not absurd."""

RETURNED = Measure(
    "restarts",
    "share that return to the fit",
    f"pass from 0.5; fail if any finds an objective lower by {BETTER}",
)


def restart(refitter: Refitter, seed: int, numbers: Iterable[int]) -> Rows:
    built, fit, rows = refitter.built, refitter.fit, []
    scalars = [p.name for p in built.parameters.free if p.labels is None]
    for number in numbers:
        found = refitter.from_afar(jitter(built, fit.mode, generator(seed, 0, number), JITTER))
        values, history, _ = refitter.run(found.vector)
        row = (
            number,
            refitter.is_sound(found, refitter.real),
            found.value - fit.estimates["nll_total"][0],
            float(history.years.spawning_biomass[-1, 0]),
            ", ".join(f"{name} = {values[name][0]:.5g}" for name in scalars),
        )
        rows.append(dict(zip(COLUMNS, row, strict=True)))
    return {"restarts": rows}


def judge(restarts: pd.DataFrame) -> list[Check]:
    if restarts.empty:
        return [RETURNED.untested("", "No restarts were made.")]
    change = restarts.objective_change
    share, note = float((change.abs() <= BETTER).mean()), ""
    if beaten := bool((change < -BETTER).any()):
        best = restarts.loc[change.idxmin()]
        note = (
            f"Restart {best.restart} lowers the objective by {-best.objective_change:.3g}, with "
            f"{best.parameters}. Give these as starts under [model.parameters]."
        )
    return [RETURNED.check("", share, grade(passes=share >= 0.5, fails=beaten), note)]
