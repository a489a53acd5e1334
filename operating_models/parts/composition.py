"""The likelihood of catch compositions, by age or by size."""

from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from mse.modelling import Array, Source, Values, namespace

SMALLEST = 1e-12
"""Added to predicted proportions, so that an empty class has a logarithm."""


@dataclass(frozen=True, eq=False)
class Composition(Source):
    """Lognormal proportions, whose variance is inversely proportional to their size.

    The loss is the sum of ln(sd / sqrt(w)) + w (ln p - ln predicted)^2 / (2 sd^2), where w is the
    observed or the predicted proportion and sd takes its most likely value, down to `min_sd`.
    Arrays are (year, class, replicate). A class observed at zero has no logarithm, and drops out.
    """

    kind: ClassVar[str] = "composition"

    labels: tuple[str, ...] = ()
    weight_by: Literal["observed", "predicted"] = "observed"
    min_sd: float = 0.005

    def loss(self, observed: Array, predicted: Array, values: Values) -> Array:
        seen, weights, errors, variance = self._terms(observed, predicted)
        xp = namespace(observed, predicted)
        return (seen * xp.log(variance / weights) + errors**2 / variance).sum(axis=(0, 1)) / 2

    def residuals(self, observed: Array, predicted: Array, values: Values) -> Array:
        seen, _, errors, variance = self._terms(observed, predicted)
        return np.where(seen, errors / np.sqrt(variance), np.nan)

    def simulate(
        self, observed: Array, predicted: Array, values: Values, random: np.random.Generator
    ) -> Array:
        """Each class has a variance of about sd^2 times its predicted proportion.

        Observed weights would make gross outliers of a lognormal's upper tail, so that likelihood
        is given Dirichlet draws.
        """
        seen, weights, _, variance = self._terms(observed, predicted)
        expected = seen * (predicted + SMALLEST)
        if self.weight_by == "observed":
            drawn = seen * (variance * random.gamma(expected / variance) + SMALLEST)
        else:
            errors = np.sqrt(variance / weights) * random.standard_normal(predicted.shape)
            drawn = expected * np.exp(np.clip(errors, -10, 10))
        scale = expected.sum(axis=1) / np.maximum(drawn.sum(axis=1), SMALLEST)
        return np.where(seen, drawn * scale[:, None], observed)

    def quantities(self, observed: Array, predicted: Array, values: Values) -> dict[str, Array]:
        return {f"sigma_{self.name}": np.sqrt(self._terms(observed, predicted)[3])}

    def _terms(self, observed: Array, predicted: Array) -> tuple[Array, Array, Array, Array]:
        """Which cells count, w, the errors times sqrt(w), and sd^2."""
        xp = namespace(observed, predicted)
        seen = observed > 0
        observed = xp.where(seen, observed, 1.0)
        predicted = xp.where(seen, predicted + SMALLEST, 1.0)
        weights = observed if self.weight_by == "observed" else predicted
        errors = xp.sqrt(weights) * (xp.log(observed) - xp.log(predicted))
        mean_square = (errors**2).sum(axis=(0, 1)) / xp.maximum(seen.sum(), 1)
        return seen, weights, errors, xp.maximum(mean_square, self.min_sd**2)
