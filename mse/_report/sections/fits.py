"""The fits: what each operating model estimates, and how well it follows the data."""

from typing import Any

from mse._report.stored import Stored
from mse.figures._fits import fits_chart, fitted_models

QUANTITIES = {
    "K": ("Unfished biomass, K ({catch})", ""),
    "spawning_biomass": ("Biomass today ({catch})", ""),
    "depletion": ("Today, share of unfished", "share"),
    "msy": ("MSY ({catch})", ""),
    "replacement_yield": ("Replacement yield ({catch})", ""),
    "h": ("Steepness", ""),
    "M": ("Natural mortality (per year)", ""),
    "r": ("Growth rate, r (per year)", ""),
}
"""The headings and units of the quantities that a manager asks about; `fits.csv` has them all."""


def content(stored: Stored) -> dict[str, Any]:
    run = stored.run
    assert run is not None
    sharing: dict[str, list[str]] = {}
    for om, first in run.table("fit_of").items():
        sharing.setdefault(first, []).append(om)
    fits = run.fits[run.fits.quantity.isin(QUANTITIES)]
    views: dict[tuple[str, ...], list[str]] = {}
    for view in stored.views:
        views.setdefault(fitted_models(run, view), []).append(view.name)
    return {
        "charts": [(names, fits_chart(run, models)) for models, names in views.items()],
        "sharing": sharing,
        "columns": {
            name: (heading.format(catch=stored.study["units"]), units)
            for name, (heading, units) in QUANTITIES.items()
            if (fits.quantity == name).any()
        },
        "estimates": {(row.om, row.quantity): row for row in fits.itertuples()},
        "posterior": {
            (row.om, row.quantity.removeprefix("posterior_")): row.estimate
            for row in run.fits[run.fits.quantity.str.startswith("posterior_")].itertuples()
        },
        "remarks": run.table("fit_remarks"),
        "rejected": run.summary.rejected_share.to_series(),
    }
