"""The most catch that a rule which sees the truth can take, within the study's objectives."""

import warnings
from collections.abc import Iterator
from math import nan
from typing import Any

from mse._analyses.common.crossing import Span
from mse._analyses.search.explorer import Explorer
from mse._base.errors import StudyWarning
from mse._base.problems import Problems
from mse._simulation.driver import Situation
from mse._simulation.evaluator import Evaluator, Result
from mse._study.building import build_procedure
from mse._study.management import Constraints
from mse._study.procedure import Procedure

CATCH = "mean_catch"
UNHINDERED = {
    "rule": "hockey_stick",
    **dict.fromkeys(("assessment_sd", "assessment_bias", "reference_point_sd"), 0.0),
    **dict.fromkeys([*Constraints.model_fields, "data_lag", "interval", "first_decision"], False),
    **dict.fromkeys(("decision_years", "banking"), False),
}
"""Every year it knows the stock as it is, and no limit holds its TAC. Agreed TACs still stand."""


def shares_of_the_best(evaluator: Evaluator, evaluations: int) -> Iterator[dict[str, Any]]:
    """A row for each procedure, under an evaluator of one operating model."""
    study, (stick, spans, units) = evaluator.study, _stick(evaluator)
    explorer = Explorer(evaluator, stick, spans, [CATCH], study.settings.objectives, lambda: None)
    explorer.explore(evaluations)
    name, best = study.models[0].name, explorer.best()
    if best is None:
        message = f"{name}: no hockey stick meets the objectives, even with perfect information."
        warnings.warn(message, StudyWarning, stacklevel=2)
    most, error = explorer.tried[best][CATCH] if best else (nan, nan)
    controls = {f"best_{k}": v for k, v in zip(spans, best or [nan] * len(spans), strict=True)}
    results = evaluator([Situation(procedure) for procedure in study.procedures])
    for procedure, result in zip(study.procedure_names, results, strict=True):
        yield {
            "om": name,
            "procedure": procedure,
            "mean_catch": result[CATCH].value,
            "meets_objectives": meets_objectives(evaluator, result),
            "share": result[CATCH].value / most if most else nan,
            "best_catch": most,
            "best_mc_se": error,
            **controls,
            "best_units": units,
        }


def meets_objectives(evaluator: Evaluator, result: Result | dict[str, Any]) -> bool:
    objectives = evaluator.study.settings.objectives
    return all(objective.is_met(result[name].value) for name, objective in objectives.items())


def _stick(evaluator: Evaluator) -> tuple[Procedure, dict[str, Span], str]:
    """The procedure, the ranges of its control values, and what those are measured in."""
    study, estimates = evaluator.study, evaluator.models[0].fit.estimates
    shares: dict[str, Any] = {"f": {"f_msy": 1}, "trigger": {"b_msy": 1}, "limit": {"b_msy": 0}}
    f, biomass, units = 1.0, 1.0, "shares of F_MSY and B_MSY"
    if "f_msy" not in estimates:
        shares, units = {"f": 0.0}, "harvest rate and biomass"
        f, biomass = max(estimates["harvest_rate"][0], 0.1), estimates["spawning_biomass"][0]
    problems = Problems("The yardstick")
    stick = build_procedure(
        "best", UNHINDERED | shares, study.settings, study.path.parent, problems
    )
    if stick is None:
        raise problems.error()
    highest = {"f": 3 * f, "trigger": 2 * biomass, "limit": biomass}
    return stick, {name: Span(0, most, digits=3) for name, most in highest.items()}, units
