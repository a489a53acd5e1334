"""`mse search`."""

import os
import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from mse._analyses.common.controls import span_of
from mse._analyses.common.crossing import Span
from mse._analyses.common.limits import RISK, excess, limit_on, risks
from mse._analyses.common.options import PROJECTING, Options, takes
from mse._analyses.common.output import attributes, saving
from mse._analyses.common.study import StudyLike, record_of
from mse._analyses.search.explorer import Explorer, non_dominated
from mse._analyses.tune.declared import tune_and_tell
from mse._base.errors import InputError, StudyWarning
from mse._base.problems import Problems
from mse._base.workers import progress_bar
from mse._results.parts import Part
from mse._simulation.evaluator import FAILURES, Evaluator, Result
from mse._study.record import StudyRecord

if TYPE_CHECKING:
    import pandas as pd

PART, STABILITY = "search", "tac_change"
FLAGS = ("best", "on_front", "meets_limits", "fresh_meets_limits")
FEWEST_EVALUATIONS = 20


@takes(PROJECTING)
def search(
    study: StudyLike,
    out: str | os.PathLike[str] | None = None,
    *,
    vary: Mapping[str, tuple[float, float]],
    procedure: str | None = None,
    limits: Mapping[str, float] | None = None,
    optimise: str = "mean_catch",
    risk: str | None = None,
    evaluations: int = 400,
    options: Options,
) -> "pd.DataFrame":
    """Search several control values at once, for the best that meet the limits.

    The Pareto front is of `optimise`, `risk` and `tac_change`.

    Parameters
    ----------
    study : Study, path or dict
        As `load_study` gives or takes it.
    out : path, optional
        The folder for `search.csv` and its part of the report.
    vary : dict of (float, float)
        The control values to search, each with its bounds.
    procedure : str, optional
        Needed if the study has several.
    limits : dict of float, optional
        Limits by statistic, added to the study's [objectives] or in their place.
    optimise : str, default "mean_catch"
        The statistic to make best.
    risk : str, optional
        The risk on the front; by default, the one that is limited.
    evaluations : int, default 400
        How many sets of values to try.

    Returns
    -------
    pandas.DataFrame
        A row for each set of values tried. The row that is `best` comes first, unless none
        `meets_limits`; then those `on_front`. These are tried again under the next seed, in the
        columns that start with `fresh_`.

    Examples
    --------
    >>> tried = mse.search("study.toml", procedure="slope", vary={"gain": (0, 2)}, evaluations=20)
    >>> bool(tried.gain.between(0, 2).all())
    True
    """
    whole = record_of(study)
    chosen = options.select(whole, procedure, pool=True)
    if len(chosen.procedure_names) > 1:
        raise InputError(f"Name one procedure to search: {', '.join(chosen.procedure_names)}.")
    require_enough(evaluations)
    given = {name: limit_on(chosen, name, limit) for name, limit in (limits or {}).items()}
    held = given | {n: o for n, o in chosen.settings.objectives.items() if n not in given}
    aims = list(dict.fromkeys([optimise, risk or [*risks(chosen, held), RISK][0], STABILITY]))
    statistics, spans = list(dict.fromkeys([*aims, *held])), _spans(chosen, vary)
    if clash := spans.keys() & {*statistics, *FLAGS, FAILURES, "procedure"}:
        raise InputError(f"vary: '{clash.pop()}' also names a column of the results; rename it.")
    with saving(out, PART, [PART], options) as save:
        chosen = tune_and_tell(whole, chosen, options, spans)
        evaluator = Evaluator.of(chosen, statistics, options.workers, **options.conditioning)
        with progress_bar("Searching", evaluations, options.progress) as advance:
            explorer = Explorer(evaluator, chosen.procedures[0], spans, aims, held, advance)
            explorer.explore(evaluations)
        table = _table(explorer)
        described = {
            "vary": {name: [span.start, span.end] for name, span in spans.items()},
            "aims": aims,
            "limits": {name: limit.model_dump() for name, limit in held.items()},
        }
        save(
            Part(
                attributes(chosen, statistics, options.deterministic, search=described),
                {PART: table},
            )
        )
    _warn(explorer, table)
    return table


def require_enough(evaluations: int) -> None:
    if evaluations < FEWEST_EVALUATIONS:
        raise InputError(f"evaluations: must be {FEWEST_EVALUATIONS} or more, not {evaluations}.")


def _spans(study: StudyRecord, vary: Mapping[str, tuple[float, float]]) -> dict[str, Span]:
    if not vary:
        raise InputError("vary: name at least one control value, with its bounds.")
    procedure = study.procedures[0]
    for name in vary:
        procedure.with_values({name: 1}, Problems(""))  # Raises only if there is no such name.
    return {name: replace(span_of(study, procedure, name, vary[name]), digits=4) for name in vary}


def _table(explorer: Explorer) -> "pd.DataFrame":
    import pandas as pd

    points, results = list(explorer.tried), list(explorer.tried.values())
    costs = np.array([explorer.costs(result) for result in results])
    meets = np.array([not explorer.violation(result) for result in results])
    # Among equal results those within the limits come first, so that the front keeps them.
    order = np.lexsort([~meets, *costs.T[::-1]])
    on_front = np.zeros_like(meets)
    on_front[order] = non_dominated(costs[order])
    best = next((row for row in order if meets[row]), None)
    rows = sorted(order, key=lambda row: (row != best, not on_front[row]))
    winners = [row for row in rows if row == best or on_front[row]]
    again = explorer.evaluator.fresh()([explorer.case(points[row]) for row in winners])
    fresh = dict(zip(winners, again, strict=True))
    return pd.DataFrame(
        {
            "procedure": explorer.procedure.name,
            **dict(zip(explorer.spans, points[row], strict=True)),
            "best": bool(row == best),
            "on_front": bool(on_front[row]),
            "meets_limits": bool(meets[row]),
            **_columns(results[row]),
            "fresh_meets_limits": not explorer.violation(fresh[row]) if row in fresh else None,
            **_columns(fresh.get(row, {}), "fresh_"),
        }
        for row in rows
    )


def _columns(result: Result, prefix: str = "") -> dict[str, Any]:
    return {
        f"{prefix}{name}{suffix}": number
        for name, measured in result.items()
        for suffix, number in zip(("", "_mc_se"), measured, strict=True)
    }


def _warn(explorer: Explorer, table: "pd.DataFrame") -> None:
    best, messages = table.iloc[0], []
    if explorer.refused:
        messages.append(
            f"{len(explorer.refused)} sets of values were refused, such as: "
            f"{next(iter(explorer.refused.values()))}"
        )
    if not explorer.limits:
        messages.append("there are no limits. Give some, or set [objectives] in the study.")
    if not best["best"]:
        reach = (
            f"{name} ran from {table[name].min():.4g} to {table[name].max():.4g}"
            for name in explorer.limits
        )
        messages.append(f"no values that were tried meet all the limits: {'; '.join(reach)}.")
    else:
        messages += [
            f"under a fresh seed the best values break the limit on {name}: {value:.4g}, with a "
            f"Monte Carlo error of {best[f'fresh_{name}_mc_se']:.2g}."
            for name, limit in explorer.limits.items()
            if excess(limit, value := best[f"fresh_{name}"]) > 0
        ]
        if best[FAILURES]:
            messages.append(
                f"at the best values the rule fails, and keeps the last TAC, in "
                f"{100 * best[FAILURES]:.3g}% of decisions."
            )
    for message in messages:
        name = explorer.procedure.name
        warnings.warn(f"Searching '{name}': {message}", StudyWarning, stacklevel=3)
