"""`mse tune`."""

import os
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from mse._errors import InputError
from mse._parallel import Workers
from mse._study.problems import Problems
from mse._study.procedure import Procedure
from mse._study.schema import Tuning
from mse._study.study import Names, Study, StudyLike, as_study
from mse._tuning.declared import CURVES, PART, record, solve_all, tune_and_tell, with_procedures
from mse._tuning.evaluator import Evaluator, pooled
from mse._tuning.output import saving
from mse._tuning.tuner import Tuner

if TYPE_CHECKING:
    import pandas as pd


def tune(
    study: StudyLike,
    out: str | os.PathLike[str] | None = None,
    *,
    procedure: Names = None,
    parameter: str | None = None,
    bounds: tuple[float, float] | None = None,
    statistic: str | None = None,
    target: float | None = None,
    om: Names = None,
    replicates: int | None = None,
    seed: int | None = None,
    deterministic: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    allow_unconverged: bool = False,
    report: bool = True,
    progress: bool = False,
) -> "pd.DataFrame":
    """Find the `parameter`, within `bounds`, at which `statistic` equals `target`.

    The statistic pools the reference set. Whatever is not given comes from the procedure's `tune`
    table and the study's [tuning]. With no `procedure`, all that have a `tune` table are tuned.

    Returns the columns `procedure, parameter, value, statistic, achieved, mc_se, target,
    fresh_achieved, fresh_mc_se`, and writes them to `tuning.csv` in `out`. The fresh figures use
    the next seed. A target that cannot be reached raises `InputError`, with the range that can.
    """
    whole, workers = as_study(study), Workers(jobs, scheduler, progress)
    whole._require(models=True, procedures=True)
    if procedure is None:
        procedure = [p.name for p in whole._procedures if p.tuning or len(whole.procedures) == 1]
        if not procedure:
            raise InputError(f"Name a procedure to tune: {', '.join(whole.procedures)}.")
    replicates = 1 if deterministic and replicates is None else replicates
    chosen = pooled(whole._select(None, procedure, replicates, seed), om)
    options = {"parameter": parameter, "bounds": bounds, "statistic": statistic, "target": target}
    given = {key: value for key, value in options.items() if value is not None}
    tunings = {each.name: _tuning(chosen, each, given) for each in chosen._procedures}
    tuners = [Tuner.checked(chosen, each, tunings[each.name]) for each in chosen._procedures]
    with saving(out, PART, [PART, CURVES], overwrite, report) as save:
        if parameter is not None:
            chosen = tune_and_tell(whole, chosen, workers, allow_unconverged, [parameter])
            tuners = [
                replace(t, procedure=p) for t, p in zip(tuners, chosen._procedures, strict=True)
            ]
        evaluator = Evaluator.of(
            chosen,
            [tuning.statistic for tuning in tunings.values()],
            workers,
            deterministic=deterministic,
            allow_unconverged=allow_unconverged,
        )
        tuned = solve_all(evaluator, tuners, progress)
        declared = {p.name for p in chosen._procedures if p.tuning}
        chosen = with_procedures(
            chosen, [t.procedure for t in tuned if t.procedure.name in declared]
        )
        save(part := record(chosen, tuned, deterministic))
    return part.tables[PART]


def _tuning(study: Study, procedure: Procedure, given: dict[str, Any]) -> Tuning:
    """The options, over what the study declares. Bounds and targets go only with their own."""
    declared = study._settings.tuning.model_dump(exclude_none=True)
    declared |= procedure.tuning.model_dump() if procedure.tuning else {}
    for key, dependent in (("parameter", "bounds"), ("statistic", "target")):
        if key in given and given[key] != declared.get(key, given[key]):
            declared.pop(dependent, None)
    problems = Problems(f"Tuning '{procedure.name}'")
    tuning = problems.validate(Tuning, declared | given, ())
    problems.raise_any()
    assert tuning is not None
    return tuning
