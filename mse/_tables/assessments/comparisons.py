"""How an import compares with its file, as the quantities of `fits.csv` hold it."""

from collections.abc import Mapping
from typing import NamedTuple

COMPARED = {
    "history": "Spawning biomass replayed from its recruits and catches, at worst",
    "history_by_area": "The same, in the area where it is farthest out",
    "K": "Unfished spawning biomass",
    "msy": "MSY of the dead catch",
    "b_msy": "Spawning biomass at that MSY",
    "f_msy": "F at that MSY",
    "forecast": "Spawning biomass replayed from its forecast's recruits and catches, at worst",
}


class AgainstFile(NamedTuple):
    """`miss` is ours over the file's, less one. A series has no one value of either."""

    what: str
    miss: float
    ours: float | None
    theirs: float | None


def comparisons(quantities: Mapping[str, float]) -> list[AgainstFile]:
    """Those that the file has a figure for."""
    found = []
    for name, what in COMPARED.items():
        if (miss := quantities.get(f"miss_{name}")) is not None:
            theirs = quantities.get(f"assessed_{name}")
            found.append(AgainstFile(what, miss, theirs and theirs * (1 + miss), theirs))
    return found
