"""Helpers for the searches that refit a model in many replicates at once."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse.modelling import Array, map_tree


def taken(tree: Any, replicates: NDArray[np.intp]) -> Any:
    """Some replicates, which may be repeated, of every array in a tree."""
    return map_tree(lambda array: array.take(replicates, axis=-1), tree)


def quick_log(array: Array) -> Array:
    """The logarithm to seven figures, which many processors find three times as fast. NumPy only.

    Call it where NumPy's warnings are off.
    """
    if array.dtype == np.float32:
        return np.log(array)
    single = array.astype(np.float32)
    logs = np.log(single, out=single).astype(np.float64)
    if not -80 < single.min(initial=0) <= single.max(initial=0) < 80:
        np.log(array, out=logs, where=~(np.abs(single) < 80))  # Beyond single precision's range.
    return logs
