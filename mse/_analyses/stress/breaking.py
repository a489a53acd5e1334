"""Breaking points along one threat, and maps over two."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from math import nan
from typing import Any, NamedTuple

from mse._analyses.common.crossing import crossings, narrow
from mse._analyses.common.limits import excess
from mse._analyses.stress.threats import Threat
from mse._simulation.driver import Situation
from mse._simulation.evaluator import FAILURES, Evaluator, Measured, Result
from mse._study.document import merge
from mse._study.procedure import Procedure
from mse._study.schema import Objective

BREAKS, NEVER, ALWAYS, NOT_APPLICABLE = "breaks", "never", "always", "not applicable"


class BreakingPoint(NamedTuple):
    """`severity` is the mildest that breaks the limit, and `holds_at` the next milder."""

    procedure: str
    threat: str
    outcome: str
    severity: float = nan
    mc_se: float = nan
    holds_at: float = nan
    note: str = ""


@dataclass(frozen=True)
class Stressor:
    """`points` severities of each threat are tried first, evenly spaced.

    `curves` holds every result, by procedure and threat and then by severity.
    """

    evaluator: Evaluator
    statistic: str
    limit: Objective
    points: int
    advance: Callable[[], None]
    curves: dict[tuple[str, str], dict[float, Result]] = field(default_factory=dict)

    def breaking_points(self, threat: Threat) -> Iterator[BreakingPoint]:
        procedures = self.evaluator.study.procedures
        severities = [] if threat.lacking else threat.span.points(self.points)
        scanned = self._under([threat.at(severity) for severity in severities])
        for procedure in procedures:
            if threat.lacking:
                note = f"{threat.lacking[0].upper()}{threat.lacking[1:]}."
                yield BreakingPoint(procedure.name, threat.name, NOT_APPLICABLE, note=note)
            else:
                curve = dict(zip(severities, scanned[procedure.name], strict=True))
                self.curves[procedure.name, threat.name] = curve
                yield self._first_break(procedure, threat, curve)
            self.advance()

    def curve_rows(self) -> Iterator[dict[str, Any]]:
        for (procedure, threat), curve in self.curves.items():
            for severity in sorted(curve):
                place = {"procedure": procedure, "threat": threat, "severity": severity}
                yield place | self._columns(curve[severity])

    def map_rows(self, across: Threat, up: Threat) -> Iterator[dict[str, Any]]:
        for first in across.span.points(self.points):
            seconds = up.span.points(self.points)
            futures = [merge(across.at(first), up.at(second)) for second in seconds]
            for procedure, results in self._under(futures).items():
                for second, result in zip(seconds, results, strict=True):
                    place = {"procedure": procedure, across.name: first, up.name: second}
                    yield place | self._columns(result)
            self.advance()

    def _under(self, futures: Sequence[Mapping[str, Any]]) -> dict[str, list[Result]]:
        """By procedure, its result under each future."""
        procedures = self.evaluator.study.procedures
        results = self.evaluator(
            [Situation(p, future) for future, p in product(futures, procedures)]
        )
        return {p.name: results[place :: len(procedures)] for place, p in enumerate(procedures)}

    def _first_break(
        self, procedure: Procedure, threat: Threat, curve: dict[float, Result]
    ) -> BreakingPoint:
        def at(severity: float) -> Measured:
            if severity not in curve:
                [curve[severity]] = self.evaluator([Situation(procedure, threat.at(severity))])
            return curve[severity][self.statistic]

        def beyond(severity: float) -> float:
            return excess(self.limit, at(severity).value)

        scan = {severity: beyond(severity) for severity in curve}
        pairs, mildest = crossings(scan), next(iter(scan))
        note = next((f"It holds again at {b:g}." for _, b in pairs if scan[b] <= 0), "")
        found = BreakingPoint(procedure.name, threat.name, BREAKS, note=note)
        if scan[mildest] > 0:
            return found._replace(outcome=BREAKS if pairs else ALWAYS, severity=mildest)
        if not pairs:
            unmoved = len({at(severity).value for severity in scan}) == 1
            return found._replace(outcome=NEVER, note="The statistic never changes." * unmoved)
        holds, breaks = narrow(beyond, threat.span, pairs[0])
        # The statistic's error, over its slope on a stretch too long for single replicates to show.
        start, end = pairs[0]
        slope = abs((at(end).value - at(start).value) / (end - start))
        return found._replace(severity=breaks, holds_at=holds, mc_se=at(breaks).error / slope)

    def _columns(self, result: Result) -> dict[str, Any]:
        value, error = result[self.statistic]
        return {
            "statistic": self.statistic,
            "value": value,
            "mc_se": error,
            "breaks": not self.limit.is_met(value),
            FAILURES: result[FAILURES].value,
        }
