"""`mse stress`."""

import os
import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING

from mse._analyses.common.limits import RISK, limit_on, risks
from mse._analyses.common.options import PROJECTING, Options, takes
from mse._analyses.common.output import attributes, saving
from mse._analyses.common.study import StudyLike, record_of
from mse._analyses.stress.breaking import Stressor
from mse._analyses.stress.threats import Threat, Threats, threats_of
from mse._analyses.tune.declared import tune_and_tell
from mse._base.errors import InputError, StudyWarning
from mse._base.names import Names
from mse._base.workers import progress_bar
from mse._results.parts import Part
from mse._simulation.evaluator import FAILURES, Evaluator
from mse._study.record import StudyRecord
from mse._study.schema import Objective

if TYPE_CHECKING:
    import pandas as pd

PART, CURVES, MAP = "stress", "stress_curves", "threat_map"
USUAL_RISK = 0.1


@takes(PROJECTING)
def stress(
    study: StudyLike,
    out: str | os.PathLike[str] | None = None,
    *,
    threats: Threats = None,
    map: bool = False,
    statistic: str | None = None,
    limit: float | None = None,
    points: int = 9,
    procedure: Names = None,
    options: Options,
) -> "pd.DataFrame":
    """For each procedure and threat, find the least severity at which the risk limit is broken.

    Parameters
    ----------
    study : Study, path or dict
        As `load_study` gives or takes it.
    out : path, optional
        The folder for `stress.csv`, or `threat_map.csv`, and its part of the report.
    threats : str, list of str or dict of (float, float), optional
        Keys of [future], each with its mildest and worst value unless it is one of the five
        standard ones, which are the default.
    map : bool, default False
        Give instead the statistic at `points` by `points` severities of two threats together.
    statistic : str, optional
        By default, the risk in [objectives].
    limit : float, optional
        By default, that statistic's limit in [objectives].
    points : int, default 9
        How many severities of each threat to try first.
    procedure : str or list of str, optional
        Only these procedures.

    Returns
    -------
    pandas.DataFrame
        Without `map`, the columns `procedure, threat, outcome, severity, mc_se, holds_at, note,
        mildest, worst, statistic`. The outcome is "breaks", "never", "always" or "not applicable".

    Examples
    --------
    >>> found = mse.stress("study.toml", procedure="slope", threats={"unreported_catch": (0, 3)})
    >>> found[["procedure", "threat", "worst"]].values.tolist()
    [['slope', 'unreported_catch', 3.0]]
    """
    import pandas as pd

    whole = record_of(study)
    chosen = options.select(whole, procedure, pool=True)
    if points < 2:
        raise InputError(f"points: must be 2 or more, not {points}.")
    found = threats_of(chosen, threats)
    _require_usable(found, map)
    statistic, objective = _risk_limit(chosen, statistic, limit)
    name, files = (MAP, [MAP]) if map else (PART, [PART, CURVES])
    with saving(out, name, files, options) as save:
        chosen = tune_and_tell(whole, chosen, options)
        evaluator = Evaluator.of(chosen, [statistic], options.workers, **options.conditioning)
        evaluator = evaluator.working()
        count = len(evaluator.study.procedures)
        steps = len(found[0].span.points(points)) if map else len(found) * count
        with progress_bar("Stressing", steps, options.progress) as advance:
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
        save(Part(attributes(chosen, [statistic], options.deterministic, stress=described), tables))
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


def _risk_limit(
    study: StudyRecord, statistic: str | None, limit: float | None
) -> tuple[str, Objective]:
    objectives = study.settings.objectives
    if statistic is None:
        statistic, *others = risks(study, objectives) or [RISK]
        if others:
            _warn(f"The limit is that on {statistic}. For {', '.join(others)}, use --statistic.")
    study.statistic(statistic)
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
