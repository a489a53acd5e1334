"""What every Numba kernel uses. Import it only when one is about to run.

Numba's cache does not notice an edit to this file: after one, delete the `__pycache__` folders.
"""

import math
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

_USUAL: Any = {
    "fastmath": {"contract"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}
_SERIES = tuple((1 / math.factorial(n), 1 / math.factorial(n + 1)) for n in range(10, -1, -2))
"""Its even and odd terms, which the processor can sum side by side."""
_LOG_2 = 0.6931471803691238, 1.9082149292705877e-10
"""In two parts, the first of which a whole number multiplies exactly."""
_ODD_SERIES = tuple((2 / (n + 2), 2 / n) for n in range(17, 0, -4))
_ROOT_HALF = int(np.float64(math.sqrt(0.5)).view(np.int64))
_BITS_OF_2_TO_52 = (1023 + 52) << 52
_ROUNDER = 1.5 * 2**52
"""Adding it leaves a number's nearest whole number in the sum's last bits."""


def routine(function: Function, **options: Any) -> Function:
    """Compile at first use, and keep the code on disk if any folder can be written to."""
    options = _USUAL | options
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:
        return cast(Function, numba.njit(**options)(function))


def kernel(function: Function) -> Function:
    """A routine that becomes part of whatever calls it, as those in inner loops must."""
    return routine(function, forceinline=True)


def summing(function: Function) -> Function:
    """A routine for one replicate's years. It makes no arrays, and adds up in any order."""
    return routine(function, fastmath={"contract", "reassoc"}, _nrt=False)


def frozen(array: Any) -> Any:
    """Contiguous and read-only, since a routine is compiled again for each kind of array."""
    view = np.ascontiguousarray(array, dtype=np.float64).view()
    view.flags.writeable = False
    return view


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


@kernel
def log(x: float) -> float:
    """As `exp` is, for x above 1e-308. It writes x as 2^doublings (1 + s) / (1 - s)."""
    bits = np.float64(x).view(np.int64) - _ROOT_HALF
    rest = np.int64((bits & (2**52 - 1)) + _ROOT_HALF).view(np.float64)
    doublings = float(np.int32(bits >> 52))
    s, high, low = (rest - 1) / (rest + 1), 0.0, 0.0
    square = s * s
    for terms in _ODD_SERIES:
        high, low = high * (square * square) + terms[0], low * (square * square) + terms[1]
    return doublings * math.log(2) + s * (low + square * high)


@kernel
def rough_log(x: float) -> float:
    """Within 0.001, in a third of the time: x = 2^doublings (1 + part)."""
    bits = np.float64(x).view(np.int64)
    doublings = np.int64((bits >> 52) | _BITS_OF_2_TO_52).view(np.float64) - (2.0**52 + 1023)
    part = np.int64((bits & (2**52 - 1)) | (1023 << 52)).view(np.float64) - 1
    return doublings * math.log(2) + part * (0.98745 + part * (0.11433 * part - 0.40841))
