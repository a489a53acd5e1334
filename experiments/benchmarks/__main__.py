"""Measure speed and memory against a bare NumPy loop, side by side in one run.

    python experiments/benchmarks [SECTION ...] [--repeats N] [--baseline SCRIPT]

Every figure is that of a whole `mse` command in a new process. Use an idle machine.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from typing import NamedTuple

from measuring import HERE, command, script_rate, typical

SOUTH_COAST = HERE / "_south_coast.toml"
INDEX_RULES = "slope,steep_slope,ratio,target,plateau"
FIVE_MODELS = "reference,effort_saturation,age_downweighted,selectivity_maram,selectivity_olrac"
TUNE = (
    *(
        "tune",
        SOUTH_COAST,
        "--procedure",
        "target",
        "--parameter",
        "target",
        "--bounds",
        0.05,
        0.25,
    ),
    *("--statistic", "median_biomass_ratio", "--target", 1.2),
)
YEARS = 20

Rows = Iterator[list[str]]


class Work(NamedTuple):
    """`replicates` is the larger of the two sizes that are compared; the smaller is a tenth."""

    study: Path
    om: str
    procedures: str
    replicates: int

    def arguments(self, replicates: int, jobs: int = 1) -> list[object]:
        chosen = ["--om", self.om, "--procedure", self.procedures]
        return ["run", self.study, *chosen, "--replicates", replicates, "--jobs", jobs]

    def replicate_years(self, replicates: int) -> int:
        return replicates * YEARS * len(self.procedures.split(",")) * len(self.om.split(","))


STANDARD = Work(SOUTH_COAST, "reference", INDEX_RULES, 200_000)
RULES = {
    "five index rules": STANDARD,
    "two constant catches": STANDARD._replace(procedures="constant_330,constant_382"),
    "`replacement_yield`": STANDARD._replace(procedures="replacement_yield"),
    "`surplus_production`": STANDARD._replace(procedures="production", replicates=20_000),
}
ISLAND_RULES = "current_tac,index_slope,index_ratio,index_target,index_plateau"
FAMILIES = {
    "aspm": STANDARD,
    "age_length": Work(HERE.parent / "tristan.toml", "low_m.mid_f.pivoted", ISLAND_RULES, 200_000),
    "size_structured": Work(
        HERE.parent / "west_coast.toml", "best.stays_low.median", "constant_1500,slope", 100_000
    ),
    "surplus_production": STANDARD._replace(om="production_model"),
    "replacement_yield": STANDARD._replace(om="constant_production"),
}


class Benchmark:
    def __init__(self, repeats: int, baseline: Path) -> None:
        self.repeats, self.baseline = repeats, baseline

    def rules(self) -> Rows:
        yield from self._marginal_costs("Rule, on the South Coast reference model", RULES)

    def families(self) -> Rows:
        yield from self._marginal_costs("Family, under index rules", FAMILIES)

    def fitting(self) -> Rows:
        yield ["One fit", "Nothing cached (s)", "Cached (s)"]
        for name, work in FAMILIES.items():
            arguments = ("fit", work.study, "--om", work.om, "--jobs", 1)
            cold, warm = command(*arguments, cold=True), command(*arguments)
            yield [name, f"{cold.seconds:.1f}", f"{warm.seconds:.1f}"]

    def growth(self) -> Rows:
        yield [
            "Models x replicates, five index rules",
            "Seconds",
            "Peak MB",
            "Time ratio",
            "Memory ratio",
        ]
        five = STANDARD._replace(om=FIVE_MODELS)
        command(*five.arguments(1))
        first = None
        for work, replicates in [(STANDARD, 20_000), (STANDARD, 200_000), (five, 20_000)]:
            cost = typical(self.repeats, *work.arguments(replicates))
            first = first or cost
            ratios = (f"{now / then:.2f}" for now, then in zip(cost, first, strict=True))
            size = f"{len(work.om.split(','))} x {replicates:,}"
            yield [size, f"{cost.seconds:.1f}", f"{cost.megabytes:.0f}", *ratios]

    def jobs(self) -> Rows:
        yield ["Processes, five index rules", "Extra replicate-years a second", "Speed-up"]
        ways = {"`--jobs 1`": (1, 1), "`--jobs 2`": (2, 1), "two independent runs": (1, 2)}
        work = STANDARD._replace(replicates=300_000)
        command(*work.arguments(1))
        rounds = [
            [copies / _marginal_seconds(work, jobs, copies) for jobs, copies in ways.values()]
            for _ in range(self.repeats)
        ]
        for way, name in enumerate(ways):
            rate = median(rates[way] for rates in rounds)
            speed_up = median(rates[way] / rates[0] for rates in rounds)
            yield [name, f"{rate:,.0f}", f"{speed_up:.2f}"]

    def commands(self) -> Rows:
        yield ["Command, on every core", "Seconds"]
        command("fit", SOUTH_COAST, "--om", FIVE_MODELS)
        default = ("run", HERE.parent / "south_coast.toml")
        yield ["`mse --help`", f"{typical(5, '--help').seconds:.2f}"]
        yield ["South Coast study, nothing cached", f"{command(*default, cold=True).seconds:.0f}"]
        yield [
            "South Coast study, fits cached",
            f"{typical(self.repeats, *default).seconds:.1f}",
        ]

    def conditioning(self) -> Rows:
        yield ["South Coast, on every core", "Seconds"]
        command("fit", SOUTH_COAST, "--om", FIVE_MODELS)
        yield ["`mse tune`, fits cached", f"{typical(self.repeats, *TUNE).seconds:.1f}"]
        posterior = command("fit", SOUTH_COAST, "--om", "posterior", cold=True)
        yield ["The reference posterior, nothing cached", f"{posterior.seconds:.0f}"]
        diagnosed = command("diagnose", SOUTH_COAST, "--om", FIVE_MODELS)
        yield ["`mse diagnose`, five models, fits cached", f"{diagnosed.seconds:.0f}"]

    def billion(self) -> Rows:
        yield ["Replicate-years, with `--trajectories 0 --jobs 1`", "Seconds", "Peak MB"]
        cost = command(*STANDARD.arguments(10_000_000), "--trajectories", 0)
        count = STANDARD.replicate_years(10_000_000)
        yield [f"{count:,}", f"{cost.seconds:.0f}", f"{cost.megabytes:.0f}"]

    def _marginal_costs(self, title: str, works: dict[str, Work]) -> Rows:
        """Each round stands between two timings of the baseline, since a machine's speed drifts."""
        yield [title, "ns per extra replicate-year", "Baseline (ns)", "Ratio", "Range"]
        for name, work in works.items():
            command(*work.arguments(1), "--no-report")  # Fills the cache.
            bare, costs = [1e9 / script_rate(self.baseline)], []
            for _ in range(self.repeats):
                costs.append(1e9 * _marginal_seconds(work))
                bare.append(1e9 / script_rate(self.baseline))
            ratios = [2 * cost / (bare[n] + bare[n + 1]) for n, cost in enumerate(costs)]
            times = f"{median(costs):,.0f}", f"{median(bare):.0f}"
            yield [name, *times, f"{median(ratios):.1f}", f"{min(ratios):.1f} to {max(ratios):.1f}"]


def _marginal_seconds(work: Work, jobs: int = 1, copies: int = 1) -> float:
    """For each replicate-year that the larger run has over the smaller."""
    few, many = work.replicates // 10, work.replicates
    small, large = (command(*work.arguments(n, jobs), copies=copies).seconds for n in (few, many))
    return (large - small) / work.replicate_years(many - few)


def main() -> None:
    sections = [name for name in vars(Benchmark) if not name.startswith("_")]
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sections", nargs="*", help=f"of {', '.join(sections)}; default: all")
    parser.add_argument(
        "--repeats", type=int, default=3, help="each figure is the median of so many"
    )
    parser.add_argument(
        "--baseline", type=Path, default=HERE / "baseline.py", help="a script that defines rate()"
    )
    options = parser.parse_args()
    if unknown := set(options.sections) - set(sections):
        parser.error(f"no such section: {', '.join(sorted(unknown))}")
    benchmark = Benchmark(options.repeats, options.baseline)
    for section in options.sections or sections:
        for number, row in enumerate(getattr(benchmark, section)()):
            print(f"| {' | '.join(row)} |" + f"\n{'|---' * len(row)}|" * (number == 0), flush=True)
        print()


if __name__ == "__main__":
    main()
