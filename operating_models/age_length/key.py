"""The distribution of length at age, and sums over it.

Numbers at length are N(a) Q(a, l), so any sum over length is a coefficient for each sex and age.
The yearly step uses those coefficients, and has no length axis.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mse.modelling import Array, namespace
from operating_models.parts.spread import shares_between


class LengthKey(NamedTuple):
    """Q, the share of each sex and age in each class: (sex, age, length, replicate or one).

    Class l holds the lengths that round to l, from 1 up. The first and last hold the tails.
    """

    shares: Array

    @classmethod
    def normal(cls, mean_length: NDArray[np.float64], cv: Array, max_length: int) -> "LengthKey":
        """A truncated normal with SD = cv x mean, given (sex, age) means and cv by replicate."""
        edges = np.concatenate([[-1e9], np.arange(1.5, max_length), [1e9]])
        relative = edges / np.maximum(mean_length, 1e-9)[..., None] - 1
        scores = relative.clip(-1e3, 1e3)[..., None] / shared(cv)
        return cls(shares_between(scores, axis=2))

    def by_age(self, weights: NDArray[np.float64], curve: Array) -> Array:
        """The sum over length of Q x weights x curve: (..., sex, age, replicate).

        `weights` is (..., sex, age or one, length) and `curve` is (..., sex, length, replicate).
        """
        if self.shares.shape[-1] == 1:
            return (self.shares[..., 0] * weights) @ curve
        return namespace(self.shares, curve).einsum(
            "salr,...sal,...slr->...sar", self.shares, weights, curve
        )

    def by_length(self, numbers: Array) -> Array:
        """(year, sex, age, replicate) numbers as (year, sex, length, replicate)."""
        if self.shares.shape[-1] == 1:
            return self.shares[..., 0].mT @ numbers
        return namespace(self.shares, numbers).einsum("salr,ysar->yslr", self.shares, numbers)


def shared(array: Array) -> Array:
    """`array` with a replicate axis of length one, if every replicate has the same values."""
    if array.shape[-1] > 1 and namespace(array) is np and (array == array[..., :1]).all():
        return array[..., :1].copy()
    return array
