"""The statistics of a study: the standard ones, those of installed packages, and its own."""

from pathlib import Path

from mse._base.errors import InputError
from mse._base.plugins import Plugin, find, installed
from mse._base.problems import Problems
from mse._simulation.statistics import standard
from mse._simulation.statistics.defined import defined
from mse._simulation.statistics.statistic import Statistic
from mse._study.statistics import StatisticsSettings

GROUP = "mse.statistics"
RESERVED = ("om", "procedure", "replicate", "year", "draw", "incidents")


def find_statistics(
    settings: StatisticsSettings, folder: Path, problems: Problems
) -> dict[str, Plugin]:
    found = {
        name: Plugin(name, f"{standard.__name__}:{name}")
        for name, value in vars(standard).items()
        if isinstance(value, Statistic)
        and (name not in standard.ONLY_WITH or getattr(settings, standard.ONLY_WITH[name]))
    }
    for reference in [*sorted(installed(GROUP)), *settings.extra]:
        with problems.at("statistics", "extra"):
            plugin = find(reference, GROUP, folder)
            name = plugin.name.rpartition(":")[2]
            if not isinstance(plugin.load(), Statistic):
                raise InputError(f"'{plugin.name}' needs the @mse.statistic(...) decorator.")
            found[_free(name, found)] = plugin
    for name, definition in settings.define.items():
        with problems.at("statistics", "define", name):
            found[_free(name, found)] = Plugin(name, given=defined(definition))
    return found


def _free(name: str, found: dict[str, Plugin]) -> str:
    if name in found or name in RESERVED:
        raise InputError(f"the name '{name}' is taken. Choose another.")
    if not name.isidentifier():
        raise InputError(f"'{name}' cannot name a statistic: use letters, digits and _.")
    return name
