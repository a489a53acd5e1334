"""Numbers in the advice, as the terminal and the sheet both give them."""

import math
from typing import Any

from mse._base.numbers import number


def shown(value: Any) -> str:
    """Five significant figures, so that the working can be followed by hand."""
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {shown(each)}" for key, each in value.items()) + " }"
    if not isinstance(value, float):
        return str(value).lower() if isinstance(value, bool) else str(value)
    return "" if math.isnan(value) else number(value) if abs(value) >= 1e4 else f"{value:.5g}"


def change(tac: float, last_tac: float) -> str:
    return f"{tac / last_tac - 1:+z.1%}" if last_tac > 0 and not math.isnan(tac) else ""
