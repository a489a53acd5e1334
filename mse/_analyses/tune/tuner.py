"""Find the control value at which one procedure's statistic meets its target."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from mse._analyses.common.controls import span_of
from mse._analyses.common.crossing import Span, crossings, narrow
from mse._analyses.common.loading import varied
from mse._base.errors import InputError, StudyWarning
from mse._simulation.driver import Situation
from mse._simulation.evaluator import FAILURES, Evaluator, Measured, Result, works
from mse._study.procedure import Procedure
from mse._study.record import StudyRecord
from mse._study.schema import Tuning

SCANNED, SCANNED_IF_WHOLE = 9, 25
"""How many values, from bound to bound, are tried first."""
SURPRISING = 3.0
"""Standard errors between the target and what a fresh seed gives."""


class Tuned(NamedTuple):
    """`procedure` has the `value`. `curve` holds the statistic at every value that was tried."""

    procedure: Procedure
    tuning: Tuning
    value: float
    fresh: Measured
    curve: dict[float, Measured]


@dataclass(frozen=True)
class Tuner:
    """Make one with `checked`, which needs no fit."""

    procedure: Procedure
    tuning: Tuning
    span: Span
    tried: dict[float, Result] = field(default_factory=dict)

    @classmethod
    def checked(cls, study: StudyRecord, procedure: Procedure, tuning: Tuning) -> "Tuner":
        study.statistic(tuning.statistic)
        span = span_of(study, procedure, tuning.parameter, tuning.bounds)
        for bound in span.points(2):
            varied(study, procedure, {tuning.parameter: bound})
        return cls(procedure, tuning, span)

    def solve(self, evaluator: Evaluator, fresh: Evaluator) -> Tuned:
        """The value that just meets the target: the statistic is at it, or on its better side."""
        sign = 1 if evaluator.statistics[self.tuning.statistic].better == "lower" else -1

        def excess(value: float) -> float:
            self._try(evaluator, [value])
            return sign * (self._at(value).value - self.tuning.target)

        self._try(evaluator, self.span.points(SCANNED_IF_WHOLE if self.span.whole else SCANNED))
        if not self._working():
            raise InputError(evaluator.never_worked(self.procedure.name))
        if not crossings({value: excess(value) for value in self._working()}):
            self._seek_turning_point(evaluator)
        excesses = {value: excess(value) for value in self._working()}
        if len(set(excesses.values())) == 1:
            raise self._unreachable()
        if pairs := crossings(excesses):
            value, missed = narrow(excess, self.span, pairs[0])
            if not works(self.tried[value]):
                raise InputError(
                    f"At {self.tuning.parameter} = {value:g}, where the target lies: "
                    + evaluator.never_worked(self.procedure.name)
                )
            self._judge_step(value, missed)
        elif excesses[value := min(excesses, key=lambda each: abs(excesses[each]))]:
            raise self._unreachable()
        if others := ", ".join(f"{a:g} and {b:g}" for a, b in pairs[1:]):
            self._warn(f"the target is also crossed between {others}; the lowest value is used.")
        return self._confirmed(evaluator.study, fresh, value)

    def _try(self, evaluator: Evaluator, values: Sequence[float]) -> None:
        new = [value for value in values if value not in self.tried]
        changed = (varied(evaluator.study, self.procedure, {self.tuning.parameter: v}) for v in new)
        self.tried.update(zip(new, evaluator(list(map(Situation, changed))), strict=True))

    def _working(self) -> list[float]:
        """The values tried, in order, but for those at which the rule never works."""
        return [value for value in sorted(self.tried) if works(self.tried[value])]

    def _at(self, value: float) -> Measured:
        return self.tried[value][self.tuning.statistic]

    def _seek_turning_point(self, evaluator: Evaluator) -> None:
        """A peak or a trough between two of the values tried may yet reach the target."""
        from scipy.optimize import minimize_scalar

        values = self._working()
        side = np.sign(sum(self._at(value).value - self.tuning.target for value in values))

        def distance(value: float) -> float:
            self._try(evaluator, [value := self.span.snap(value)])
            return side * self._at(value).value

        nearest = int(np.argmin([side * self._at(value).value for value in values]))
        around = values[max(nearest - 1, 0)], values[min(nearest + 1, len(values) - 1)]
        options = {"xatol": (around[1] - around[0]) / 100}
        minimize_scalar(distance, bounds=around, method="bounded", options=options)

    def _judge_step(self, met: float, missed: float) -> None:
        """A step of one replicate is within the Monte Carlo error. A larger one must be told."""
        name, target = self.tuning.parameter, self.tuning.target
        inside, outside = self._at(met), self._at(missed)
        reach = np.ptp([self._at(value).value for value in self.tried])
        tolerance = np.nanmax([inside.error, outside.error, 1e-3 * reach]) * (1 + 1e-9)
        if self.span.whole and inside.value != target:
            self._warn(
                f"{name} takes whole numbers, and none gives exactly {target:g}: "
                f"{self.tuning.statistic} is {inside.value:.4g} at {met:g}, and "
                f"{outside.value:.4g} at {missed:g}. "
                f"{met:g} is used, since it is on the better side of the target."
            )
        elif abs(inside.value - target) > tolerance:
            (before, low), (after, high) = sorted([(met, inside.value), (missed, outside.value)])
            raise InputError(
                self._about(
                    f"no value gives {target:g}: {self.tuning.statistic} jumps from {low:.4g} at "
                    f"{name} = {before:.12g} to {high:.4g} at {after:.12g}."
                )
            )

    def _unreachable(self) -> InputError:
        tuning, found = self.tuning, {value: self._at(value).value for value in self._working()}
        least, most = min(found, key=found.__getitem__), max(found, key=found.__getitem__)
        within = f"{tuning.parameter} from {self.span.start:g} to {self.span.end:g}"
        if found[least] == found[most]:
            cause = f"{tuning.statistic} is {found[least]:.4g} for every {within}."
        else:
            cause = (
                f"{tuning.statistic} cannot reach {tuning.target:g} with {within}. The range that "
                f"can be reached is {found[least]:.4g} (at {least:g}) to {found[most]:.4g} (at "
                f"{most:g})."
            )
        failing = any(result[FAILURES].value for result in self.tried.values())
        hint = " The rule fails at some of these values." * failing
        return InputError(
            self._about(f"{cause}{hint} Change the bounds, the target or the parameter.")
        )

    def _confirmed(self, study: StudyRecord, fresh: Evaluator, value: float) -> Tuned:
        name, statistic = self.tuning.parameter, self.tuning.statistic
        procedure, achieved = varied(study, self.procedure, {name: value}), self._at(value)
        again = fresh([Situation(procedure)])[0][statistic]
        error = np.hypot(achieved.error, again.error)
        if abs(again.value - achieved.value) > SURPRISING * error + 1e-9 * abs(achieved.value):
            self._warn(
                f"a fresh seed gives {statistic} = {again.value:.4g}, which is further from "
                f"{achieved.value:.4g} than Monte Carlo error explains. Use more replicates."
            )
        if failures := self.tried[value][FAILURES].value:
            self._warn(
                f"at {name} = {value:g} the rule fails, and keeps the last TAC, in "
                f"{100 * failures:.3g}% of decisions."
            )
        curve = {tried: self._at(tried) for tried in self._working()}
        return Tuned(procedure, self.tuning, value, again, curve)

    def _about(self, message: str) -> str:
        return f"Tuning '{self.procedure.name}': {message}"

    def _warn(self, message: str) -> None:
        warnings.warn(self._about(message), StudyWarning, stacklevel=2)
