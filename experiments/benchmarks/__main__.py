"""Measure speed and memory against a bare NumPy loop, side by side in one run.

    python experiments/benchmarks [SECTION ...] [--repeats N] [--baseline SCRIPT]
                                  [--beside CHECKOUT] [--assessments PATH ...] [--only WORD]

Every figure is that of a whole `mse` command in a new process. Use an idle machine.
"""

import argparse
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import median
from typing import NamedTuple

from measuring import HERE, ROOT, Cost, command, from_cold, script_rate, typical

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
    options: tuple[object, ...] = ()

    def arguments(self, replicates: int, jobs: int = 1) -> list[object]:
        chosen = ["--om", self.om, "--procedure", self.procedures, *self.options]
        return ["run", self.study, *chosen, "--replicates", replicates, "--jobs", jobs]

    def replicate_years(self, replicates: int) -> int:
        return replicates * YEARS * len(self.procedures.split(",")) * len(self.om.split(","))


STANDARD = Work(SOUTH_COAST, "reference", INDEX_RULES, 200_000)
RULES = {
    "five index rules": STANDARD,
    "two constant catches": STANDARD._replace(procedures="constant_330,constant_382"),
    "`replacement_yield`": STANDARD._replace(procedures="replacement_yield"),
    "`surplus_production`": STANDARD._replace(procedures="production", replicates=40_000),
    "`surplus_production`, `estimate_initial_biomass`": STANDARD._replace(
        procedures="production_and_start", replicates=20_000
    ),
    "`hockey_stick` on `catch_at_age`": STANDARD._replace(procedures="refitted", replicates=2000),
    **{
        f"`{name}` alone": Work(HERE / "_agencies.toml", "reference", name, 300_000)
        for name in ("slope", "hockey_stick", "constant_f", "ices_rb", "ices_chr", "ices_rfb")
    },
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
TIMED = """
extends = "study.toml"
years = 20
[procedures]
slope = { rule = "index_slope", max_increase = 0.1, max_decrease = 0.1 }
steep_slope = { rule = "index_slope", gain = 2.0, max_increase = 0.1, max_decrease = 0.1 }
ratio = { rule = "index_ratio", max_increase = 0.1, max_decrease = 0.1 }
refitted = { rule = "hockey_stick", f = { f_msy = 0.7 }, estimator = "catch_at_age" }
"""


def _started(*start: object) -> Callable[[Path], list[Cost]]:
    def costs(checkout: Path) -> list[Cost]:
        with tempfile.TemporaryDirectory() as folder:
            steps = ("init", folder, *start), ("run", Path(folder, "study.toml"))
            return from_cold(*steps, checkout=checkout)

    return costs


def _cold(*arguments: object) -> Callable[[Path], list[Cost]]:
    return lambda checkout: from_cold(arguments, checkout=checkout)


DATA = ROOT / "data" / "south_coast"
FIRST_ANSWERS = {
    "The README's study": _cold("run", HERE.parent / "south_coast.toml"),
    "`init --example tristan` and `run`": _started("--example", "tristan"),
    "`init` and `run` on a catch and an index": _started(
        "--catch", DATA / "catch.csv", "--indices", DATA / "cpue.csv"
    ),
    "One `size_structured` fit": _cold(
        "fit",
        FAMILIES["size_structured"].study,
        "--om",
        FAMILIES["size_structured"].om,
        "--jobs",
        1,
    ),
}


class Benchmark:
    def __init__(self, options: argparse.Namespace) -> None:
        self.repeats, self.baseline, self.only = options.repeats, options.baseline, options.only
        self.other, self.files = options.beside, options.assessments
        self.checkouts = [ROOT, *([self.other.resolve()] if self.other else [])]

    def rules(self) -> Rows:
        yield from self._marginal_costs("Rule, on the South Coast reference model", RULES)

    def families(self) -> Rows:
        yield from self._marginal_costs("Family, under index rules", FAMILIES)

    def assessments(self) -> Rows:
        """Each file in `--assessments`, under index rules, keeping no trajectories."""
        yield from self._imported(
            "Assessment, under index rules", "slope,steep_slope,ratio", 120_000
        )

    def refits(self) -> Rows:
        """The same files, with the catch-at-age model refitted in every year."""
        yield from self._imported("Assessment, with a refit each year", "refitted", 4000)

    def first_answers(self) -> Rows:
        """From an empty cache, in turns with the checkout given as `--beside`."""
        beside = ["Beside: processor (s)", "Ratio", "Range"] * bool(self.other)
        yield ["Nothing cached or compiled", "Seconds", "Processor (s)", *beside]
        for name, costs in FIRST_ANSWERS.items():
            if self.only in name:
                rounds = [[costs(each) for each in self.checkouts] for _ in range(self.repeats)]
                seconds = median(sum(cost.seconds for cost in ours) for ours, *_ in rounds)
                work = [[sum(cost.processor for cost in run) for run in each] for each in rounds]
                times = [f"{median(each):.1f}" for each in zip(*work, strict=True)]
                ratios = _summary([each[0] / each[-1] for each in work], 2)
                yield [name, f"{seconds:.1f}", *times, *ratios * bool(self.other)]

    def procedures(self) -> Rows:
        """Each size is timed once."""
        yield ["Procedures, of 100 replicates", "Seconds", "ms for each extra one"]
        command(*STANDARD.arguments(1))
        before = 0, 0.0
        for count in (10, 250, 500, 1000, 2000):
            lines = [f"p{n} = {{ rule = 'index_slope', gain = {n / count} }}" for n in range(count)]
            with tempfile.TemporaryDirectory() as folder:
                study = Path(folder, "study.toml")
                study.write_text("\n".join([f"extends = '{SOUTH_COAST}'", "[procedures]", *lines]))
                work = Work(study, "reference", ",".join(f"p{n}" for n in range(count)), 100)
                seconds = command(*work.arguments(100)).seconds
            extra = 1000 * (seconds - before[1]) / (count - before[0])
            yield [f"{count:,}", f"{seconds:.1f}", f"{extra:.0f}" if before[0] else ""]
            before = count, seconds

    def fitting(self) -> Rows:
        """After a `check`, which tries the study's rules and so compiles their refits."""
        yield ["One fit", "First time (s)", "Cached (s)"]
        for name, work in FAMILIES.items():
            arguments = ("fit", work.study, "--om", work.om, "--jobs", 1)
            _, cold, warm = from_cold(("check", work.study), arguments, arguments)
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
            ratios = (f"{now / then:.2f}" for now, then in zip(cost[:2], first[:2], strict=True))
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
        yield [
            "South Coast study, fits cached",
            f"{typical(self.repeats, *default).seconds:.1f}",
        ]

    def conditioning(self) -> Rows:
        yield ["South Coast, on every core", "Seconds"]
        command("fit", SOUTH_COAST, "--om", FIVE_MODELS)
        yield ["`mse tune`, fits cached", f"{typical(self.repeats, *TUNE).seconds:.1f}"]
        diagnosed = command("diagnose", SOUTH_COAST, "--om", FIVE_MODELS)
        yield ["`mse diagnose`, five models, fits cached", f"{diagnosed.seconds:.0f}"]

    def billion(self) -> Rows:
        yield ["Replicate-years, with `--trajectories 0 --jobs 1`", "Seconds", "Peak MB"]
        cost = command(*STANDARD.arguments(10_000_000), "--trajectories", 0)
        count = STANDARD.replicate_years(10_000_000)
        yield [f"{count:,}", f"{cost.seconds:.0f}", f"{cost.megabytes:.0f}"]

    def _imported(self, title: str, procedures: str, replicates: int) -> Rows:
        with tempfile.TemporaryDirectory() as folder:
            works = {}
            for file in (file for file in self.files or () if self.only in file.name):
                name = file.name.partition(".")[0]
                command("init", Path(folder, name), "--assessment", file.resolve())
                study = Path(folder, name, "timed.toml")
                study.write_text(TIMED, encoding="utf-8")
                works[name] = Work(study, "base", procedures, replicates, ("--trajectories", 0))
            yield from self._marginal_costs(title, works)

    def _marginal_costs(self, title: str, works: dict[str, Work]) -> Rows:
        """Each round stands between two timings of the baseline, since a machine's speed drifts."""
        beside = ["Beside: its ratio"] * bool(self.other)
        yield [title, "ns per extra replicate-year", "Baseline (ns)", "Ratio", "Range", *beside]
        for name, work in ((n, work) for n, work in works.items() if self.only in n):
            checkouts = [each for each in self.checkouts if _warms_up(work, each)]
            bare, costs = [1e9 / script_rate(self.baseline)], []
            for _ in range(self.repeats):
                costs.append([1e9 * _marginal_seconds(work, checkout=each) for each in checkouts])
                bare.append(1e9 / script_rate(self.baseline))
            ratios, *others = (
                [2 * cost / (bare[n] + bare[n + 1]) for n, cost in enumerate(each)]
                for each in zip(*costs, strict=True)
            )
            times = f"{median(each[0] for each in costs):,.0f}", f"{median(bare):.0f}"
            theirs = [f"{median(each):.1f}" for each in others] or [""] * len(beside)
            yield [name, *times, *_summary(ratios, 1), *theirs]


def _warms_up(work: Work, checkout: Path) -> bool:
    """Fill the cache. Another checkout may lack the rule or the family."""
    try:
        command(*work.arguments(1), "--no-report", checkout=checkout)
    except RuntimeError:
        if checkout == ROOT:
            raise
        return False
    return True


def _summary(ratios: list[float], places: int) -> list[str]:
    return [f"{median(ratios):.{places}f}", f"{min(ratios):.{places}f} to {max(ratios):.{places}f}"]


def _marginal_seconds(work: Work, jobs: int = 1, copies: int = 1, checkout: Path = ROOT) -> float:
    """For each replicate-year that the larger run has over the smaller."""
    few, many = work.replicates // 10, work.replicates
    small, large = (
        command(*work.arguments(n, jobs), copies=copies, checkout=checkout).seconds
        for n in (few, many)
    )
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
    parser.add_argument("--beside", type=Path, help="another checkout, to time in turns with this")
    parser.add_argument("--assessments", type=Path, nargs="+", help="accepted assessments")
    parser.add_argument("--only", default="", help="only the rows whose names hold this")
    options = parser.parse_args()
    if unknown := set(options.sections) - set(sections):
        parser.error(f"no such section: {', '.join(sorted(unknown))}")
    benchmark = Benchmark(options)
    for section in options.sections or sections:
        for number, row in enumerate(getattr(benchmark, section)()):
            print(f"| {' | '.join(row)} |" + f"\n{'|---' * len(row)}|" * (number == 0), flush=True)
        print()


if __name__ == "__main__":
    main()
