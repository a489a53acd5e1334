"""Exceptional circumstances: new observations that lie outside what the evaluation simulated."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from mse._analyses.advise.evaluation import Evaluation, real_values
from mse._analyses.advise.working import Working
from mse._results.circumstances import Comparison, OrdinaryRange
from mse._results.provenance import is_evaluated_rule
from mse._study.circumstances import REPORTED_CATCH, Protocol
from mse._study.record import as_text
from mse.modelling import StockData

NOTABLE_REVISION = 0.001
MOVE_WITH_TIME = ("last_tac", "agreed_tacs", "first_decision")


@dataclass(frozen=True)
class Circumstances:
    """The new observations under one procedure, and what the protocol makes of them.

    Over the same series and years, `chance` is the share of the simulated futures that have as many
    values outside the range, and `false_alarm` the share that the protocol calls exceptional.
    """

    protocol: Protocol
    comparisons: list[Comparison]
    chance: float
    false_alarm: float

    @property
    def exceptional(self) -> list[Comparison]:
        """The values that make up each run of strays that is long enough."""
        needed = self.protocol.years_in_a_row
        return [each for run in self._runs() if len(run) >= needed for each in run]

    @property
    def pending(self) -> list[Comparison]:
        """Those of each run that is too short as yet, but that the next value may add to."""
        latest = {each.series: each.year for each in self.comparisons}
        short = [run for run in self._runs() if len(run) < self.protocol.years_in_a_row]
        return [each for run in short if run[-1].year == latest[run[-1].series] for each in run]

    def _runs(self) -> list[list[Comparison]]:
        runs: list[list[Comparison]] = []
        for each in self.comparisons:
            if each.in_a_row == 1:
                runs.append([each])
            elif each.in_a_row:
                runs[-1].append(each)
        return runs

    def cautions(self) -> Iterator[str]:
        span, needed = self.protocol.range_in_words, self.protocol.years_in_a_row
        if missing := [f"{c.series} {c.year}" for c in self.exceptional if c.verdict == "missing"]:
            yield f"exceptional circumstances: no value for {', '.join(missing)}."
        if outside := [c for c in self.exceptional if c.verdict != "missing"]:
            yield (
                f"exceptional circumstances: outside the simulated {span}: {_listed(outside)}. "
                f"{self.chance:.1%} of the simulated futures have as many values outside it."
            )
        if self.pending:
            yield (
                f"not within the simulated {span}, though not yet for {needed} years in a row: "
                f"{_listed(self.pending)}."
            )


def _listed(comparisons: list[Comparison]) -> str:
    return ", ".join(f"{c.series} {c.year} ({c.verdict})" for c in comparisons)


def compare(
    working: Working, data: StockData, run: Evaluation, protocol: Protocol
) -> Circumstances:
    """Hold each watched observation that is new since the run to the range of its simulations.

    An index that the rule should by now have, and that was as good as always simulated, is missing.
    """
    procedure, comparisons = working.procedure, []
    strays, alarmed = np.zeros(run.weights.size), np.zeros(run.weights.size, bool)
    for series, simulated in run.simulated[procedure.name].items():
        real = real_values(data, series, run.years)
        usual = OrdinaryRange.of(series, simulated, run.weights, protocol.level)
        due = run.years <= working.obs.year - procedure.management.lag(series)
        due &= series != REPORTED_CATCH  # An agreed TAC's catch may be yet to come.
        checked, in_a_row = usual.checked(real, due), usual.in_a_row(real, due)
        for at in np.flatnonzero(checked):
            observed, lower, median, upper = (float(each[at]) for each in (real, *usual[:3]))
            known = ~np.isnan(simulated[:, at])
            signs = np.sign(observed - simulated[known, at])
            below = float(np.average(signs + 1, weights=run.weights[known]) * 50)
            verdict = "below" if observed < lower else "above" if observed > upper else "inside"
            verdict = "missing" if np.isnan(observed) else verdict
            year, ends = int(run.years[at]), (lower, median, upper)
            comparisons.append(
                Comparison(series, year, observed, *ends, below, verdict, int(in_a_row[at]))
            )
        strays += usual.outside(simulated)[:, ~np.isnan(real)].sum(axis=1)
        alike, due = (
            np.where(checked, simulated, np.nan),
            checked & (run.years >= run.projected_years[0]),
        )
        alarmed |= usual.alarmed(alike, due, protocol)[:, -1]
    outside = sum(each.verdict in ("below", "above") for each in comparisons)
    shares = (float(run.weights[which].sum()) for which in (strays >= outside, alarmed))
    return Circumstances(protocol, comparisons, *shares)


def other_protocol(stated: Protocol, used: Protocol, run: Evaluation) -> Iterator[str]:
    """`used` has any level that was given as an option. With no table, that departs from none."""
    then = run.protocol
    changed = [k for k in ("level", "years_in_a_row") if getattr(used, k) != getattr(then, k)]
    if used.watched(run.revisions) != then.watched(run.revisions):
        changed.insert(0, "series")
    if changed and not stated == then == Protocol():
        yield (
            f"The protocol differs in {', '.join(changed)} from the one that was evaluated, so the "
            "report's chances of an alarm do not hold. That one asked whether "
            f"{then.in_words(run.revisions)}."
        )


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
