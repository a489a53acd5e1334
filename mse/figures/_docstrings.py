"""The figures share their arguments, so each argument is described once."""

import inspect
import textwrap
from collections.abc import Callable
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])

NAMES = "str or list of str, optional"
PARAMETERS = {
    "results": (
        "str, path or xarray.Dataset",
        "A run's folder, its `results.nc`, or the dataset that `mse.run` returned.",
    ),
    "folder": ("str or path", "The folder that `diagnose` wrote to."),
    "om": ("str, optional", "One operating model or trial. By default, the reference set."),
    "procedure": (NAMES, 'The procedures to show, as a list or as "a,b". By default, all.'),
    "statistic": (NAMES, ""),
    "x": ("str, default 'mean_catch'", "The statistic along the bottom."),
    "y": (NAMES, "Statistics, with a panel for each. By default, those of the decision table."),
    "variable": (
        NAMES,
        'A column of panels for each of "depletion", "spawning_biomass", "tac", "catch", '
        '"harvest_rate", "recruitment", "dynamic_depletion" or "index:NAME" that is given. By '
        "default, biomass, TAC and the first index.",
    ),
    "since": ("int, optional", "The first year to show. By default, the last 40 of the past."),
    "driver": ("{'level', 'trend'}, default 'level'", "What of the index is varied."),
    "threat": (NAMES, "Threats, with a panel for each. By default, all that were tried."),
    "ax": (
        "matplotlib.axes.Axes, optional",
        "Draw on these axes, with no heading or caption. The figure must have one panel.",
    ),
}
OUTCOME = """Returns
-------
matplotlib.figure.Figure
    A new figure, or the one that holds `ax`.

Raises
------
InputError
    If the results cannot give the figure, or `ax` is given for several panels."""


def documented(**own: str) -> Callable[[Function], Function]:
    """Put the NumPy sections after a figure's summary line. `own` describes arguments afresh."""

    def document(function: Function) -> Function:
        lines = ["Parameters", "----------"]
        for name in inspect.signature(function).parameters:
            kind, meaning = PARAMETERS[name]
            wrapped = textwrap.fill(own.get(name, meaning), 84)
            lines += [f"{name} : {kind}", textwrap.indent(wrapped, "    ")]
        summary, *rest = inspect.cleandoc(function.__doc__ or "").split("\n\n")
        function.__doc__ = "\n\n".join([summary, "\n".join(lines), OUTCOME, *rest])
        return function

    return document
