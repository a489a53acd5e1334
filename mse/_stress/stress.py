"""`mse stress`."""

import os
import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING

from mse._errors import InputError, StudyWarning
from mse._parallel import Workers, progress_bar
from mse._results.parts import Part
from mse._stress.breaking import Stressor
from mse._stress.threats import Threat, Threats, threats_of
from mse._study.schema import Objective
from mse._study.study import Names, Study, StudyLike, as_study
from mse._tuning.declared import tune_and_tell
from mse._tuning.evaluator import FAILURES, Evaluator, pooled, statistic_of
from mse._tuning.limits import RISK, limit_on, risks
from mse._tuning.output import attributes, saving

if TYPE_CHECKING:
    import pandas as pd

PART, CURVES, MAP = "stress", "stress_curves", "threat_map"
USUAL_RISK = 0.1


def stress(
    study: StudyLike,
    out: str | os.PathLike[str] | None = None,
    *,
    threats: Threats = None,
    map: bool = False,
    statistic: str | None = None,
    limit: float | None = None,
    points: int = 9,
    om: Names = None,
    procedure: Names = None,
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
    """For each procedure and threat, the least severity at which the risk limit is broken.

    `threats` are keys of [future], each with its mildest and worst value unless it is one of the
    five standard ones. The limit is the risk in [objectives], unless `statistic` or `limit` is
    given. Returns the columns `procedure, threat, outcome, severity, mc_se, holds_at, note,
    mildest, worst, statistic`, and writes them to `stress.csv` in `out`. The outcome is "breaks",
    "never", "always" or "not applicable".

    With `map`, the table is instead `threat_map.csv`: the statistic at each of `points` by
    `points` severities of two threats together.
    """
    import pandas as pd

    whole, workers = as_study(study), Workers(jobs, scheduler, progress)
    whole._require(models=True, procedures=True)
    replicates = 1 if deterministic and replicates is None else replicates
    chosen = pooled(whole._select(None, procedure, replicates, seed), om)
    if points < 2:
        raise InputError(f"points: must be 2 or more, not {points}.")
    found = threats_of(chosen, threats)
    _require_usable(found, map)
    statistic, objective = _risk_limit(chosen, statistic, limit)
    name, files = (MAP, [MAP]) if map else (PART, [PART, CURVES])
    with saving(out, name, files, overwrite, report) as save:
        chosen = tune_and_tell(whole, chosen, workers, allow_unconverged)
        options = {"deterministic": deterministic, "allow_unconverged": allow_unconverged}
        evaluator = Evaluator.of(chosen, [statistic], workers, **options)
        steps = len(found[0].span.points(points)) if map else len(found) * len(chosen.procedures)
        with progress_bar("Stressing", steps, progress) as advance:
            stressor = Stressor(evaluator, statistic, objective, points, advance)
            if map:
                tables = {MAP: pd.DataFrame(stressor.map_rows(*found))}
            else:
                tables = {
                    PART: _table(stressor, found),
                    CURVES: pd.DataFrame(stressor.curve_rows()),
                }
        described = {
            "threats": {threat.name: threat.described() for threat in found},
            "limit": objective.model_dump(),
        }
        save(Part(attributes(chosen, [statistic], deterministic, stress=described), tables))
    for failing, share in tables[files[-1]].groupby("procedure")[FAILURES].max().items():
        if share:
            _warn(
                f"Procedure '{failing}' failed, and kept the last TAC, in up to "
                f"{100 * share:.3g}% of decisions. {files[-1]}.csv shows at which severities."
            )
    return tables[name]


def _table(stressor: Stressor, threats: Sequence[Threat]) -> "pd.DataFrame":
    """By procedure, and then by threat."""
    import pandas as pd

    by_threat = [
        [
            point._asdict() | {"mildest": t.span.start, "worst": t.span.end}
            for point in stressor.breaking_points(t)
        ]
        for t in threats
    ]
    rows = [row for own in zip(*by_threat, strict=True) for row in own]
    return pd.DataFrame(rows).assign(statistic=stressor.statistic)


def _require_usable(threats: Sequence[Threat], for_map: bool) -> None:
    if for_map and len(threats) != 2:
        raise InputError("A map needs exactly two threats, such as --threat A --threat B.")
    lacking = [f"Threat '{t.name}' does not apply: {t.lacking}." for t in threats if t.lacking]
    if lacking and (for_map or len(lacking) == len(threats)):
        raise InputError(*lacking)
    for message in lacking:
        _warn(message)


def _risk_limit(study: Study, statistic: str | None, limit: float | None) -> tuple[str, Objective]:
    objectives = study._settings.objectives
    if statistic is None:
        statistic, *others = risks(objectives) or [RISK]
        if others:
            _warn(f"The limit is that on {statistic}. For {', '.join(others)}, use --statistic.")
    statistic_of(study, statistic)
    if limit is not None:
        return statistic, limit_on(study, statistic, limit)
    if statistic in objectives:
        return statistic, objectives[statistic]
    if statistic != RISK:
        raise InputError(f"[objectives] sets no limit on {statistic}. Give one with --limit.")
    _warn(f"[objectives] sets no limit on {RISK}, so {USUAL_RISK:g} is used. See --limit.")
    return RISK, Objective(max=USUAL_RISK)


def _warn(message: str) -> None:
    warnings.warn(message, StudyWarning, stacklevel=3)
