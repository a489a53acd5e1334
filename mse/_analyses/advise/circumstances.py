"""Exceptional circumstances: new observations that lie outside what the evaluation simulated."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mse._analyses.advise.evaluation import Evaluation
from mse._analyses.advise.working import Working
from mse._results.provenance import is_evaluated_rule
from mse._simulation.observations import Floats
from mse._study.record import as_text
from mse.modelling import StockData

CATCH_MARGIN = 0.05
"""Widens the range of catches, which is one value if the TAC was simulated as taken exactly."""
NOTABLE_REVISION = 0.001
MOVE_WITH_TIME = ("last_tac", "agreed_tacs", "first_decision")


class Comparison(NamedTuple):
    """`percentile` is the share of simulated values below the one observed, as a percentage."""

    series: str
    year: int
    observed: float
    lower: float
    median: float
    upper: float
    percentile: float
    verdict: str


@dataclass(frozen=True)
class Circumstances:
    """`chance` is the share of the simulated futures that have as many values outside the range."""

    comparisons: list[Comparison]
    chance: float

    @property
    def exceptional(self) -> list[Comparison]:
        return [each for each in self.comparisons if each.verdict != "inside"]


def compare(working: Working, data: StockData, run: Evaluation, level: float) -> Circumstances:
    """Hold each observation that is new since the run to the central `level` of its simulations.

    An index that the rule should by now have, and that was as good as always simulated, is missing.
    """
    comparisons, strays = [], np.zeros(run.weights.size)
    for series, year, observed, simulated, margin in _new(working.procedure.name, data, run):
        known = ~np.isnan(simulated)
        weights = run.weights[known]
        last_due = working.obs.year - working.procedure.management.lag(series)
        if np.isnan(observed) and (year > last_due or weights.sum() < level):
            continue
        shares = [(1 - level) / 2, 0.5, (1 + level) / 2]
        ends = np.quantile(simulated[known], shares, weights=weights, method="inverted_cdf")
        lower, median, upper = (ends * [1 - margin, 1, 1 + margin]).tolist()
        below = np.average(np.sign(observed - simulated[known]) + 1, weights=weights) * 50
        verdict = "below" if observed < lower else "above" if observed > upper else "inside"
        verdict = "missing" if np.isnan(observed) else verdict
        comparisons.append(Comparison(series, year, observed, lower, median, upper, below, verdict))
        if verdict != "missing":
            strays += (simulated < lower) | (simulated > upper)
    outside = sum(each.verdict in ("below", "above") for each in comparisons)
    return Circumstances(comparisons, float(run.weights[strays >= outside].sum()))


def departures(working: Working, run: Evaluation) -> Iterator[str]:
    """Ways in which this is not the decision that was evaluated."""
    procedure, year = working.procedure, working.obs.year
    first, evaluated = int(run.projected_years[0]), run.procedures[procedure.name]
    then = _flat(evaluated)
    now = _flat(json.loads(json.dumps(procedure.in_full(), default=as_text)))
    keys = [key for key in then | now if key.rpartition(".")[2] not in MOVE_WITH_TIME]
    if changed := [key for key in keys if then.get(key) != now.get(key)]:
        yield f"it differs from the procedure that was evaluated in {', '.join(changed)}."
    same_code = is_evaluated_rule(procedure, run.attributes)
    if same_code is None:
        yield "these results do not record its code, so whether that has changed is not known."
    elif not same_code and "rule" not in changed:
        yield (
            "its code, a helper or a file that it reads has changed: this is not the rule that "
            "was evaluated."
        )
    stale = now["last_tac"] is not None and now["last_tac"] == then["last_tac"]
    if (
        stale
        and year > first
        and year - 1 not in procedure.management.agreed_tacs
        and not working.instead
    ):
        yield f"last_tac is still that of {first - 1}. Check that it is the TAC for {year - 1}."


def _flat(procedure: dict[str, Any]) -> dict[str, Any]:
    """All that defines it, with its quotas' keys under their names."""
    found = {"rule": procedure["rule"], **procedure["parameters"], **procedure["management"]}
    found |= {key: procedure.get(key) for key in ("measures", "fleets", "estimator")}
    for name, quota in procedure.get("quotas", {}).items():
        found |= {f"quotas.{name}.{key}": value for key, value in _flat(quota).items()}
    return found


def revisions(run: Evaluation) -> Iterator[str]:
    for name, (scale, departure) in run.revisions.items():
        if np.isnan(scale):
            yield f"Index '{name}' shares no year with the one evaluated; check its scale."
        elif max(abs(scale - 1), departure) > NOTABLE_REVISION:
            yield (
                f"Index '{name}' has been revised since the evaluation: it is {scale:.4g} times as "
                f"large, and single years differ from that by up to {departure:.1%}. The simulated "
                "range was rescaled to match, but control values in the index's units were not."
            )


def _new(
    procedure: str, data: StockData, run: Evaluation
) -> Iterator[tuple[str, int, float, Floats, float]]:
    """Each simulated series and year, with the real value, the simulated ones and the margin."""
    for name, simulated in run.indices[procedure].items():
        real = data.tables["indices"].values_in(name, run.index_years)
        for year, observed, values in zip(run.index_years.tolist(), real, simulated.T, strict=True):
            if not np.isnan(values).all():
                yield name, year, float(observed), values, 0.0
    real = data.tables["catch"].values_in("catch", run.projected_years)
    for year, catch, values in zip(run.projected_years, real, run.catch[procedure].T, strict=False):
        if not np.isnan(catch):
            yield "catch", int(year), float(catch), values, CATCH_MARGIN
