"""Every yearly variable of a projection. The loop, `Outcome` and the results file follow this."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mse._study.operating_model import OperatingModel
from mse.modelling import Future, Year


class Output(NamedTuple):
    """of_truth  how a `Year` gives it, if it needs nothing else
    by        "series", "fleet" or "area", if it has parts
    stored    its path in the results file, if it is not its name; empty if it is not stored
    past      whether the history has it too
    only_if   what a study must have for it to be made: "dynamic" statistics, or an "assessment"
    """

    long_name: str
    units: str
    of_truth: Callable[[Year], Any] | None = None
    by: str | None = None
    stored: str | None = None
    past: bool = True
    dtype: str = "<f8"
    only_if: str = ""

    @property
    def is_plain(self) -> bool:
        """Whether every projection has it, by year and replicate."""
        return not (self.by or self.only_if)


def _all_catch(year: Year) -> Any:
    return year.catch if year.other_catch is None else year.catch + year.other_catch


def _of_assessments(name: str, long_name: str, units: str, dtype: str = "<f8") -> dict[str, Output]:
    stored = f"assessments/{name}"
    return {stored: Output(long_name, units, None, None, stored, False, dtype, "assessment")}


OUTPUTS = {
    "spawning_biomass": Output(
        "Spawning biomass at the start of the year", "{catch}", lambda year: year.spawning_biomass
    ),
    "depletion": Output("Spawning biomass over its unfished level", "1"),
    "tac": Output("Total allowable catch", "{catch}"),
    "catch": Output("Catch landed, reported or not", "{catch}", _all_catch),
    "harvest_rate": Output(
        "Share taken of the most vulnerable animals", "1", lambda year: year.harvest_rate
    ),
    "recruitment": Output("Recruits", "{recruits}", lambda year: year.recruitment),
    "observed_index": Output(
        "Index of abundance, as observed", "units of each series", by="series"
    ),
    "unreported_catch": Output("The part of the catch that is not reported", "{catch}", past=False),
    "shortfall": Output("Catch that was sought but could not be taken", "{catch}", past=False),
    "rule_failed": Output(
        "Whether the rule failed, so that the last TAC was kept", "1", past=False, dtype="i1"
    ),
    "dynamic_unfished_biomass": Output(
        "Spawning biomass had no one ever fished", "{catch}", only_if="dynamic"
    ),
    "dynamic_depletion": Output(
        "Spawning biomass over that with no fishing", "1", only_if="dynamic"
    ),
    "reported_catch": Output("The catch that rules see", "{catch}", stored=""),
    "abundance": Output("What the first index is proportional to", "1", past=False),
    "fleet_catch": Output(
        "Catch of each fleet", "{catch}", lambda year: year.fleet_catch, "fleet", "fleets/catch"
    ),
    "area_biomass": Output(
        "Spawning biomass in each area",
        "{catch}",
        lambda year: year.area_biomass,
        "area",
        "areas/spawning_biomass",
    ),
    **_of_assessments("spawning_biomass", "Spawning biomass, as assessed for its TAC", "{catch}"),
    **_of_assessments("converged", "1 if that assessment converged, and 0 if not", "1", "<f4"),
    **_of_assessments("hindsight", "Spawning biomass, as the last assessment has it", "{catch}"),
}
WHOLE = {"fleet_catch": "catch", "area_biomass": "spawning_biomass"}
"""What the parts add up to."""


def parts_of(om: OperatingModel) -> dict[str, tuple[str, ...]]:
    """The names along each dimension that a variable may be `by`."""
    model = om.model
    return {
        "series": tuple(model.data.indices),
        "fleet": model.fleets() or ("all",),
        "area": tuple(om.future().area_shares()) or model.areas() or ("all",),
    }


def in_areas(years: Year, future: Future) -> Year:
    """Past years, shared among any areas that the future splits the stock into."""
    if not (shares := future.area_shares()):
        return years
    by_area = np.array([*shares.values()])[:, None] * years.spawning_biomass[:, None]
    return years._replace(area_biomass=by_area)


def of_truth(year: Year) -> dict[str, Any]:
    """The outputs that one year gives, or a stack of years. A lone fleet or area has no parts."""
    found = {name: each.of_truth(year) for name, each in OUTPUTS.items() if each.of_truth}
    return {name: values for name, values in found.items() if values is not None}
