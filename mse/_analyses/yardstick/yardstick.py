"""`mse yardstick`."""

import os
import warnings
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from mse._analyses.common.options import PROJECTING, Options, takes
from mse._analyses.common.output import attributes, saving
from mse._analyses.common.study import StudyLike, record_of
from mse._analyses.search.search import require_enough
from mse._analyses.tune.declared import tune_and_tell
from mse._analyses.yardstick.better_data import gains
from mse._analyses.yardstick.perfect import CATCH, shares_of_the_best
from mse._base.errors import StudyWarning
from mse._base.names import Names
from mse._base.workers import progress_bar
from mse._results.parts import Part
from mse._simulation.evaluator import Evaluator

if TYPE_CHECKING:
    import pandas as pd

PART, GAINS = "yardstick", "yardstick_gains"


@takes(PROJECTING)
def yardstick(
    study: StudyLike,
    out: str | os.PathLike[str] | None = None,
    *,
    procedure: Names = None,
    evaluations: int = 200,
    options: Options,
) -> tuple["pd.DataFrame", "pd.DataFrame"]:
    """Set each procedure beside the best that perfect information could do.

    That is the highest mean catch of a hockey stick with no error that meets the objectives.

    Parameters
    ----------
    study : Study, path or dict
        As `load_study` gives or takes it.
    out : path, optional
        The folder for `yardstick.csv`, `yardstick_gains.csv` and their part of the report.
    procedure : str or list of str, optional
        Only these procedures.
    evaluations : int, default 200
        How many hockey sticks to try, for each operating model.

    Returns
    -------
    shares : pandas.DataFrame
        For each operating model, that best catch, and each procedure's catch as a `share` of it.
    gains : pandas.DataFrame
        What each procedure would `gain`, once retuned, from an index with half the noise or less
        lag.

    Examples
    --------
    >>> shares, gains = mse.yardstick("study.toml", procedure="slope", evaluations=20)
    >>> "share" in shares, "gain" in gains
    (True, True)
    """
    import pandas as pd

    whole = record_of(study)
    declared = options.select(whole, procedure, pool=True)
    require_enough(evaluations)
    if not declared.settings.objectives:
        message = "The study sets no [objectives], so the yardstick is free to fish the stock out."
        warnings.warn(message, StudyWarning, stacklevel=3)
    targets = [each.tuning.statistic for each in declared.procedures if each.tuning]
    statistics = list(dict.fromkeys([CATCH, *declared.settings.objectives, *targets]))
    with saving(out, PART, [PART, GAINS], options) as save:
        tuned = tune_and_tell(whole, declared, options)
        evaluator = Evaluator.of(tuned, statistics, options.workers, **options.conditioning)
        evaluator = evaluator.working()
        tunings = {each.name: each.tuning for each in declared.procedures}
        steps = len(tuned.models) + len(evaluator.study.procedures)
        shares, gained = list[dict[str, Any]](), list[dict[str, Any]]()
        with progress_bar("Measuring", steps, options.progress) as advance:
            for model in evaluator.models:
                alone = evaluator.of_models([replace(model, om=replace(model.om, weight=1.0))])
                shares += shares_of_the_best(alone, evaluations)
                advance()
            for each in evaluator.study.procedures:
                gained += gains(evaluator, each, tunings[each.name])
                advance()
        tables = {PART: pd.DataFrame(shares), GAINS: pd.DataFrame(gained)}
        save(Part(attributes(tuned, statistics, options.deterministic), tables))
    return tables[PART], tables[GAINS]
