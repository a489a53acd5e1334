"""`mse tune`."""

import os
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from mse._analyses.common.options import PROJECTING, Options, takes
from mse._analyses.common.output import saving
from mse._analyses.common.study import StudyLike, record_of
from mse._analyses.tune.declared import (
    CURVES,
    PART,
    record,
    solve_all,
    tune_and_tell,
)
from mse._analyses.tune.tuner import Tuner
from mse._base.errors import InputError
from mse._base.names import Names
from mse._base.problems import Problems
from mse._simulation.evaluator import Evaluator
from mse._study.procedure import Procedure
from mse._study.record import StudyRecord
from mse._study.schema import Tuning

if TYPE_CHECKING:
    import pandas as pd


@takes(PROJECTING)
def tune(
    study: StudyLike,
    out: str | os.PathLike[str] | None = None,
    *,
    procedure: Names = None,
    parameter: str | None = None,
    bounds: tuple[float, float] | None = None,
    statistic: str | None = None,
    target: float | None = None,
    options: Options,
) -> "pd.DataFrame":
    """Find the `parameter`, within `bounds`, at which `statistic` equals `target`.

    The statistic pools the reference set. Whatever is not given comes from the procedure's `tune`
    table and the study's [tuning]. With no `procedure`, all that have a `tune` table are tuned.

    Returns the columns `procedure, parameter, value, statistic, achieved, mc_se, target,
    fresh_achieved, fresh_mc_se`, and writes them to `tuning.csv` in `out`. The fresh figures use
    the next seed. A target that cannot be reached raises `InputError`, with the range that can.
    """
    whole = record_of(study)
    whole.require(models=True, procedures=True)
    if procedure is None:
        procedure = [
            p.name for p in whole.procedures if p.tuning or len(whole.procedure_names) == 1
        ]
        if not procedure:
            raise InputError(f"Name a procedure to tune: {', '.join(whole.procedure_names)}.")
    chosen = options.select(whole, procedure, pool=True)
    asked = {"parameter": parameter, "bounds": bounds, "statistic": statistic, "target": target}
    given = {key: value for key, value in asked.items() if value is not None}
    tunings = {each.name: _tuning(chosen, each, given) for each in chosen.procedures}
    tuners = [Tuner.checked(chosen, each, tunings[each.name]) for each in chosen.procedures]
    with saving(out, PART, [PART, CURVES], options) as save:
        if parameter is not None:
            chosen = tune_and_tell(whole, chosen, options, [parameter])
            tuners = [
                replace(t, procedure=p) for t, p in zip(tuners, chosen.procedures, strict=True)
            ]
        evaluator = Evaluator.of(
            chosen,
            [tuning.statistic for tuning in tunings.values()],
            options.workers,
            **options.conditioning,
        )
        tuned = solve_all(evaluator, tuners, options.progress)
        declared = {p.name for p in chosen.procedures if p.tuning}
        chosen = chosen.with_procedures(
            [t.procedure for t in tuned if t.procedure.name in declared]
        )
        save(part := record(chosen, tuned, options.deterministic))
    return part.tables[PART]


def _tuning(study: StudyRecord, procedure: Procedure, given: dict[str, Any]) -> Tuning:
    """The options, over what the study declares. Bounds and targets go only with their own."""
    declared = study.settings.tuning.model_dump(exclude_none=True)
    declared |= procedure.tuning.model_dump() if procedure.tuning else {}
    for key, dependent in (("parameter", "bounds"), ("statistic", "target")):
        if key in given and given[key] != declared.get(key, given[key]):
            declared.pop(dependent, None)
    return Problems(f"Tuning '{procedure.name}'").require(Tuning, declared | given, ())
