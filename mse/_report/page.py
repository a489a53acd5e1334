"""Put the sections together as one page."""

import base64
import hashlib
import json
import re
from collections.abc import Sequence
from decimal import Decimal
from functools import partial
from importlib import import_module

from jinja2 import Environment
from markupsafe import Markup

from mse._base.errors import harm
from mse._base.numbers import number
from mse._report.contents import SECTIONS
from mse._report.notices import notices
from mse._report.numbering import Numbering
from mse._report.prose import css_text
from mse._report.stored import Stored
from mse._report.svg import Painter, key
from mse._report.templating import asset, environment
from mse.figures._chart import Chart
from mse.figures._decision import verdict

LONG_NAME = 24
SCRIPT_ONLY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; script-src 'sha256-{}'"
"""The browser itself then refuses any request, and any script but the page's own."""


def render(stored: Stored) -> str:
    painter = Painter(stored.styles)
    templates = _templates(stored, painter)
    sections = {}
    for section in SECTIONS:
        if not section.needs or any(map(stored.holds, section.needs)):
            content = import_module(f"mse._report.sections.{section.name}").content(stored)
            if (text := templates.get_template(f"{section.name}.html").render(content)).strip():
                sections[section] = Markup(text)
    style, script = asset("page.css"), asset("page.js")
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    return templates.get_template("page.html").render(
        sections=sections,
        notices=[(harm(notice), notice) for notice in notices(stored)],
        definitions=painter.definitions(),
        style=Markup(style),
        script=Markup(script),
        policy=SCRIPT_ONLY.format(digest),
    )


def rough(value: float, units: str = "", percent: str = "%") -> str:
    """An error or a difference, to two significant figures."""
    scale, sign = (100, percent) if units == "share" else (1, "")
    return f"{Decimal(f'{value * scale:.2g}'):,f}{sign}"


def breakable(name: str) -> Markup:
    """A name that may wrap after each underscore or dot."""
    return Markup("<wbr>").join(re.split(r"(?<=[_.])(?=\w\w\w)", name))


def span(percentiles: Sequence[float], units: str = "") -> str:
    return f"{number(percentiles[0], units)} to {number(percentiles[-1], units)}"


def _templates(stored: Stored, painter: Painter) -> Environment:
    templates, figures = environment(), Numbering("Figure")

    def svg(chart: Chart, title: str = "") -> Markup:
        return painter.chart(chart, figures.label(title or chart.title) if chart.panels else "")

    templates.filters.update(number=number, rough=rough, span=span, breakable=breakable, svg=svg)
    templates.filters.update(css_text=css_text)
    templates.globals.update(
        stored=stored,
        run=stored.run,
        verdict=verdict,
        caption=Numbering("Table").caption,
        procedure=lambda name, text=None: key(
            text or (breakable(name) if len(name) > LONG_NAME else name), stored.styles.get(name)
        ),
        only_for=partial(_only_for, stored),
    )
    return templates


def _only_for(stored: Stored, *names: str) -> Markup:
    """Without a run there is nothing to pick, so everything is shown."""
    if stored.run is None:
        return Markup()
    hidden = "" if stored.run.main.name in names else " hidden"
    return Markup('data-om="{}"{}').format(json.dumps(names), hidden)
