"""Common random numbers: named streams that can be read for any range of replicates."""

import hashlib
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from mse.modelling._arrays import Array

CHUNK = 1000
"""Replicates that share one generator. Changing it changes every draw."""


@dataclass(frozen=True)
class Noise:
    """The random numbers of replicates `start` to `stop` of one operating model.

    Every method returns (row, replicate), where a row is usually a year. A draw depends on `key`
    (the seed and the model's name), the stream's name, the row and the replicate, and on nothing
    else. When `silent`, every random error and bias correction is off.
    """

    key: tuple[int | str, ...]
    start: int
    stop: int
    silent: bool = False
    _backward: bool = False

    @property
    def replicates(self) -> int:
        return self.stop - self.start

    def branch(self, *names: int | str) -> "Noise":
        """Streams for the same replicates that share no draws with these."""
        return replace(self, key=(*self.key, *names))

    def past(self) -> "Noise":
        """For years that end with the catches: each keeps its draw, however many come before it."""
        return replace(self, _backward=True)

    def normal(self, stream: str, rows: int) -> NDArray[np.float64]:
        """Standard normal draws; zero when silent."""
        return self._draw("standard_normal", stream, rows, when_silent=0.0)

    def uniform(self, stream: str, rows: int) -> NDArray[np.float64]:
        """Uniform draws on [0, 1); one half when silent."""
        return self._draw("random", stream, rows, when_silent=0.5)

    def autoregressive(
        self, stream: str, rows: int, sd: Array, rho: Array = 0.0, previous: Array | None = None
    ) -> NDArray[np.float64]:
        """x[t] = rho x[t-1] + sd sqrt(1 - rho^2) e[t], whose long-run spread is `sd`.

        It continues from `previous`, or else starts in its long-run distribution. Zero when silent.
        `sd` and `rho` may be by replicate.
        """
        series = sd * self.normal(stream, rows)
        if self.silent or not np.any(rho):
            return series
        for row in range(rows):
            if previous is not None:
                series[row] = rho * previous + np.sqrt(1 - rho**2) * series[row]
            previous = series[row]
        return series

    def lognormal(
        self, stream: str, rows: int, sd: Array, rho: Array = 0.0, previous: Array | None = None
    ) -> NDArray[np.float64]:
        """Multipliers exp(x - sd^2 / 2), with x autoregressive, whose long-run mean is one.

        `previous` is the multiplier of the row before the first. One when silent.
        """
        if self.silent or not np.any(sd):
            return np.ones((rows, self.replicates))
        correction = sd**2 / 2
        last = None if previous is None else (np.log(previous) + correction) * (sd > 0)
        return np.exp(self.autoregressive(stream, rows, sd, rho, last) - correction)

    def generator(self, *names: int | str) -> np.random.Generator:
        """A generator that depends on the key and `names` alone."""
        digest = hashlib.sha256(repr((*self.key, *names)).encode()).digest()
        return np.random.Generator(np.random.SFC64(int.from_bytes(digest)))

    def _draw(self, method: str, stream: str, rows: int, when_silent: float) -> NDArray[np.float64]:
        if self.silent:
            return np.full((rows, self.replicates), when_silent)
        chunks = range(self.start // CHUNK, (self.stop - 1) // CHUNK + 1)
        draws = [
            getattr(self.generator(method, stream, chunk), method)((rows, CHUNK))[
                :, max(self.start - chunk * CHUNK, 0) : self.stop - chunk * CHUNK
            ]
            for chunk in chunks
        ]
        return np.concatenate(draws, axis=1)[:: -1 if self._backward else 1]


def silence(replicates: int = 1) -> Noise:
    """No random errors and no bias corrections, for so many replicates."""
    return Noise((), 0, replicates, silent=True)
