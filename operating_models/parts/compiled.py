"""What every Numba kernel uses. Import it only when one is about to run.

Numba's cache does not notice an edit to this file: after one, delete the `__pycache__` folders.
"""

import math
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

_SERIES = tuple((1 / math.factorial(n), 1 / math.factorial(n + 1)) for n in range(10, -1, -2))
"""Its even and odd terms, which the processor can sum side by side."""
_LOG_2 = 0.6931471803691238, 1.9082149292705877e-10
"""In two parts, the first of which a whole number multiplies exactly."""
_ROUNDER = 1.5 * 2**52
"""Adding it leaves a number's nearest whole number in the sum's last bits."""


def routine(function: Function, **options: Any) -> Function:
    """Compile at first use, and keep the code on disk if any folder can be written to."""
    options |= {"fastmath": {"contract"}, "error_model": "numpy"}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:
        return cast(Function, numba.njit(**options)(function))


def kernel(function: Function) -> Function:
    """A routine that becomes part of whatever calls it, as those in inner loops must."""
    return routine(function, forceinline=True)


@kernel
def exp(x: float) -> float:
    """To rounding, for x up to 709. Unlike the C library's, it becomes vector instructions."""
    x = max(x, -708.0)
    rounded = x * (1 / math.log(2)) + _ROUNDER
    doublings = rounded - _ROUNDER
    rest, even, odd = x - doublings * _LOG_2[0] - doublings * _LOG_2[1], 0.0, 0.0
    for terms in _SERIES:
        even, odd = even * (rest * rest) + terms[0], odd * (rest * rest) + terms[1]
    power = even + odd * rest
    exponent = np.float64(rounded).view(np.int64) << 52
    return np.int64(np.float64(power).view(np.int64) + exponent).view(np.float64)
