"""Laws that every family's dynamics must obey, and the Hypothesis strategies that test them.

`check_family` applies them all. It needs the [testing] extra.
"""

from importlib.util import find_spec as _find_spec

if _find_spec("hypothesis") is None:
    raise ImportError("mse.testing needs Hypothesis. Install fishery-mse with its [testing] extra.")

from mse.testing._case import Case, cases
from mse.testing._check import LAWS, check_family

__all__ = ["LAWS", "Case", "cases", "check_family"]
