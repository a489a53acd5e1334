"""What `advice.html` says. It holds no date or folder, so the same advice gives the same page."""

import inspect
import math
from collections.abc import Iterator, Mapping
from importlib.metadata import version
from pathlib import Path

import numpy as np

from mse._analyses.advise.circumstances import Circumstances
from mse._analyses.advise.evaluation import Evaluation, real_values
from mse._analyses.advise.ruling import ruling
from mse._analyses.advise.series import indices_of
from mse._analyses.advise.wording import change, shown
from mse._analyses.advise.working import EFFORT, NOT_DUE, RULE_FAILED, Working
from mse._base.errors import harm, worst_first
from mse._report.advice import AdvicePage, Rows, TacLine, WorkedRule, render_advice
from mse._results.circumstances import Comparison
from mse._study.circumstances import REPORTED_CATCH
from mse._study.record import StudyRecord
from mse.figures._chart import Chart
from mse.figures._circumstances import RealSeries, estimates_chart, new_data_chart

INPUT_YEARS, MOST_CHECKS = 7, 6
"""What a page has room for. Every series has its latest check, however many there are."""
SET_BY = {
    "": "the rule",
    "zero": "the floor of zero",
    NOT_DUE: "the last decision: none is due",
    RULE_FAILED: "default: the rule failed",
    EFFORT: "no TAC: the rule sets effort",
}
STEPS = {
    "last_tac": "Last TAC",
    "raw_tac": "The rule gives",
    "next_decision": "Next decision",
    "failure": "The rule failed",
    "after_zero": "After the floor of zero",
    "tac": "TAC",
}
ESTIMATES = {"spawning_biomass": "Spawning biomass", "f": "F", "recruitment": "Recruitment"}


def sheet(
    study: StudyRecord,
    workings: list[Working],
    run: Evaluation | None,
    circumstances: Mapping[str, Circumstances],
    cautions: Mapping[str, list[str]],
) -> str:
    """`circumstances` and `cautions` are by procedure."""
    pages = [
        _page(study, w, run, circumstances.get(w.procedure.name), cautions[w.procedure.name])
        for w in workings
    ]
    source = f"Made with fishery-mse {version('fishery-mse')}."
    if run is not None:
        first, last = run.projected_years[[0, -1]]
        of = run.attributes["title"]
        source = (
            f"The evaluation is '{of}', {first} to {last}, with seed {run.attributes['seed']}; "
            f"ranges are from {run.weights.size:,} replicates of its reference set. {source}"
        )
    return render_advice(study.title, study.settings.units, study.settings.simulated, pages, source)


def _page(
    study: StudyRecord,
    working: Working,
    run: Evaluation | None,
    found: Circumstances | None,
    cautions: list[str],
) -> AdvicePage:
    procedure, comparisons = working.procedure, found.comparisons if found else []
    quotas = [(name, own, limit) for name, own, limit in working.each_tac() if name]
    whole = _line("", working, working.constraint)
    if procedure.quotas and not working.constraint:
        whole = whole._replace(set_by="the sum of its quotas")
    remarks = worst_first([*(each[0].upper() + each[1:] for each in cautions), *study.cautions])
    return AdvicePage(
        procedure.name,
        procedure.description,
        working.obs.year,
        whole,
        [_line(*each) for each in quotas],
        ruling(found, run),
        list(_rules(working)),
        _inputs(study, working),
        list(_checks(comparisons)),
        len(comparisons),
        _data_chart(study, found),
        _assessment_chart(study, working),
        [_without_folders(each, study) for each in remarks if harm(each) != "minor"],
        list(dict.fromkeys(working.notes(study.data))),
    )


def _line(quota: str, working: Working, constraint: str) -> TacLine:
    last, raw, tac = map(shown, (working.last_tac, working.raw_tac, working.tac))
    set_by = SET_BY.get(constraint, constraint)
    return TacLine(quota, last, raw, tac, change(working.tac, working.last_tac), set_by)


def _rules(working: Working) -> Iterator[WorkedRule]:
    """Each quota's, and then the procedure's own."""
    has_quotas = bool(working.procedure.quotas)
    for name, own in working.parts.items() if has_quotas else ():
        yield _rule(name, own)
    if not has_quotas:
        yield _rule("", working)
        return
    whole = _rule("In all", working)
    steps = [("Sum of the quotas" if k == STEPS["raw_tac"] else k, v) for k, v in whole.steps]
    yield whole._replace(summary="", settings=whole.settings[1:], steps=steps)


def _rule(quota: str, working: Working) -> WorkedRule:
    """The summary is the first paragraph of the rule's docstring."""
    summary = (inspect.getdoc(working.procedure.rule.load()) or "").split("\n\n")[0]
    settings, steps = [], []
    for stage, item, value in working.steps():
        if stage == "settings":
            settings.append((item, shown(value)))
        elif stage in ("rule", "limits", "advice") or (stage, item) == ("inputs", "last_tac"):
            name = item.replace("after_", "After ", 1) if stage == "limits" else item
            steps.append((STEPS.get(item, name), shown(value) or "none"))
    return WorkedRule(quota, summary.replace("`", ""), settings, steps)


def _inputs(study: StudyRecord, working: Working) -> Rows:
    """An agreed TAC that stood in for a catch is left out, since it is no observation."""
    obs, last_catch = working.obs, study.data.years[-1]
    series = {n: dict(zip(obs.index_years, v[0], strict=True)) for n, v in obs.indices.items()}
    catch = zip(obs.catch_years, obs.catch[0], strict=True)
    series[REPORTED_CATCH] = {year: value for year, value in catch if year <= last_catch}
    held = {year for own in series.values() for year, v in own.items() if not math.isnan(v)}
    years = sorted(held)[-INPUT_YEARS:]
    rows = [[n, *(shown(float(own.get(y, math.nan))) for y in years)] for n, own in series.items()]
    return [["Year", *map(str, years)], *(row for row in rows if any(row[1:]))]


def _checks(comparisons: list[Comparison]) -> Iterator[list[str]]:
    names = dict.fromkeys(each.series for each in comparisons)
    for name in names:
        own = [each for each in comparisons if each.series == name]
        room = len(own) if len(comparisons) <= MOST_CHECKS else max(MOST_CHECKS // len(names), 1)
        for each in own[-room:]:
            yield [
                name,
                str(each.year),
                shown(each.observed),
                f"{shown(each.lower)} to {shown(each.upper)}",
                shown(each.median),
                "" if math.isnan(each.percentile) else f"{each.percentile:.1f}",
                each.verdict + f", {each.in_a_row} in a row" * (each.in_a_row > 1),
            ]


def _data_chart(study: StudyRecord, found: Circumstances | None) -> Chart:
    """The watched series."""
    data, protocol = study.data, found.protocol if found else study.settings.circumstances
    comparisons = found.comparisons if found else []
    years = np.arange(data.years[0], max(table.years[-1] for table in data.tables.values()) + 1)
    labels = {REPORTED_CATCH: f"Catch ({study.settings.units})"}
    series = {
        name: RealSeries(labels.get(name, "Index"), years, real_values(data, name, years))
        for name in protocol.watched(indices_of(data))
    }
    return new_data_chart(series, comparisons, protocol)


def _assessment_chart(study: StudyRecord, working: Working) -> Chart | None:
    if (table := working.assessment()) is None:
        return None
    labels = {"spawning_biomass": study.settings.units, "f": "Per year", "recruitment": "Recruits"}
    columns = {name: table[name].dropna() for name in ESTIMATES}
    estimates = {
        ESTIMATES[name]: RealSeries(labels[name], own.index.to_numpy(), own.to_numpy(float))
        for name, own in columns.items()
        if len(own) > 1
    }
    return estimates_chart(estimates) if estimates else None


def _without_folders(text: str, study: StudyRecord) -> str:
    """A remark names a file as the command happened to reach it."""
    files = {str(study.path), *(str(table.file) for table in study.data.tables.values())}
    for file in sorted(files, key=len, reverse=True):
        text = text.replace(file, Path(file).name)
    return text
