"""The indices of a Stock Synthesis report, as yearly series, and what each follows."""

from typing import cast

import numpy as np

from mse._tables.assessments.folding import Folded
from mse._tables.assessments.record import Conditions, Floats, Follows, Labels, Survey, ratio
from mse._tables.assessments.report_text import Block, number
from mse._tables.log import listed
from mse._tables.table import Table

WIDEST_MISMATCH = 0.15
"""The SD of ln(the report's vulnerable abundance / ours), above which an index is left out."""


def read_surveys(
    stock: Folded, conditions: Conditions, spawners: Floats, left_out: list[str]
) -> tuple[Table | None, dict[str, Survey]]:
    """Series that run to the latest year come first."""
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
        index, expected, vulnerable = (
            np.exp(rows.dense(np.log(np.maximum(rows.numbers(key), 1e-300)), yr=stock.years))
            for key in ("obs", "exp", "vuln_bio")
        )
        survey = _survey(stock, rows, conditions, spawners, vulnerable)
        if survey is None:
            left_out.append(
                f"the index {name}, which follows no biomass or numbers of the yearly stock"
            )
            continue
        observed[name], surveys[name] = index, survey._replace(expected=expected)
        if len(rows.rows) > np.isfinite(index).sum():
            log.note(f"The index {name} is the geometric mean of each year's seasons.")
    names = sorted(observed, key=lambda name: np.argmax(np.isfinite(observed[name][::-1])))
    if not names:
        return None, {}
    values = np.column_stack([observed[name] for name in names])
    held = np.isfinite(values).any(axis=1)
    return Table(log.file, stock.years[held], tuple(names), values[held]), surveys


def _usable(rows: Block, years: Labels, name: str) -> Block:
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
    return Block(rows.name, rows.header, kept, rows.log)


def _survey(
    stock: Folded, rows: Block, conditions: Conditions, spawners: Floats, vulnerable: Floats
) -> Survey | None:
    """Versions flag an index's units in different ways, but all give what it was fitted to."""
    fleet, latest = rows.numbers("fleet")[:1], rows.numbers("yr") == rows.numbers("yr").max()
    timing = float(np.clip((rows.numbers("time") - rows.numbers("yr"))[latest].mean(), 0, 1))
    effort: Floats = (
        np.ones(1) * np.isin(stock.seasons, rows.numbers("seas")[latest])[None, :, None]
    )
    effort /= effort.sum()
    area = _area(stock, rows, int(fleet[0]))
    selectivity, weight = (a[:, 0] for a in stock.selected(stock.years, fleet, area, effort))
    if not selectivity.any():
        selectivity, weight = _from_lengths(stock, fleet[0], selectivity, weight)
    benchmark = stock.selected(stock.years[:1] - 3, fleet, area, effort)[1][0, 0]
    mortality = (conditions.mortality + conditions.fishing.sum(axis=1))[..., 0]
    first = stock.first_age
    selectivity, weight, benchmark = (a[..., first:] for a in (selectivity, weight, benchmark))
    numbers = stock.numbers[..., first:]
    alive = numbers * np.exp(-timing * mortality)
    whole = Survey("biomass", timing, selectivity, weight, benchmark if benchmark.any() else None)
    candidates = [
        (whole, (alive * selectivity * weight).sum(axis=(1, 2))),
        (whole._replace(follows="numbers"), (alive * selectivity).sum(axis=(1, 2))),
        (whole._replace(follows="spawning_biomass"), spawners),
        (whole._replace(follows="recruits"), numbers[:, :, 0].sum(axis=1)),
    ]
    for f in np.flatnonzero(stock.fleets == fleet):  # A fleet's CPUE counts what it keeps.
        killed = ratio(
            conditions.fishing[:, f, ..., 0],
            stock.effort[:, :, f].sum(axis=1)[:, None, None],
            selectivity,
        )
        landed, dead = (w[:, f, ..., 0] for w in (conditions.landed_weight, conditions.dead_weight))
        for follows, each in ("biomass", landed), ("numbers", np.minimum(ratio(landed, dead), 1)):
            kept = Survey(
                cast(Follows, follows),
                timing,
                killed * ratio(each, weight if follows == "biomass" else 1.0),
                weight,
                whole.benchmark_weight,
            )
            candidates.append((kept, (alive * killed * each).sum(axis=(1, 2))))

    def mismatch(ours: Floats) -> float:
        gaps = np.log(np.maximum(ours, 1e-300) / vulnerable)[vulnerable > 0]
        return (
            round(float(gaps.std() + 0.01 * min(abs(gaps.mean()), 5)), 4) if gaps.size else np.inf
        )

    survey, ours = min(candidates, key=lambda candidate: mismatch(candidate[1]))
    return survey if mismatch(ours) <= WIDEST_MISMATCH else None


def _from_lengths(
    stock: Folded, fleet: float, selectivity: Floats, weight: Floats
) -> tuple[Floats, Floats]:
    """Version 3.24 gives a survey's selectivity at age and at length, but not the two together."""
    from scipy.special import ndtr

    biology = stock.report.optional("Biology_at_age_in_endyr", "len_mid", f"selwt:_{fleet:.0f}")
    by_length = stock.report.optional("LEN_SELEX", "factor", "label")
    if biology is None or by_length is None:
        return selectivity, weight
    sexes, ages = np.unique(stock.sex), np.arange(weight.shape[-1])
    mean, sd, mass = (
        biology.dense(biology.numbers(key), sex=sexes, age=ages)
        for key in ("len_mid", "sd_mid", f"selwt:_{fleet:.0f}")
    )
    labels = by_length.header[by_length.header.index("label") + 1 :]
    rows = by_length.where("factor", "Lsel").where("fleet", f"{fleet:.0f}")
    rows, middles = _latest(rows, stock.years[-1]), np.array([number(label) for label in labels])
    at_length = rows.dense(np.column_stack([rows.numbers(c) for c in labels]), sex=sexes)
    edges = np.concatenate([[-np.inf], (middles[1:] + middles[:-1]) / 2, [np.inf]])
    shares = np.diff(ndtr((edges - mean[..., None]) / sd[..., None]))
    rows = _latest(
        stock.selex.where("factor", "Asel").where("fleet", f"{fleet:.0f}"), stock.years[-1]
    )
    both = rows.dense(rows.at_age, sex=sexes) * (shares * at_length[:, None]).sum(axis=-1)
    return np.nan_to_num(both) + selectivity, np.nan_to_num(mass) + weight


def _latest(rows: Block, year: int) -> Block:
    years = rows.numbers("yr")
    return rows.where("yr", f"{years[years <= year].max(initial=0):.0f}")


def _area(stock: Folded, rows: Block, fleet: int) -> Floats:
    if "area" in rows.header:
        return rows.numbers("area")[:1]
    areas = (stock.report.find(r"^[Ff]leet_area: *(.*)") or "").split()
    if 0 < fleet <= len(areas):
        return np.array([number(areas[fleet - 1])])
    return np.array([number(stock.report.find(rf"^ *\d \S+ (\d+) .*# Fleet:_{fleet}_") or "")])
