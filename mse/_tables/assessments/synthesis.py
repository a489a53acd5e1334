"""Read a Stock Synthesis report, from version 3.24 on."""

import re

import numpy as np

from mse._tables.assessments.estimates import Estimates
from mse._tables.assessments.rates import RECENT, Rates
from mse._tables.assessments.record import (
    AcceptedAssessment,
    AtAge,
    Course,
    Floats,
    Structure,
    ratio,
)
from mse._tables.assessments.report_text import Report
from mse._tables.assessments.retention import Retention
from mse._tables.assessments.structure import ReportedStock
from mse._tables.assessments.surveys import read_surveys
from mse._tables.log import Log

VERSION = re.compile(r"(?:#|SS-)V(\d\.\d\d[.\d]*[A-Za-z]?)")


def is_synthesis(opening: str) -> bool:
    """Whether a file that starts so is from Stock Synthesis."""
    return bool(VERSION.match(opening.lstrip()) or re.search("Stock.Synthesis.by", opening))


def read_synthesis(text: str, log: Log) -> AcceptedAssessment:
    report, version = Report(text, log), _version(text, log)
    stock = ReportedStock(report)
    estimates, rates = Estimates(stock), Rates(stock)
    left_out, stated, at_age = estimates.left_out(), estimates.stated(), rates.at_age()
    if not (rates.spawners[stock.past].sum(axis=1) > 0).all():
        log.stop("TIME_SERIES lacks a spawning biomass above zero for some years.")
    indices, surveys = read_surveys(rates, left_out)
    benchmark = AtAge(*(array[0] for array in at_age))
    usable = "msy" in stated and benchmark.fecundity.any() and benchmark.fishing.any()
    if abs(stated.get("K", np.nan) / estimates.value("ssb_virgin") - 1) > 0.02:
        log.note(
            "Biology or the sharing of recruits changes over time. K and the stock-recruit curve "
            "are those of the file's benchmarks, not of its virgin stock."
        )
    settlers, forecast = stock.benchmark_settlers(), _course(rates, at_age, stock.ahead)
    is_whole = (forecast.numbers >= 0).all() and (forecast.spawning_biomass.sum(axis=1) > 0).all()
    has_forecast = bool(forecast.years.size and is_whole)
    structure = _structure(rates, estimates.lag(rates.spawning_season))
    retention = Retention.of(stock)
    return AcceptedAssessment(
        log.file,
        f"Stock Synthesis {version}",
        structure,
        _course(rates, at_age, stock.past),
        _shares(stock, settlers),
        _shares(stock, stock.numbers[-1] * stock.settles) if has_forecast else None,
        benchmark=benchmark if usable else None,
        benchmark_shares=None if rates.split_is_known else estimates.catch_shares(),
        msy_is_proxy=estimates.is_proxy(),
        stated=stated,
        curve=estimates.curve(settlers.sum(), left_out),
        errors=estimates.errors(structure.lag),
        forecast=forecast if has_forecast else None,
        off_curve=estimates.off_curve(forecast.years),
        f_ages=estimates.f_ages(),
        f_units=estimates.f_units(),
        summary_age=int(report.find(r"BioSmry_age:_(\d+)") or 0),
        indices=indices,
        surveys=surveys,
        lengths=_lengths(rates),
        fleet_lengths=retention.in_last_year() if retention else None,
        starts_unfished=estimates.value("ssb_initial") > 0.99 * estimates.value("ssb_virgin"),
        left_out=tuple(left_out),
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


def _structure(rates: Rates, lag: int) -> Structure:
    stock = rates.stock
    ages, half = np.s_[..., stock.first_age :], stock.morphs.size // 2
    movement, sex_change = stock.movement(), stock.sex_change()
    return Structure(
        stock.ages[ages],
        tuple(f"area_{area:.0f}" for area in stock.areas),
        stock.fleet_names,
        stock.durations,
        np.unique(stock.of_morphs("sex"), return_inverse=True)[1],
        stock.settles[ages],
        rates.spawning_season,
        lag,
        stock.fixed,
        pope=stock.pope,
        movement=None if movement is None else movement[ages],
        sex_change=None if sex_change is None else sex_change[ages],
        other_sex=tuple(np.roll(np.arange(stock.morphs.size), half).tolist()),
    )


def _course(rates: Rates, at_age: AtAge, years: slice) -> Course:
    stock = rates.stock
    return Course(
        stock.dated[years],
        stock.numbers[years, ..., stock.first_age :, None],
        AtAge(*(array[years] for array in at_age)),
        rates.spawners[years, :, None],
        rates.dead[years],
        rates.landed[years],
    )


def _shares(stock: ReportedStock, settlers: Floats) -> Floats:
    return ratio(settlers[..., stock.first_age :], settlers.sum())


def _lengths(rates: Rates) -> tuple[Floats, Floats] | None:
    """None if weights are read from a table, for the file's growth curve may then be a dummy."""
    stock = rates.stock
    mean, sd = stock.biology("len_mid"), stock.biology("sd_mid")
    if (
        mean is None
        or sd is None
        or stock.report.find(r"^(Empirical_wt_at_age\S* 1|MEAN_BODY_WT.*wtatage)")
    ):
        return None
    own = (stock.biology(f"len:_{fleet:.0f}") for fleet in stock.fleets)
    selected = np.stack([mean if each is None else each for each in own], axis=1)
    fishing = rates.killed[stock.past][-RECENT:].sum(axis=0) * (selected > 0)
    mean = ratio((fishing * selected).sum(axis=(0, 1)), fishing.sum(axis=(0, 1)), mean.mean(axis=0))
    mean, sd = mean[:, stock.first_age :], sd.mean(axis=0)[:, stock.first_age :]
    return (mean, sd) if (mean > 0).all() and (sd > 0).all() else None
