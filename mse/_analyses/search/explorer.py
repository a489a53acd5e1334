"""Explore several control values at once, with SciPy's differential evolution and COBYLA."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from mse._analyses.common.crossing import Span
from mse._analyses.common.limits import excess
from mse._analyses.common.loading import varied
from mse._base.errors import InputError
from mse._simulation.driver import Situation
from mse._simulation.evaluator import Evaluator, Result, works
from mse._study.procedure import Procedure
from mse._study.schema import Objective

Floats = NDArray[np.float64]
Point = tuple[float, ...]

PREFERENCES = np.array([[4, 1, 1], [1, 4, 1], [1, 1, 4], [4, 4, 1], [4, 1, 4], [1, 4, 4]]) / 6
"""Weights on catch, risk and stability, each of which leads to another part of the front."""
BROKEN, REFUSED = 1e6, 1e12
"""Costs that put any point within the limits first, and any that the rule refuses last."""
APART = 0.4
"""How far apart, as a share of some control's span, the starts of local searches are."""


@dataclass(frozen=True)
class Explorer:
    """`aims` are the front's statistics, of which the first is optimised within the `limits`.

    `tried` holds every point's result, and `refused` why the procedure cannot have the others.
    """

    evaluator: Evaluator
    procedure: Procedure
    spans: Mapping[str, Span]
    aims: Sequence[str]
    limits: Mapping[str, Objective]
    advance: Callable[[], None]
    tried: dict[Point, Result] = field(default_factory=dict)
    refused: dict[Point, str] = field(default_factory=dict)

    def explore(self, evaluations: int) -> None:
        """A quarter go to an even spread, a third to the front, and the rest to the best point."""
        from scipy.stats import qmc

        random = np.random.default_rng(self.evaluator.study.settings.seed)
        spread = qmc.Halton(len(self.spans), seed=random).random(evaluations // 4)
        spread = (spread * 1.1 - 0.05).clip(0, 1)  # The best values often lie on a bound.
        self._try([self._point(unit) for unit in spread])
        if not self.tried:
            raise InputError(f"No values within the bounds work: {min(self.refused.values())}")
        costs = np.array([self.costs(result) for result in self.tried.values()])
        least, scale = costs.min(axis=0), np.where(np.ptp(costs, axis=0), np.ptp(costs, axis=0), 1)

        def chebyshev(weights: Floats) -> Callable[[Result], float]:
            def cost(result: Result) -> float:
                shortfall = weights * (self.costs(result) - least) / scale
                return shortfall.max() + 0.01 * shortfall.sum()

            return cost

        def constrained(result: Result) -> float:
            if broken := self.violation(result):
                return BROKEN * (1 + broken / (1 + broken))
            return (self.costs(result)[0] - least[0]) / scale[0]

        for weights in PREFERENCES if len(self.aims) > 1 else ():
            self._evolve(chebyshev(weights[: len(self.aims)]), evaluations // 18, 6, random)
        left = evaluations - self._spent
        self._evolve(constrained, left // 3, max(10, 5 * len(self.spans)), random)
        starts: list[Floats] = []
        for point in sorted(self.tried, key=lambda point: constrained(self.tried[point])):
            unit, budget = np.array(self._unit(point)), min(left // 5, evaluations - self._spent)
            if all(np.abs(unit - start).max() > APART for start in starts):
                starts.append(unit)
                self._climb(unit, budget, scale[0])

    def costs(self, result: Result) -> Floats:
        """The aims, signed so that less is better."""
        lower = [self.evaluator.statistics[name].better == "lower" for name in self.aims]
        return np.where(lower, 1, -1) * np.array([result[name].value for name in self.aims])

    def violation(self, result: Result) -> float:
        """The sum of the broken limits' excesses, each as a share of its limit."""
        return sum(max(share, 0) for share in self._excesses(result))

    def best(self) -> Point | None:
        """The point that is best on the first aim, of those that meet the limits."""
        within = [point for point, result in self.tried.items() if not self.violation(result)]
        return min(within, key=lambda point: self.costs(self.tried[point])[0], default=None)

    def case(self, point: Point) -> Situation:
        values = dict(zip(self.spans, point, strict=True))
        return Situation(varied(self.evaluator.study, self.procedure, values))

    @property
    def _spent(self) -> int:
        return len(self.tried) + len(self.refused)

    def _climb(self, start: Floats, budget: int, scale: float) -> None:
        """COBYLA follows the limit on which the best point lies, where evolution tends to stall."""
        from scipy.optimize import minimize

        if budget < len(start) + 2:
            return

        def measured(unit: Floats) -> Floats:
            """The cost, then each limit's margin. A refused point is worse than the start."""
            self._try([point := self._point(unit)])
            result = self.tried.get(point) or self.tried[self._point(start)]
            margins = [-share for share in self._excesses(result)]
            found = np.array([self.costs(result)[0] / scale, *margins])
            return found if point in self.tried else found + np.append(1, -np.ones(len(margins)))

        minimize(
            lambda unit: measured(unit)[0],
            start,
            method="COBYLA",
            bounds=[(0, 1)] * len(start),
            constraints=[{"type": "ineq", "fun": lambda unit: measured(unit)[1:] - 1e-4}]
            * bool(self.limits),
            options={"rhobeg": 0.25, "tol": 1e-4, "maxiter": budget},
        )

    def _excesses(self, result: Result) -> list[float]:
        """How far each limit is broken, as a share of it. Below zero, it is met."""
        return [
            excess(limit, result[name].value) / (abs(limit.max or limit.min or 0) or 1)
            for name, limit in self.limits.items()
        ]

    def _evolve(
        self, cost: Callable[[Result], float], budget: int, size: int, random: np.random.Generator
    ) -> None:
        """Start from the best points so far, and stop once the budget of new ones is spent."""
        from scipy.optimize import differential_evolution

        if (size := min(size, budget)) < 5:
            return
        ranked = sorted(self.tried, key=lambda point: cost(self.tried[point]))
        start = np.resize([self._unit(point) for point in ranked[:size]], (size, len(self.spans)))
        end = self._spent + budget

        def costs(units: Floats) -> list[float]:
            self._try(points := [self._point(unit) for unit in units.T])
            return [cost(self.tried[p]) if p in self.tried else REFUSED for p in points]

        differential_evolution(
            costs,
            [(-0.05, 1.05)] * len(self.spans),
            init=start,
            maxiter=3 * budget // size,
            callback=lambda intermediate_result: self._spent + size > end,
            tol=0,
            polish=False,
            vectorized=True,
            updating="deferred",
            seed=random,
        )

    def _try(self, points: Sequence[Point]) -> None:
        cases = {}
        for point in dict.fromkeys(points):
            if point not in self.tried and point not in self.refused:
                try:
                    cases[point] = self.case(point)
                except InputError as error:
                    self.refused[point] = error.problems[0]
        for point, result in zip(cases, self.evaluator(list(cases.values())), strict=True):
            if works(result):
                self.tried[point] = result
            else:
                self.refused[point] = self.evaluator.never_worked(self.procedure.name)
            self.advance()

    def _point(self, unit: Floats) -> Point:
        pairs = zip(self.spans.values(), unit.tolist(), strict=True)
        return tuple(
            span.snap(span.start + share * (span.end - span.start)) for span, share in pairs
        )

    def _unit(self, point: Point) -> list[float]:
        pairs = zip(self.spans.values(), point, strict=True)
        return [(value - span.start) / (span.end - span.start) for span, value in pairs]


def non_dominated(costs: Floats) -> NDArray[np.bool_]:
    """The rows that no other matches on every cost and beats on one. Of equal rows, the first."""
    kept = np.zeros(len(costs), bool)
    for row in np.lexsort(costs.T[::-1]):
        kept[row] = not (costs[kept] <= costs[row]).all(axis=1).any()
    return kept
