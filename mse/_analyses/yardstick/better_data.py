"""What a procedure would gain from an index with half the noise, or a year less lag."""

from collections.abc import Iterator
from dataclasses import replace
from math import nan
from typing import Any

from mse._analyses.tune.tuner import Tuner
from mse._analyses.yardstick.perfect import CATCH, meets_objectives
from mse._base.errors import InputError
from mse._conditioning.worlds import Conditioned
from mse._simulation.driver import Situation
from mse._simulation.evaluator import Evaluator
from mse._study.procedure import Procedure
from mse._study.schema import Tuning
from mse.modelling._future import future_of_index


def gains(
    evaluator: Evaluator, procedure: Procedure, tuning: Tuning | None
) -> Iterator[dict[str, Any]]:
    """A row for each improvement. With no `tuning`, the procedure keeps its control values.

    Both sides are tuned here, on the same replicates, so that the gain is the improvement's alone.
    """

    def outcome(under: Evaluator, each: Procedure) -> tuple[float, dict[str, Any]]:
        if tuning is None:
            return nan, under.estimates([Situation(each)])[0]
        tuned = Tuner.checked(under.study, each, tuning).solve(under, under.fresh())
        return tuned.value, under.estimates([Situation(tuned.procedure)])[0]

    before = outcome(evaluator, procedure)[1][CATCH]
    for index, change, under, changed in _improvements(evaluator, procedure):
        row = {"procedure": procedure.name, "index": index, "change": change}
        row |= {"parameter": tuning.parameter if tuning else ""}
        try:
            value, after = outcome(under, changed)
        except InputError as error:
            unknown = dict.fromkeys(("value", "mean_catch", "gain", "mc_se"), nan)
            yield row | unknown | {"meets_objectives": False, "note": str(error)}
            continue
        yield row | {
            "value": float(value),
            "mean_catch": after[CATCH].value,
            "gain": after[CATCH].value - before.value,
            "mc_se": after[CATCH].error_of_difference(before),
            "meets_objectives": meets_objectives(evaluator, after),
            "note": "",
        }


def _improvements(
    evaluator: Evaluator, procedure: Procedure
) -> Iterator[tuple[str, str, Evaluator, Procedure]]:
    going_on = (
        name
        for om in evaluator.study.models
        for name in om.data.indices
        if not future_of_index(om.future(), name).discontinued
    )
    for index in dict.fromkeys(going_on):
        quieter = evaluator.of_models([_with_half_the_noise(m, index) for m in evaluator.models])
        yield index, "half the noise", quieter, procedure
        if (lag := procedure.management.lag(index)) > 1:
            lags = {"data_lag": procedure.management.data_lag | {index: lag - 1}}
            sooner = replace(procedure, management=procedure.management.model_copy(update=lags))
            yield index, "a year less lag", evaluator, sooner


def _with_half_the_noise(model: Conditioned, index: str) -> Conditioned:
    if index not in model.om.data.indices:
        return model
    noise = future_of_index(model.om.future(), index).index_noise / 2
    return replace(model, om=model.om.with_future(indices={index: {"index_noise": noise}}))
