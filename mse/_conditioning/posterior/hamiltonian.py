"""For many parameters: Hamiltonian Monte Carlo, with all walkers in one batch.

The loop is NumPy's, around the gradient that the fit has compiled already. A sampler written in
JAX would compile the model a second time, which takes about as long as the sampling does.
"""

from typing import Any

import numpy as np

from mse._conditioning.fitting.derivatives import Floats
from mse._conditioning.posterior.space import Path, Space
from mse._study.sampler import SamplerSettings

DURATION = 2.2
"""Of the longest trajectories, in the units in which a normal posterior has a period of 2 pi."""
SHORTENED = {1: 0.83, 5: 0.13, 60: 0.04}
"""The share of trajectories whose steps are so many times shorter. Those take a walker through a
narrow neck, or free one that has landed on a wall such as the cap on harvest."""
MOST_LEAPS = 64
DIVERGED = 1000.0
"""The error in energy at which a trajectory has left the posterior."""


class Hamiltonian:
    """The walkers share a step size and a dense metric, which are fixed while they `advance`."""

    WALKERS, FAR_OFF = 8, 4.0

    def __init__(
        self, space: Space, settings: SamplerSettings, walkers: int, random: np.random.Generator
    ) -> None:
        self.space, self.settings, self.random = space, settings, random
        self.factor, self.step_size, self.target = space.factor, 0.3, settings.target_acceptance
        self._start((settings.chains, walkers))
        self._adapt(settings.warmup // 4, most_leaps=6)
        self._measure(self._adapt(settings.warmup // 4, most_leaps=12))
        self._measure(self._adapt(settings.warmup // 2, most_leaps=24))
        self._adapt(10, MOST_LEAPS)

    def advance(self, steps: int) -> Path:
        return _joined([self._move(MOST_LEAPS) for _ in range(steps)])

    def tune(self, path: Path) -> None:
        """Take the metric from where the walkers have been, and find the step size for it.

        If moves have diverged, the posterior has narrow places that need shorter steps.
        """
        if path.diverges:
            self.target = 1 - (1 - self.target) / 3
        self._measure(path)
        self._adapt(10, MOST_LEAPS)

    def _start(self, shape: tuple[int, int]) -> None:
        """Normal draws about the fit, drawn in until they are plausible.

        The last chain tries far larger stocks. If the data allow those too, it stays among them
        until the others come, or else shows that the chains disagree.
        """
        space, size = self.space, self.space.centre.size
        points = space.centre + self.random.standard_normal((*shape, size)) @ self.factor.T
        larger = space.objective.built.parameters.scaled_up(
            space.parameters(points[-1]).T, np.geomspace(2, 30, shape[1])
        )
        points[-1] = np.clip(space.points(larger.T), *np.sort([points[-1], 0 * points[-1] + 2], 0))
        plausible = space.loss_and_gradient(space.centre)[0] + 10 + size
        for _ in range(12):
            self.points, (self.loss, self.gradient) = points, space.loss_and_gradient(points)
            if not (far := self.loss > plausible).any():
                break
            points = np.where(far[..., None], (points + space.centre) / 2, points)

    def _adapt(self, steps: int, most_leaps: int) -> Path:
        """Move, and lead the step size to the target acceptance."""
        moves, sizes = [], []
        for step in range(steps):
            moves.append(move := self._move(most_leaps))
            excess = move[1]["acceptance_rate"].mean() - self.target
            self.step_size = min(self.step_size * np.exp(2 * excess / (1 + step / 10)), 1.5)
            sizes.append(self.step_size)
        self.step_size = float(np.mean(sizes[steps // 2 :]))
        return _joined(moves)

    def _measure(self, path: Path) -> None:
        """The covariance of the points, blended with the last while there are few."""
        size = len(self.factor)
        points = path.points.reshape(-1, size)
        trust = len(points) / (len(points) + 3 * size)
        blend = trust * np.cov(points.T) + (1 - trust) * self.factor @ self.factor.T
        self.factor = np.linalg.cholesky(blend)

    def _move(self, most_leaps: int) -> tuple[Floats, dict[str, Any]]:
        """One leapfrog trajectory of every walker, which is then accepted or refused."""
        random, shape = self.random, self.loss.shape
        most = min(most_leaps, 2**self.settings.max_tree_depth)
        leaps = min(int(np.ceil(DURATION / self.step_size)), most)
        step = self.step_size * random.uniform(0.5, 1, (*shape, 1))
        step /= random.choice(list(SHORTENED), step.shape, p=list(SHORTENED.values()))
        momentum = random.standard_normal(self.points.shape)
        energy = self.loss + (momentum**2).sum(axis=-1) / 2
        points, gradient = self.points, self.gradient
        with np.errstate(all="ignore"):
            for leap in range(leaps):
                momentum -= (step if leap else step / 2) * (gradient @ self.factor)
                points = points + step * (momentum @ self.factor.T)
                loss, gradient = self.space.loss_and_gradient(points)
            momentum -= step / 2 * (gradient @ self.factor)
            error = loss + (momentum**2).sum(axis=-1) / 2 - energy
            chance = np.nan_to_num(np.exp(-np.maximum(error, 0)))
        moved = random.random(shape) < chance
        self.points = np.where(moved[..., None], points, self.points)
        self.gradient = np.where(moved[..., None], gradient, self.gradient)
        self.loss = np.where(moved, loss, self.loss)
        return self.points, {
            "lp": -self.loss,
            "energy": energy + np.where(moved, error, 0),
            "diverging": ~(error < DIVERGED),
            "n_steps": np.full(shape, leaps),
            "acceptance_rate": chance,
            "step_size": step[..., 0],
        }


def _joined(moves: list[tuple[Floats, dict[str, Any]]]) -> Path:
    points, statistics = zip(*moves, strict=True)
    return Path(np.array(points), {k: np.array([s[k] for s in statistics]) for k in statistics[0]})
