"""The options that several verbs take, each stated once for the functions and the commands."""

import functools
import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, TypeVar

from mse._base.failures import no_exit
from mse._base.names import Names

if TYPE_CHECKING:
    from mse._base.workers import Workers
    from mse._study.record import StudyRecord

Result = TypeVar("Result")


@dataclass(frozen=True)
class Options:
    """This module imports nothing heavy, since `mse --help` reads it."""

    om: Names = None
    replicates: int | None = None
    seed: int | None = None
    deterministic: bool = False
    jobs: int | None = None
    scheduler: str | None = None
    overwrite: bool = False
    allow_unconverged: bool = False
    report: bool = True
    progress: bool = False

    @functools.cached_property
    def workers(self) -> "Workers":
        from mse._base.workers import Workers

        return Workers(self.jobs, self.scheduler, self.progress)

    @property
    def conditioning(self) -> dict[str, bool]:
        return {"deterministic": self.deterministic, "allow_unconverged": self.allow_unconverged}

    def select(
        self, study: "StudyRecord", procedure: Names, *, pool: bool = False
    ) -> "StudyRecord":
        """What is to be projected. To `pool` is to take only models whose results may be pooled."""
        replicates = 1 if self.deterministic and self.replicates is None else self.replicates
        chosen = study.select(None if pool else self.om, procedure, replicates, self.seed)
        chosen.require(models=True, procedures=True)
        return chosen.pooled(self.om) if pool else chosen


DESCRIBED = {
    "om": ("str or list of str, optional", "Only these operating models or trials."),
    "replicates": ("int, optional", "In place of the study's."),
    "seed": ("int, optional", "In place of the study's."),
    "deterministic": (
        "bool, default False",
        "Use the posterior mode with no random error, and by default one replicate.",
    ),
    "jobs": ("int, optional", "The most local processes to use; by default, one for each core."),
    "scheduler": ("str, optional", "The address of a Dask scheduler, to work on its cluster."),
    "overwrite": ("bool, default False", "Replace earlier results in `out`."),
    "allow_unconverged": ("bool, default False", "Project from a fit that has not converged."),
    "report": ("bool, default True", "Write `report.html` in `out`."),
    "progress": ("bool, default False", "Show progress bars."),
}
"""Each option's type and meaning, as the verbs' docstrings give them."""

FITTING = ("om", "jobs", "scheduler", "overwrite", "progress")
DIAGNOSING = (*FITTING, "seed", "report")
PROJECTING = tuple(field.name for field in fields(Options))


def takes(names: Sequence[str]) -> Callable[[Callable[..., Result]], Callable[..., Result]]:
    """Callers give these options as keywords, and the verb receives them as one `options`.

    They are added to the parameters in its docstring.
    """

    def decorate(verb: Callable[..., Result]) -> Callable[..., Result]:
        @functools.wraps(verb)
        def with_keywords(*arguments: Any, **keywords: Any) -> Result:
            given = {name: keywords.pop(name) for name in names if name in keywords}
            with no_exit():
                return verb(*arguments, options=Options(**given), **keywords)

        with_keywords.__doc__ = _with_options(inspect.getdoc(verb) or "", names)
        return signed(with_keywords, {name: Options.__annotations__[name] for name in names})

    return decorate


def _with_options(docstring: str, names: Sequence[str]) -> str:
    """They end the section Parameters, which comes just before Returns."""
    before, returns, after = docstring.partition("\n\nReturns\n")
    entries = (f"\n{n} : {kind}\n    {text}" for n, (kind, text) in DESCRIBED.items() if n in names)
    return "".join([before, *entries, returns, after]) if returns else docstring


def signed(function: Any, types: Mapping[str, Any]) -> Any:
    """The function, with a signature that lists these options in place of its own `options`."""
    signature = inspect.signature(function)
    own = [parameter for name, parameter in signature.parameters.items() if name != "options"]
    shared = [
        inspect.Parameter(
            f.name, inspect.Parameter.KEYWORD_ONLY, default=f.default, annotation=kind
        )
        for f in fields(Options)
        if (kind := types.get(f.name))
    ]
    function.__signature__ = signature.replace(parameters=[*own, *shared])
    return function
