"""The rule that ignores the data."""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from mse import Observations


def constant_catch(
    obs: Observations, *, catch: Annotated[float, Field(ge=0)]
) -> NDArray[np.float64]:
    """TAC = catch."""
    return np.full(np.shape(obs.last_tac), catch, dtype=np.float64)
