"""Read a Stock Synthesis report, from version 3.24 on."""

import re

import numpy as np

from mse._tables.assessments.estimates import Estimates
from mse._tables.assessments.folding import RECENT, Folded
from mse._tables.assessments.record import AcceptedAssessment, Conditions, Floats, ratio
from mse._tables.assessments.report_text import Report, number
from mse._tables.assessments.surveys import read_surveys
from mse._tables.log import Log

VERSION = re.compile(r"(?:#|SS-)V(\d\.\d\d[.\d]*[A-Za-z]?)")


def is_synthesis(opening: str) -> bool:
    """Whether a file that starts so is from Stock Synthesis."""
    return bool(VERSION.match(opening.lstrip()) or re.search("Stock.Synthesis.by", opening))


def read_synthesis(text: str, log: Log) -> AcceptedAssessment:
    report, version = Report(text, log), _version(text, log)
    stock = Folded(report)
    estimates = Estimates(report, stock)
    years, first, left_out = stock.years, stock.first_age, estimates.left_out()
    spawners = estimates.by_year("spawnbio", years)
    if not (spawners > 0).all():
        log.stop("SPAWN_RECRUIT lacks a spawning biomass above zero for some years.")
    dead, landed = (stock.by_fleet(key, years).sum(axis=1) for key in ("dead(b)", "retain(b)"))
    stated = estimates.stated()
    past, benchmark, split_is_known = _conditions(stock, estimates, spawners, dead, landed)
    indices, surveys = read_surveys(stock, past, spawners, left_out)
    usable = "msy" in stated and benchmark.fecundity.any() and benchmark.fishing.any()
    if abs(stated.get("K", np.nan) / estimates.value("ssb_virgin") - 1) > 0.02:
        log.note(
            "Biology changes over time. K and the stock-recruit curve are those of the file's "
            "benchmarks, not of its virgin stock."
        )
    return AcceptedAssessment(
        log.file,
        f"Stock Synthesis {version}",
        years,
        np.arange(first, stock.numbers.shape[-1]),
        _fleet_names(stock),
        stock.numbers[..., first:, None],
        past,
        spawners[:, None],
        dead,
        landed,
        pope=stock.pope,
        benchmark=benchmark if usable else None,
        benchmark_shares=None if split_is_known else estimates.catch_shares_at_msy(),
        stated=stated,
        curve=estimates.curve(left_out),
        errors=estimates.errors(),
        forecast=estimates.forecast(),
        f_ages=estimates.f_ages(),
        indices=indices,
        surveys=surveys,
        lengths=_lengths(stock, past.fishing[-RECENT:, ..., 0].sum(axis=0)),
        left_out=tuple(left_out),
        folded=_folded(stock),
        warnings=tuple(estimates.warnings()),
    )


def _version(text: str, log: Log) -> str:
    match = VERSION.search(text[:2000])
    version = match[1] if match else ""
    if version and version[:4] < "3.24":
        log.stop(f"is from Stock Synthesis {version}. Versions from 3.24 on can be read.")
    if not re.search(r"^Convergence_Level|^ *DEFINITIONS|^ *TIME_SERIES", text, re.MULTILINE):
        log.stop("is from Stock Synthesis, but is cut short or is not its Report.sso.")
    if text.rpartition("\n")[2].strip() and "\nDynamic_Bzero" not in text:  # Its last table.
        log.stop("is cut short: it ends in the middle of a line. Copy it again.")
    return version


def _conditions(
    stock: Folded, estimates: Estimates, spawners: Floats, dead: Floats, landed: Floats
) -> tuple[Conditions, Conditions, bool]:
    """Each year's, the benchmark's, and whether the report has the benchmark's F by fleet."""
    years, fleets, areas = stock.years, stock.fleets, stock.fleet_areas
    benchmark_year = years[:1] - 3
    mortality, benchmark_mortality = stock.mortality()
    fishing = stock.fishing(mortality)
    effort, duration = stock.effort, 1.0 if stock.pope else stock.durations[:, None]
    selected, usual_weight = stock.selected(years, fleets, areas, effort)
    caught = stock.of_sex @ stock.caught.sum(axis=1)
    mass = (stock.caught * np.nan_to_num(stock.factor("bodywt", years, fleets))).sum(axis=1)
    weight = ratio(stock.of_sex @ mass, caught, usual_weight)
    if not weight.any():
        stock.report.log.stop("AGE_SELEX lacks the rows 'Asel2' or 'bodywt'.")

    stated = (np.nan_to_num(stock.factor(key, benchmark_year, fleets)) for key in ("F", "Asel2"))
    at_benchmark = ratio(*(rows.max(axis=(3, 4)) for rows in stated)) * duration
    recent = effort[effort.any(axis=(1, 2))][-RECENT:].sum(axis=0, keepdims=True)
    split = at_benchmark if at_benchmark.any() else recent
    future, future_weight = (a[0] for a in stock.selected(benchmark_year, fleets, areas, split))

    dead_share, landed_share = np.ones((2, *weight.shape))
    like = np.full(len(fleets), -1)
    handled = stock.by_fleet("sel(b)", years).sum(axis=1)
    for f in np.flatnonzero((handled > landed * (1 + 1e-4)).any(axis=0)).tolist():
        for share, total, rows in (
            (dead_share, dead, "dead*wt"),
            (landed_share, landed, "sel*ret*wt"),
        ):
            shape = _share_of_weight(stock, rows, f)
            implied = (caught[:, f] * weight[:, f] * shape).sum(axis=(1, 2))
            share[:, f] = shape * ratio(total[:, f], implied, 1.0)[:, None, None]
        like[f] = _most_like(selected[:, f], future[f])
        future[f] *= ratio(fishing[like[f], f], selected[like[f], f], 1.0)

    if stock.seasons.size > 1 and years.size > 1:
        on_f, on_weight = stock.over_the_seasons(mortality, fishing)
        fishing, weight = fishing * on_f, weight * on_weight
        # The benchmark's fishing is put on the same yearly footing as the latest years'.
        mass, killed, met, usual = (
            array[-RECENT - 1 :].mean(axis=0)
            for array in (fishing * weight, fishing, selected, usual_weight)
        )
        future_weight *= ratio(mass, killed * usual, 1.0)
        future[like < 0] *= ratio(killed, met, 1.0)[like < 0]

    season, timing, females = _spawning(stock, estimates, spawners, mortality + fishing.sum(axis=1))
    fecundity, future_fecundity = (
        females * stock.fecundity(each, season) for each in (years, benchmark_year)
    )
    before, each_fleet = np.full(mortality.shape, timing), (like, np.arange(len(fleets)))
    past = mortality, fecundity, before, before, fishing, weight * dead_share, weight * landed_share
    benchmark = (
        *(benchmark_mortality, future_fecundity[0], before[0], before[0], future),
        *(future_weight * share[each_fleet] for share in (dead_share, landed_share)),
    )
    first = stock.first_age
    return (
        Conditions(*(array[..., first:, None] for array in past)),
        Conditions(*(array[..., first:, None] for array in benchmark)),
        bool(at_benchmark.any()) or len(fleets) == 1,
    )


def _share_of_weight(stock: Folded, name: str, fleet: int) -> Floats:
    """Dead or landed mass for each animal killed, over `bodywt`, which the forecast's rows give."""
    year, one = (
        np.unique(stock.selex.where("factor", name).numbers("yr"))[-1:],
        stock.fleets[[fleet]],
    )
    if not year.size:
        return np.ones(stock.numbers.shape[1:])
    mass, killed, weight = (
        np.nan_to_num(stock.factor(key, year, one)[0, :, 0])
        for key in (name, "dead_nums", "bodywt")
    )
    return ratio(stock.of_sex @ mass.sum(axis=0), stock.of_sex @ (killed * weight).sum(axis=0), 1.0)


def _most_like(selected: Floats, benchmark: Floats) -> int:
    """The latest fished year with the benchmark's selectivity, whose discarding stands for its."""
    peaks = selected.max(axis=(1, 2), keepdims=True)
    gaps = np.abs(ratio(selected, peaks, 9.0) - ratio(benchmark, benchmark.max())).max(axis=(1, 2))
    return int(np.flatnonzero(gaps <= gaps.min() + 1e-3)[-1])


def _spawning(
    stock: Folded, estimates: Estimates, spawners: Floats, mortality: Floats
) -> tuple[int, float, float]:
    """The season and time of year of spawning, and any share of a one-sex stock that counts."""
    rows = stock.series.where("era", "TIME")
    seasons = rows.numbers("seas")[rows.numbers("spawnbio") > 0]
    season = int(np.searchsorted(stock.seasons, seasons[0])) if seasons.size else 0
    month = number(stock.report.find(r"^Spawn_month: *(\S+)") or "")
    start = stock.durations[:season].sum()
    times = (
        [(month - 1) / 12] if month >= 1 else start + np.arange(24) / 24 * stock.durations[season]
    )
    female = estimates.parameters.get("fracfemale_gp_1", (1.0, 0.0))[0]
    output = stock.numbers * stock.fecundity(stock.years, season)

    def miss(choice: tuple[float, float]) -> float:
        ours = choice[1] * (output * np.exp(-choice[0] * mortality)).sum(axis=(1, 2))
        return float(np.abs(ours / spawners - 1).mean())

    shares = (1.0, female) if len(stock.of_sex) == 1 else (1.0,)
    return season, *min(((float(time), share) for time in times for share in shares), key=miss)


def _fleet_names(stock: Folded) -> tuple[str, ...]:
    table = stock.report.optional("CATCH", "fleet", "fleet_name")
    named = (
        dict(zip(table.numbers("fleet"), table.words("fleet_name"), strict=True)) if table else {}
    )
    names = [str(named.get(fleet, f"fleet_{fleet:.0f}")) for fleet in stock.fleets]
    return tuple(
        name if names.count(name) == 1 else f"{name}_{fleet:.0f}"
        for name, fleet in zip(names, stock.fleets, strict=True)
    )


def _lengths(stock: Folded, fishing: Floats) -> tuple[Floats, Floats] | None:
    """None if weights are read from a table, for the file's growth curve may then be a dummy."""
    table = stock.report.optional("Biology_at_age_in_endyr", "len_mid", "sd_mid")
    empirical = stock.report.find(r"^(Empirical_wt_at_age\S* 1|MEAN_BODY_WT.*wtatage)")
    if table is None or not table.rows or empirical:
        return None
    axes = {"sex": np.unique(stock.sex), "age": np.arange(stock.first_age, stock.numbers.shape[-1])}
    mean, sd = (table.dense(table.numbers(key), **axes) for key in ("len_mid", "sd_mid"))
    if all(f"len:_{fleet:.0f}" in table.header for fleet in stock.fleets):
        selected = np.array(
            [table.dense(table.numbers(f"len:_{f:.0f}"), **axes) for f in stock.fleets]
        )
        fishing = fishing * (selected > 0)
        mean = ratio((fishing * np.nan_to_num(selected)).sum(axis=0), fishing.sum(axis=0), mean)
    return (mean, sd) if (mean > 0).all() and (sd > 0).all() else None


def _folded(stock: Folded) -> str:
    counts = {"seasons": stock.seasons.size, "areas": stock.areas.size}
    counts["groups of growth or settlement"] = int(stock.of_sex.sum(axis=1).max())
    return " and ".join(f"{count} {what}" for what, count in counts.items() if count > 1)
