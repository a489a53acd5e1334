"""The lengths of the animals that are caught. They are simulated for rules, and never fitted."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mse.modelling import TINY
from operating_models.parts.spread import TRUNCATION, shares_between

MOST_CLASSES = 125


class LengthsAtAge(NamedTuple):
    """The `edges` of the classes, and the (class, age) `shares` of each age in them."""

    edges: NDArray[np.float64]
    shares: NDArray[np.float64]

    @classmethod
    def normal(cls, mean_length: NDArray[np.float64], cv: float) -> "LengthsAtAge":
        """A truncated normal with SD = cv x mean at each age, in classes from zero up.

        Their width is 1, 2 or 5 times a power of ten, so that their edges meet those of real data.
        """
        longest = mean_length.max() * (1 + TRUNCATION * cv)
        widths = np.array([1, 2, 5, 10]) * 10 ** np.floor(np.log10(longest / MOST_CLASSES))
        width = widths[widths * MOST_CLASSES >= longest][0]
        edges = width * np.arange(np.ceil(longest / width) + 1)
        scores = (edges[:, None] / (mean_length + TINY) - 1) / cv
        return cls(edges, shares_between(scores, axis=0))
