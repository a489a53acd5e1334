"""How a scenario shares the TAC among the fleets, and the limits that they then fish under."""

from collections.abc import Mapping

import numpy as np

from mse.modelling import InputError, suggestion
from operating_models.size_structured.settings import SizeSettings
from operating_models.size_structured.sizes import Floats


def shares_of_tac(
    settings: SizeSettings, given: Mapping[str, float] | None, catches: Floats
) -> Floats:
    """By fleet: those given, or else those of the latest (year, fleet) `catches` under the TAC."""
    if given is None:
        reported = catches * np.isin(list(settings.fleets), settings.reported_fleets)
        shares = reported[reported.any(axis=1)][-1]
    else:
        _require_reported("fleet_shares", given, settings)
        shares = np.array([given.get(name, 0.0) for name in settings.fleets])
    return shares / shares.sum()


def legal_cells(
    settings: SizeSettings, last_year: int, size_limit: float | Mapping[str, float] | None
) -> Floats:
    """(fleet, cell) under the last limits in force, with their sizes changed to `size_limit`."""
    if not isinstance(size_limit, Mapping):
        size_limit = (
            {} if size_limit is None else dict.fromkeys(settings.reported_fleets, size_limit)
        )
    _require_reported("size_limit", size_limit, settings)
    if max(size_limit.values(), default=0) > settings.sizes.last:
        raise InputError(f"size_limit: it is above the last class ({settings.sizes.last:g}).")
    limits = [f.limit(last_year).resized(size_limit.get(n)) for n, f in settings.fleets.items()]
    return np.array([limit.legal(settings.sizes) for limit in limits])


def _require_reported(key: str, by_fleet: Mapping[str, float], settings: SizeSettings) -> None:
    for name in by_fleet:
        if name not in settings.reported_fleets:
            hint = suggestion(name, settings.reported_fleets)
            raise InputError(f"{key}.{name}: there is no such fleet under the TAC. {hint}")
