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
    """Find the control value at which a statistic, pooled over the reference set, meets a target.

    Whatever is not given comes from the procedure's `tune` table and the study's [tuning].

    Parameters
    ----------
    study : Study, path or dict
        As `load_study` gives or takes it.
    out : path, optional
        The folder for `tuning.csv` and its part of the report.
    procedure : str or list of str, optional
        By default, all that have a `tune` table.
    parameter : str, optional
        The control value to move.
    bounds : (float, float), optional
        Its lowest and highest values.
    statistic : str, optional
        The statistic that is to equal `target`.
    target : float, optional
        One that cannot be reached raises `InputError`, with the range that can.

    Returns
    -------
    pandas.DataFrame
        The columns `procedure, parameter, value, statistic, achieved, mc_se, target,
        fresh_achieved, fresh_mc_se`. The fresh figures use the next seed.

    Examples
    --------
    >>> tuned = mse.tune(
    ...     "study.toml", procedure="recent_catch", parameter="catch", bounds=(0, 500),
    ...     statistic="final_depletion", target=0.4,
    ... )
    >>> tuned.achieved.round(2).tolist()
    [0.4]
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
