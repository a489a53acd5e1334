"""How figures look. Colours are from Okabe and Ito's and Tol's sets for colour-blind readers."""

import json
import re
from collections.abc import Mapping
from itertools import cycle
from typing import TYPE_CHECKING, Any, NamedTuple

from mse._base.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#332288", "#e69f00", "#56b4e9", "#661100")
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
"""One fewer than the colours, so that 56 procedures each have their own pair."""

INK, MUTED, GRID, PAST, LIMIT = "#1c2733", "#5b6775", "#e6e9ed", "#5b6775", "#b2182b"


class Style(NamedTuple):
    """`marker` is matplotlib's name for it."""

    colour: str
    marker: str


def procedure_styles(*attributes: Mapping[str, Any]) -> dict[str, Style]:
    """By procedure, from the attributes of results or parts.

    A style follows from the procedure's place in the study, whichever of them were run.
    """
    studies = [json.loads(each["study"]) for each in attributes]
    names = dict.fromkeys(
        name
        for study in studies
        for name in (*study["procedures"], *study["resolved"]["procedures"])
    )
    pairs = zip(cycle(COLOURS), cycle(MARKERS))
    return {name: Style(*next(pairs)) for name in names}


def new_figure(width: float, height: float) -> "Figure":
    """In inches; the report is 10 wide. It is not pyplot's, so it needs no closing."""
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), layout="constrained")


def figure_of(ax: "Axes") -> "Figure":
    """The whole figure that a caller's axes are in."""
    from matplotlib.axes import Axes

    if not isinstance(ax, Axes):
        raise InputError(f"ax: must be one matplotlib Axes, not {type(ax).__name__}.")
    return ax.figure.figure


def plain(text: str) -> str:
    """Text that matplotlib shows as it stands: not as mathematics, nor left out of a legend."""
    text = re.sub(r"[\x00-\x09\x0b-\x1f\x7f]", " ", text).replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text
