"""`mse diagnose`."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Integral
from pathlib import Path

import pandas as pd

from mse._diagnostics import convergence, profiles, residuals, restarts, retrospective, self_test
from mse._diagnostics.checks import PART, Check
from mse._diagnostics.work import COLUMNS, Effort, tables_of
from mse._errors import InputError, suggestion
from mse._fitting.fit import Fit
from mse._fitting.stage import fit_all
from mse._parallel import Workers
from mse._posterior.stage import sample_all, to_be_sampled
from mse._report.build import refuse_foreign_report, write_report
from mse._results.folder import locked
from mse._results.parts import Part, part_path, save_part
from mse._results.provenance import provenance
from mse._results.tables import refuse_to_overwrite
from mse._study.study import Names, Study, StudyLike, as_study
from mse.modelling import Model

MOST_REFITS = 10_000


def diagnose(
    study: StudyLike,
    out: str | os.PathLike[str] | None = None,
    *,
    om: Names = None,
    restarts: int = 20,
    profile: Names = None,
    peels: int = 5,
    simulations: int = 100,
    seed: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    report: bool = True,
    progress: bool = False,
) -> pd.DataFrame:
    """Check each operating model's fit, and give each check a verdict of pass, warn or fail.

    Returns the columns `om, fit, diagnostic, measure, subject, value, verdict, threshold, note`.
    `out` receives them as `diagnostics.csv`, the numbers behind them as `diagnostics_*.csv` and,
    with `report`, their section of `report.html`. Models that share a fit are refitted once, under
    the name in `fit`. `profile` names the parameters to profile; by default they are the stock's
    scale, h, M and r. A count of zero, or an empty `profile`, leaves that diagnostic "untested".
    """
    chosen = replace(as_study(study)._select(om, seed=seed), _procedures=())
    chosen._require(models=True)
    counts = {"restarts": restarts, "peels": peels, "simulations": simulations}
    for name, count in counts.items():
        if not (isinstance(count, Integral) and 0 <= count <= MOST_REFITS):
            raise InputError(
                f"{name}: must be a whole number from 0 to {MOST_REFITS}, not {count}."
            )
    effort = Effort(**counts, profile=_parameters(chosen, profile), seed=chosen._settings.seed)
    workers = Workers(jobs, scheduler, progress)
    if out is None:
        return _tables(chosen, effort, workers)[PART]
    with locked(folder := Path(out).absolute()):
        names = [PART, *(f"{PART}_{name}" for name in ("residuals", *COLUMNS))]
        files = [*(folder / f"{name}.csv" for name in names), part_path(folder, PART)]
        refuse_to_overwrite(files, overwrite)
        if report:
            refuse_foreign_report(folder, overwrite)
        tables = _tables(chosen, effort, workers)
        save_part(folder, PART, Part(provenance(chosen), tables))
        if report:
            write_report(folder, overwrite)
    return tables[PART]


def _parameters(study: Study, names: Names) -> Sequence[str] | None:
    if names is None:
        return None
    if isinstance(names, str):
        names = [name.strip() for name in names.split(",") if name.strip()]
    free = dict.fromkeys(name for om in study._models for name in om.model._parameters.names)
    for name in (name for name in names if name not in free):
        raise InputError(f"profile: no model estimates '{name}'. {suggestion(name, free)}")
    return names


def _tables(study: Study, effort: Effort, workers: Workers) -> dict[str, pd.DataFrame]:
    asking = to_be_sampled(study._models)
    fits = fit_all(study._models, workers)
    samples = sample_all([om for om in asking if not fits[om.name].problem], fits, workers)
    first = {om.fit_key: om for om in reversed(study._models)}
    distinct = [om for om in study._models if first[om.fit_key] is om]
    found = tables_of(distinct, fits, effort, workers)
    judged = {om.name: _judge(om.model, fits[om.name], found[om.name]) for om in distinct}
    drawing = {om.fit_key: om for om in study._models if om.uncertainty == "hessian"}
    normal = {
        key: convergence.judge_hessian(om.model, fits[om.name]) for key, om in drawing.items()
    }
    rows = []
    for om in study._models:
        fit = first[om.fit_key].name
        of_draws = normal[om.fit_key] if om.uncertainty == "hessian" else []
        if om.name in samples:
            of_draws = convergence.judge_sample(samples[om.name])
        rows += [(om.name, fit, *check) for check in (*judged[fit], *of_draws)]
    return {PART: pd.DataFrame(rows, columns=["om", "fit", *Check._fields])} | {
        f"{PART}_{name}": _joined({om: tables[name] for om, tables in found.items()})
        for name in ("residuals", *COLUMNS)
    }


def _judge(model: Model, fit: Fit, tables: Mapping[str, pd.DataFrame]) -> list[Check]:
    of_a_sound_fit = [
        *retrospective.judge_peels(tables["peels"]),
        *retrospective.judge_hindcasts(tables["hindcasts"], model),
        *self_test.judge(tables["self_test"]),
    ]
    if fit.problem:
        of_a_sound_fit = [check._replace(note="It needs a sound fit.") for check in of_a_sound_fit]
    return [
        *convergence.judge_fit(fit),
        *restarts.judge(tables["restarts"]),
        *residuals.judge(tables["residuals"]),
        *profiles.judge(tables["profiles"], model),
        *of_a_sound_fit,
    ]


def _joined(by_model: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    filled = {om: table for om, table in by_model.items() if not table.empty} or by_model
    return pd.concat(filled, names=["om"]).reset_index("om").reset_index(drop=True)
