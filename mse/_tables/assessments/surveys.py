"""The indices of a Stock Synthesis report, as yearly series, and what each follows."""

from collections.abc import Iterator

import numpy as np

from mse._tables.assessments.rates import Rates
from mse._tables.assessments.record import Floats, Labels, SurveyDesign, ratio
from mse._tables.assessments.report_text import ReportTable, number
from mse._tables.assessments.retention import Retention
from mse._tables.assessments.structure import ReportedStock, carried
from mse._tables.log import listed
from mse._tables.table import Table

WIDEST_MISMATCH = 0.15
"""The SD of ln(the report's vulnerable abundance / ours), above which an index is left out."""


def read_surveys(rates: Rates, left_out: list[str]) -> tuple[Table | None, dict[str, SurveyDesign]]:
    """Series that run to the latest year come first."""
    stock = rates.stock
    table, log = stock.report.optional("INDEX_2", "fleet", "obs", "exp"), stock.report.log
    if table is None or not table.rows:
        return None, {}
    observed, surveys = {}, {}
    for fleet in dict.fromkeys(table.words("fleet").tolist()):
        rows = table.where("fleet", fleet)
        name = str(rows.words("fleet_name")[0])
        name = f"{name}_{fleet}" if name in surveys else name
        rows = _usable(rows, stock.years, name)
        if np.unique(rows.numbers("yr")).size < 2:
            left_out.append(f"the index {name}, which has fewer than two years that it fits")
            continue
        if (survey := _survey(rates, rows)) is None:
            left_out.append(f"the index {name}, which follows no biomass or numbers of the stock")
            continue
        index, expected = (
            np.exp(rows.dense(np.log(rows.numbers(key)), yr=stock.years)) for key in ("obs", "exp")
        )
        observed[name], surveys[name] = index, survey._replace(expected=expected)
        if len(rows.rows) > np.isfinite(index).sum():
            log.note(f"The index {name} is the geometric mean of each year's seasons.")
    names = sorted(observed, key=lambda name: np.argmax(np.isfinite(observed[name][::-1])))
    if not names:
        return None, {}
    values = np.column_stack([observed[name] for name in names])
    held = np.isfinite(values).any(axis=1)
    return Table(log.file, stock.years[held], tuple(names), values[held]), surveys


def _usable(rows: ReportTable, years: Labels, name: str) -> ReportTable:
    """The values that the assessment fits, in years that have all of the series' seasons."""
    year = rows.numbers("yr")
    used = (rows.numbers("obs") > 0) & (rows.numbers("exp") > 0) & np.isin(year, years)
    if "use" in rows.header:
        used &= ~(rows.numbers("use") < 0)
    counts = (year[:, None] == year[used]).sum(axis=1)
    used &= counts >= (np.bincount(counts[used]).argmax() if used.any() else 0)
    if not used.all():
        rows.log.note(
            f"The index {name} is left out in {listed(np.unique(year[~used]).astype(int))}: not "
            "fitted, not above zero, lacking a season, or after the last catch."
        )
    kept = [row for row, keep in zip(rows.rows, used, strict=True) if keep]
    return ReportTable(rows.name, rows.header, kept, rows.log)


def _survey(rates: Rates, rows: ReportTable) -> SurveyDesign | None:
    """Versions flag an index's units in different ways, but all give what it was fitted to.

    It goes on at the times of its latest year.
    """
    stock, fleet, years = rates.stock, rows.numbers("fleet")[0], rows.numbers("yr")
    places = np.searchsorted(stock.dated, years)
    seasons = np.searchsorted(stock.seasons, rows.numbers("seas")).clip(0, stock.seasons.size - 1)
    into = rows.numbers("time") - years - (stock.durations.cumsum() - stock.durations)[seasons]
    shares = np.clip(into / stock.durations[seasons], 0, 1).round(2)
    shares[np.abs(shares - 0.5) * stock.durations[seasons] < 0.006] = (
        0.5  # Times have two decimals.
    )
    times = list(zip(seasons.tolist(), shares.tolist(), strict=True))
    area = _area(stock, rows, int(fleet))
    within = 1.0 * ((stock.areas == area) | (area not in stock.areas))[:, None, None]
    by_time = {time: rates.alive(*time) * within for time in set(times)}
    alive = np.array([by_time[time][place] for time, place in zip(times, places, strict=True)])
    latest = tuple(time for time, year in zip(times, years, strict=True) if year == years.max())
    kept = np.s_[:, [season for season, _ in latest], None, :, stock.first_age :]

    def candidates() -> Iterator[tuple[SurveyDesign, Floats]]:
        for follows, selectivity, weight in _counted(rates, fleet):
            counted = selectivity * (weight if follows == "biomass" else 1.0)
            ours = np.einsum("rpma,rma->r", alive, counted[places, seasons])
            selectivity, weight = selectivity[kept] * within, weight[kept]
            at_benchmark = weight[0] if weight[0].any() else None
            past = selectivity[stock.past], weight[stock.past]
            yield SurveyDesign(follows, latest, *past, at_benchmark), ours  # type: ignore[arg-type]
        yield SurveyDesign("spawning_biomass"), rates.spawners[places].sum(axis=1)
        for place in np.flatnonzero(stock.areas == area):
            yield SurveyDesign("spawning_biomass", area=int(place)), rates.spawners[places, place]
        yield SurveyDesign("recruits"), stock.numbers[places][:, stock.settles].sum(axis=1)

    def mismatch(candidate: tuple[SurveyDesign, Floats]) -> float:
        theirs = rows.numbers("vuln_bio")
        gaps = np.log(np.maximum(candidate[1], 1e-300)[theirs > 0] / theirs[theirs > 0])
        return (
            round(float(gaps.std() + 0.01 * min(abs(gaps.mean()), 5)), 4) if gaps.size else np.inf
        )

    best = min(candidates(), key=mismatch)
    return best[0] if mismatch(best) <= WIDEST_MISMATCH else None


def _counted(rates: Rates, fleet: float) -> Iterator[tuple[str, Floats, Floats]]:
    """What it may follow, with a selectivity and a weight by (year, season, morph, age)."""
    stock, one = rates.stock, np.array([fleet])
    selectivity, weight = (
        np.nan_to_num(stock.factor(n, one))[:, :, 0] for n in ("Asel2", "bodywt")
    )
    if not selectivity.any() and (retention := Retention.of(stock)):
        selectivity, weight = _from_lengths(retention, one)
    yield "biomass", selectivity, weight
    yield "numbers", selectivity, weight
    for place in np.flatnonzero(stock.fleets == fleet):  # A fleet's CPUE counts what it keeps.
        killed = ratio(
            rates.killed[:, :, place], rates.apical[:, :, place, None, None], selectivity
        )
        landed, dead = rates.landed_weight[:, :, place], rates.dead_weight[:, :, place]
        yield "biomass", killed * ratio(landed, weight), weight
        yield "numbers", killed * np.minimum(ratio(landed, dead), 1), weight


def _from_lengths(retention: Retention, fleet: Floats) -> tuple[Floats, Floats]:
    """Version 3.24 gives a survey's selectivity at age and at length, but not the two together."""
    stock = retention.stock
    rows = stock.selex.where("factor", "Asel")
    sexes, of_sex = np.unique(stock.of_morphs("sex"), return_inverse=True)
    by_age = carried(rows.dense(rows.at_age, yr=stock.dated, fleet=fleet, sex=sexes))[:, :, of_sex]
    by_length = retention.at_length("Lsel", fleet)[:, 0]
    numbers, mass = (
        np.einsum("smal,yml->ysma", retention.key, each)
        for each in (by_length, by_length * retention.mass)
    )
    return np.nan_to_num(by_age * numbers), ratio(mass, numbers)


def _area(stock: ReportedStock, rows: ReportTable, fleet: int) -> float:
    if "area" in rows.header:
        return float(rows.numbers("area")[0])
    areas = (stock.report.find(r"^[Ff]leet_area: *(.*)") or "").split()
    if 0 < fleet <= len(areas):
        return number(areas[fleet - 1])
    return number(stock.report.find(rf"^ *\d \S+ (\d+) .*# Fleet:_{fleet}_") or "")
