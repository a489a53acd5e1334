"""For few parameters: find all of the posterior by tempering, and then jump about it.

It needs no gradients. A long tail or a second peak is found however far it is from the fit,
because the search starts from the whole range between the bounds and gives the fit no favour.
"""

from collections.abc import Iterator

import numpy as np

from mse._conditioning.fitting.derivatives import Floats
from mse._conditioning.posterior.mixture import Mixture, pick
from mse._conditioning.posterior.space import Path, Space
from mse._study.sampler import SamplerSettings
from mse.modelling import bisect

PARTICLES, CHEAP_PARTICLES, CHEAP = 400, 1000, 200
"""In each chain, while tempering; and for a model whose `history_size` is no more than `CHEAP`."""
KEPT_SHARE = 0.45
"""The particles' effective share after each rise in the posterior's power."""
MOST_STAGES = 100
JUMPS = 5
"""Jumps to anywhere, for each step to somewhere near. The model takes them all in one batch."""
EARLIER, SPURS = 0.25, 0.25
"""The shares of jumps that are drawn from the search's wider mixtures, and that go to spurs."""


class Jumps:
    """Each chain has its own search and its own mixture, and so is an independent run."""

    WALKERS, FAR_OFF = 50, 1.3
    mixture: Mixture

    def __init__(
        self, space: Space, settings: SamplerSettings, walkers: int, random: np.random.Generator
    ) -> None:
        self.space = space = space.straightened()
        self.random, size = random, space.centre.size
        near = np.linalg.cholesky(space.factor @ space.factor.T)
        self.broad = Mixture.single(np.zeros(size), np.eye(size), settings.chains)
        self.earlier = self.broad.blended(Mixture.single(space.centre, near, settings.chains), 0.5)
        particles = CHEAP_PARTICLES if space.objective.built.history_size <= CHEAP else PARTICLES
        self.points = self.broad.draw(max(particles, 10 * size**2), random)
        self.loss = space.loss(self.points)
        self._temper()
        kept = random.choice(self.loss.shape[1], walkers, replace=False)
        self.points, self.loss = self.points[:, kept], self.loss[:, kept]
        self.tune(self.advance(settings.warmup))

    def advance(self, steps: int) -> Path:
        moves = [
            (self.points, self.loss, chance)
            for done in range(0, steps, JUMPS + 1)
            for chance in self._moves(min(JUMPS, steps - done - 1))
        ]
        points, losses, chances = map(np.array, zip(*moves, strict=True))
        diverging = np.zeros(losses.shape, bool)
        return Path(points, {"lp": -losses, "acceptance_rate": chances, "diverging": diverging})

    def tune(self, path: Path) -> None:
        """Fit the mixture to where the walkers have been, and add to it where it is too thin.

        A walker is held where the posterior most exceeds the mixture, as in a narrow spur.
        """
        _, chains, _, size = path.points.shape
        points = path.points.swapaxes(0, 1).reshape(chains, -1, size)
        levels = path.statistics["lp"].swapaxes(0, 1).reshape(chains, -1)
        order = self.random.permutation(levels.shape[1])[: max(6000, 200 * size**2)]
        points, levels = points[:, order], levels[:, order]
        self._fit(points[:, : max(1500, 50 * size**2)])
        excess = levels - self.mixture.density(points)[0]
        held = np.argsort(-excess, axis=1)[:, : max(len(order) // 10, 2), None]
        spurs = Mixture.fitted(np.take_along_axis(points, held, axis=1), self.random)
        self.mixture = self.mixture.blended(spurs, SPURS)

    def _temper(self) -> None:
        """Sequential Monte Carlo, through broad^(1 - power) posterior^power."""
        power, halfway = 0.0, None
        for stage in range(MOST_STAGES):
            gain = -self.loss - self.broad.density(self.points)[0]
            gain = np.maximum(gain, -1e300)
            gain -= gain.max(axis=1, keepdims=True)
            rise = 1 - power if stage == MOST_STAGES - 1 else _rise(gain, 1 - power)
            self._resample(np.exp(rise * gain))
            fitted = self._fit(self.points[:, ::2])
            last, power = rise == 1 - power, power + rise
            halfway = halfway or (fitted if power > 0.25 else None)
            for _ in range(2):
                list(self._moves(1, 1.0 if last else power))
            if last and halfway:
                self.earlier = (
                    self._fit(self.points).blended(halfway, 0.5).blended(self.earlier, 0.15)
                )
                return

    def _resample(self, weights: Floats) -> None:
        chains, count = weights.shape
        marks = (np.arange(count) + self.random.random((chains, 1))) / count
        totals = weights.cumsum(axis=1)
        chosen = np.array(list(map(np.searchsorted, totals / totals[:, -1:], marks)))
        rows = np.arange(chains)[:, None]
        self.points, self.loss = self.points[rows, chosen], self.loss[rows, chosen]

    def _fit(self, points: Floats) -> Mixture:
        fitted = Mixture.fitted(points, self.random)
        self.mixture = fitted.blended(self.earlier, EARLIER)
        return fitted

    def _moves(self, jumps: int, power: float = 1.0) -> Iterator[Floats]:
        """Metropolis-Hastings moves of every point: a step, then jumps. Yields their chances.

        A step takes the shape of a component that is picked by its share of the density there.
        """
        mixture, random, count = self.mixture, self.random, self.loss.shape[1]
        here, shares_here = mixture.density(self.points)
        component = pick(shares_here, random)
        reach = 2 / np.sqrt(self.points.shape[-1]) * np.exp(random.uniform(-1.5, 0, here.shape))
        near = self.points + reach[..., None] * mixture.errors(component, random)
        proposed = np.hstack([near, mixture.draw(jumps * count, random)])
        losses, (there, shares_there) = self.space.loss(proposed), mixture.density(proposed)
        level, levels = (
            self._level(self.points, self.loss, power),
            self._level(proposed, losses, power),
        )
        for start in range(0, proposed.shape[1], count):
            part = np.s_[:, start : start + count]
            with np.errstate(all="ignore"):
                if start:
                    odds = here - there[part]
                else:
                    odds = np.log(shares_there[..., :count] / shares_here)
                    odds = np.take_along_axis(odds, component[:, None], axis=1)[:, 0]
                chance = np.nan_to_num(np.exp(np.minimum(levels[part] - level + odds, 0)))
            moved = random.random(chance.shape) < chance
            self.points = np.where(moved[..., None], proposed[part], self.points)
            self.loss = np.where(moved, losses[part], self.loss)
            level, here = np.where(moved, levels[part], level), np.where(moved, there[part], here)
            yield chance

    def _level(self, points: Floats, loss: Floats, power: float) -> Floats:
        """The logarithm of the tempered density."""
        return -loss if power == 1 else (1 - power) * self.broad.density(points)[0] - power * loss


def _rise(gain: Floats, most: float) -> float:
    """The largest rise in power, up to `most`, that keeps `KEPT_SHARE` of the particles."""

    def lacking(log_rise: float) -> float:
        weights = np.exp(np.exp(log_rise) * gain)
        return KEPT_SHARE - np.mean(weights.mean(axis=1) ** 2 / (weights**2).mean(axis=1))

    if lacking(np.log(most)) <= 0:
        return most
    return float(np.exp(bisect(lacking, np.log(most) - 20, np.log(most), steps=10)))
