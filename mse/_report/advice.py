"""The advice sheet: a page for each procedure. The same advice always gives the same bytes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from markupsafe import Markup

from mse._report.svg import Painter
from mse._report.templating import asset, environment
from mse.figures._chart import Chart

Rows = Sequence[Sequence[str]]


class TacLine(NamedTuple):
    """One TAC, as it is printed. `quota` is blank for a procedure's whole TAC."""

    quota: str
    last_tac: str
    raw_tac: str
    tac: str
    change: str
    set_by: str


class Ruling(NamedTuple):
    """`kind` is "exceptional", "pending", "ordinary" or "unchecked"."""

    kind: str
    headline: str
    text: str


class WorkedRule(NamedTuple):
    """A rule's equation or summary, its settings, and the steps to its TAC, by name."""

    quota: str
    summary: str
    settings: Rows
    steps: Rows


@dataclass(frozen=True)
class AdvicePage:
    """The first row of `inputs` has the years. `checks` are the latest of `checked` comparisons."""

    procedure: str
    description: str
    year: int
    whole: TacLine
    quotas: list[TacLine]
    ruling: Ruling
    rules: list[WorkedRule]
    inputs: Rows
    checks: Rows
    checked: int
    data_chart: Chart
    assessment_chart: Chart | None
    cautions: list[str]
    notes: list[str]


def render_advice(
    title: str, units: str, simulated: bool, pages: Sequence[AdvicePage], source: str
) -> str:
    """`source` says where the numbers came from."""
    painter, templates = Painter({}), environment()
    templates.filters["svg"] = painter.chart
    return templates.get_template("advice.html").render(
        title=title,
        units=units,
        simulated=simulated,
        pages=pages,
        source=source,
        style=Markup(asset("page.css") + asset("advice.css")),
        definitions=painter.definitions,
    )
