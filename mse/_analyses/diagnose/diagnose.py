"""`mse diagnose`."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Integral

import pandas as pd

from mse._analyses.common.options import DIAGNOSING, Options, takes
from mse._analyses.common.output import saving
from mse._analyses.common.study import StudyLike, record_of
from mse._analyses.diagnose import (
    convergence,
    profiles,
    residuals,
    restarts,
    retrospective,
    self_test,
)
from mse._analyses.diagnose.checks import Check
from mse._analyses.diagnose.work import COLUMNS, Thoroughness, tables_of
from mse._base.errors import InputError, suggestion
from mse._base.names import Names
from mse._base.workers import Workers
from mse._conditioning.fitting.fit import Fit
from mse._conditioning.fitting.remarks import warn_of
from mse._conditioning.stage import fit_and_sample
from mse._results.diagnostics import PART
from mse._results.parts import Part
from mse._results.provenance import provenance
from mse._study.record import StudyRecord
from mse.modelling._built import BuiltModel

MOST_REFITS = 10_000


@takes(DIAGNOSING)
def diagnose(
    study: StudyLike,
    out: str | os.PathLike[str] | None = None,
    *,
    restarts: int = 20,
    profile: Names = None,
    peels: int = 5,
    simulations: int = 100,
    options: Options,
) -> pd.DataFrame:
    """Check each operating model's fit, and give each check a verdict of pass, warn or fail.

    A count of zero, or an empty `profile`, leaves that diagnostic "untested".

    Parameters
    ----------
    study : Study, path or dict
        As `load_study` gives or takes it.
    out : path, optional
        The folder for `diagnostics.csv`, the numbers behind it as `diagnostics_*.csv`, and their
        part of the report.
    restarts : int, default 20
        Refits from other starting values.
    profile : str or list of str, optional
        The parameters to profile; by default the stock's scale, h, M and r.
    peels : int, default 5
        Years to take off, one at a time, in the retrospective analysis.
    simulations : int, default 100
        Refits to data that are simulated from the fit.

    Returns
    -------
    pandas.DataFrame
        The columns `om, fit, diagnostic, measure, subject, value, verdict, threshold, note`. Models
        that share a fit are refitted once, under the name in `fit`.

    Examples
    --------
    >>> checks = mse.diagnose("study.toml", restarts=2, profile=[], peels=0, simulations=0)
    >>> "untested" in set(checks.verdict)
    True
    """
    chosen = replace(record_of(study).select(options.om, seed=options.seed), procedures=())
    chosen.require(models=True)
    counts = {"restarts": restarts, "peels": peels, "simulations": simulations}
    for name, count in counts.items():
        if not (isinstance(count, Integral) and 0 <= count <= MOST_REFITS):
            raise InputError(
                f"{name}: must be a whole number from 0 to {MOST_REFITS}, not {count}."
            )
    effort = Thoroughness(**counts, profile=_parameters(chosen, profile), seed=chosen.settings.seed)
    names = [PART, *(f"{PART}_{name}" for name in ("residuals", *COLUMNS))]
    with saving(out, PART, names, options) as save:
        tables = _tables(chosen, effort, options.workers)
        save(Part(provenance(chosen), tables))
    return tables[PART]


def _parameters(study: StudyRecord, names: Names) -> Sequence[str] | None:
    if names is None:
        return None
    if isinstance(names, str):
        names = [name.strip() for name in names.split(",") if name.strip()]
    free = dict.fromkeys(name for om in study.models for name in om.built.parameters.names)
    for name in (name for name in names if name not in free):
        raise InputError(f"profile: no model estimates '{name}'. {suggestion(name, free)}")
    return names


def _tables(study: StudyRecord, effort: Thoroughness, workers: Workers) -> dict[str, pd.DataFrame]:
    fits, samples = fit_and_sample(study.models, workers)
    warn_of({om: fits[om.name] for om in study.models})
    first = {om.fit_key: om for om in reversed(study.models)}
    distinct = [om for om in study.models if first[om.fit_key] is om]
    found = tables_of(distinct, fits, effort, workers)
    judged = {om.name: _judge(om.built, fits[om.name], found[om.name]) for om in distinct}
    drawing = {om.fit_key: om for om in study.models if om.uncertainty == "hessian"}
    normal = {
        key: convergence.judge_hessian(om.built, fits[om.name]) for key, om in drawing.items()
    }
    rows = []
    for om in study.models:
        fit = first[om.fit_key].name
        of_draws = normal[om.fit_key] if om.uncertainty == "hessian" else []
        if om.name in samples:
            of_draws = convergence.judge_sample(samples[om.name])
        checks = *convergence.judge_fit(om.built, fits[om.name]), *judged[fit], *of_draws
        rows += [(om.name, fit, *check) for check in checks]
    return {PART: pd.DataFrame(rows, columns=["om", "fit", *Check._fields])} | {
        f"{PART}_{name}": _joined({om: tables[name] for om, tables in found.items()})
        for name in ("residuals", *COLUMNS)
    }


def _judge(built: BuiltModel, fit: Fit, tables: Mapping[str, pd.DataFrame]) -> list[Check]:
    of_a_sound_fit = [
        *retrospective.judge_peels(tables["peels"]),
        *retrospective.judge_hindcasts(tables["hindcasts"], built),
        *self_test.judge(tables["self_test"]),
    ]
    if fit.problem:
        of_a_sound_fit = [check._replace(note="It needs a sound fit.") for check in of_a_sound_fit]
    return [
        *restarts.judge(tables["restarts"]),
        *residuals.judge(tables["residuals"]),
        *profiles.judge(tables["profiles"], built),
        *of_a_sound_fit,
    ]


def _joined(by_model: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    filled = {om: table for om, table in by_model.items() if not table.empty} or by_model
    return pd.concat(filled, names=["om"]).reset_index("om").reset_index(drop=True)
