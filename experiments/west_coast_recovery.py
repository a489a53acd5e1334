"""Fit the West Coast model to simulated data, and compare its biomass with the truth.

    python experiments/west_coast_recovery.py [--cases exact penalty 1910 1 2] [--figure FILE]

`exact` is data with no error. `penalty` is the same with the Beverton-Holt penalty on, and a truth
that lies on that curve. A number is the seed of a noisy sample; 1910 gives the committed data.
Every fit starts from the family's default values, which know nothing of the truth.
"""

import argparse
import time
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from threadpoolctl import threadpool_limits
from west_coast_simulate import (
    MODEL,
    SEED,
    TRUTH,
    YEARS,
    Truth,
    build,
    expected,
    sampled,
    true_values,
)

from mse._conditioning.fitting.fit import Fit, fit_model
from mse.modelling import Array, Values
from mse.modelling._built import BuiltModel
from operating_models.parts.recruitment import BevertonHolt
from operating_models.size_structured import SizeStructured

STEEPNESS, MATURE_SIZE = 0.8, 65
PENALTY = {"steepness": STEEPNESS, "mature_size": MATURE_SIZE, "years": [1920, 1995]}


def biomass(model: SizeStructured, values: Values) -> Array:
    """(year, replicate), from 75 mm."""
    return model.reconstruct(values, None).years.spawning_biomass


def on_the_curve() -> Truth:
    """The usual truth, with the penalised knots moved onto the Beverton-Holt curve."""
    model, truth = build(expected()), dict(TRUTH)
    eggs_each = model.mass * model.settings.sizes.cells(MATURE_SIZE, ("female",))
    knots = [year for year in model.settings.recruitment.knots if 1920 <= year <= 1995]
    for _ in range(20):
        eggs = (eggs_each @ model.reconstruct(true_values(model, truth), None).detail)[:, 0]
        curve = BevertonHolt.from_steepness(eggs[0], truth["R0"], STEEPNESS)
        truth |= {f"R{year}": curve.recruits(eggs[year - YEARS[0]]) for year in knots}
    return truth


def prepare(case: str) -> tuple[SizeStructured, Truth]:
    if case == "penalty":
        truth = on_the_curve()
        recruitment = MODEL["recruitment"] | {"stock_recruit": PENALTY}
        return build(expected(truth), recruitment=recruitment), truth
    return build(expected() if case == "exact" else sampled(int(case))), TRUTH


def trajectories(model: SizeStructured, fit: Fit, truth: Truth) -> pd.DataFrame:
    """By year: the biomass, and the standard error of its estimate by the delta method."""
    parameters, step = BuiltModel.of(model).parameters, 1e-4
    scale = 1 + np.abs(fit.mode)
    variances, axes = np.linalg.eigh(fit.covariance / np.outer(scale, scale))
    moves = step * scale[:, None] * axes * np.sqrt(variances.clip(0))
    vectors = np.column_stack([parameters.start, fit.mode, fit.mode[:, None] + moves])
    start, estimate, *moved = biomass(model, parameters.values(vectors)).T
    columns = {
        "truth": biomass(model, true_values(model, truth))[:, 0],
        "start": start,
        "estimate": estimate,
        "se": np.linalg.norm(moved - estimate, axis=0) / step,
    }
    return pd.DataFrame(columns, YEARS)


def summary(found: pd.DataFrame) -> dict[str, float]:
    error = found.estimate - found.truth
    return {
        "start_error_2008_%": 100 * (found.start / found.truth - 1).iloc[-1],
        "worst_error_%": 100 * (error / found.truth).abs().max(),
        "error_2008_%": 100 * (error / found.truth).iloc[-1],
        "error_2008_in_se": (error / found.se).iloc[-1],
        "years_in_95%_interval": (error.abs() <= 1.96 * found.se).sum(),
    }


def plot(cases: dict[str, pd.DataFrame]) -> Figure:
    figure = Figure(figsize=(8, 0.6 + 2.2 * len(cases)), layout="constrained")
    panels = figure.subplots(len(cases), sharex=True, squeeze=False)[:, 0]
    for axes, (case, found) in zip(panels, cases.items(), strict=True):
        ratio, margin = found.estimate / found.truth, 1.96 * found.se / found.truth
        axes.fill_between(YEARS, ratio - margin, ratio + margin, alpha=0.25, label="95% interval")
        axes.plot(YEARS, ratio, label="estimate")
        axes.axhline(1, color="black", linewidth=0.8)
        axes.set(title=f"seed {case}" if case.isdigit() else case, ylabel="Estimate / truth")
    panels[0].legend(frameon=False)
    figure.suptitle("Biomass from 75 mm, fitted to simulated data")
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description="Recover the simulated West Coast biomass.")
    parser.add_argument("--cases", nargs="+", default=["exact", "penalty", str(SEED)])
    parser.add_argument("--figure", type=Path, help="a new image file")
    options = parser.parse_args()
    if unknown := [c for c in options.cases if c not in ("exact", "penalty") and not c.isdigit()]:
        parser.error(f"'{unknown[0]}' is not exact, penalty or a seed.")
    if options.figure and options.figure.exists():
        parser.error(f"{options.figure} already exists.")
    cases = {}
    for case in options.cases:
        model, truth = prepare(case)
        began = time.process_time()
        with threadpool_limits(1):
            fit = fit_model(BuiltModel.of(model))
        seconds = time.process_time() - began
        cases[case] = trajectories(model, fit, truth)
        figures = summary(cases[case]) | {"cpu_seconds": seconds}
        listed = ", ".join(f"{name} {value:.3g}" for name, value in figures.items())
        print(f"{case} (simulated): {fit.problem or 'converged'}, {listed}", flush=True)
    if options.figure:
        plot(cases).savefig(options.figure, dpi=120)


if __name__ == "__main__":
    main()
