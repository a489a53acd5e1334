"""`mse fit`."""

from typing import Any

import mse
from mse._analyses.common.options import FITTING
from mse._cli._display import number, print_table, title_of
from mse._cli._options import OUT, Out, StudyFile, flags

SHOWN = ["K", "h", "M", "r", "spawning_biomass", "depletion", "msy", "replacement_yield"]


@flags(FITTING)
def command(
    study: StudyFile,
    out: Out = OUT,
    **options: Any,
) -> None:
    """Fit the operating models, and write fits.csv."""
    loaded = mse.load_study(study)
    fits = mse.fit(loaded, out, progress=True, **options)
    shown = [name for name in SHOWN if name in set(fits.quantity)]
    rows = []
    for name, table in fits.groupby("om", sort=False):
        found = table.set_index("quantity")
        cells = [_with_error(*pair) for pair in found.reindex(shown)[["estimate", "se"]].to_numpy()]
        rows.append([name, *cells, "yes" if found.estimate["converged"] else "NO"])
    headings = ["operating model", *(name.replace("_", " ") for name in shown), "converged"]
    print_table(f"{title_of(loaded)}: estimates (standard errors)", headings, rows)
    _print_posteriors(fits)
    print(f"\nWrote {out / 'fits.csv'}")


def _print_posteriors(fits: Any) -> None:
    rows = []
    for name, table in fits.groupby("om", sort=False):
        found = table.set_index("quantity").estimate
        if "posterior_r_hat" in found:
            levels = [f"posterior_{level}_depletion" for level in ("q05", "median", "q95")]
            size = min(found.posterior_ess_bulk, found.posterior_ess_tail)
            quality = f"{found.posterior_r_hat:.3f} {size:,.0f} {found.posterior_divergences:.0f}"
            rows.append([name, *map(number, found.reindex(levels)), *quality.split()])
    if rows:
        headings = ["depletion: 5%", "50%", "95%", "worst R-hat", "least ESS", "divergences"]
        print_table(
            "Posteriors, saved as posterior_<model>.nc", ["operating model", *headings], rows
        )


def _with_error(estimate: float, error: float) -> str:
    return number(estimate) + (f" ({number(error)})" if error > 0 else "")
