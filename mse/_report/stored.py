"""All that a report is built from."""

import json
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

from mse._report.contents import RUN, SECTIONS
from mse._results.parts import Part, load_part
from mse._results.reading import RESULTS
from mse._study.reporting import ReportSettings
from mse.figures._run import Run, View, open_run
from mse.figures._style import Style, procedure_styles

Made = TypeVar("Made")

CHART_BYTES = 11_000_000
"""The room for the views, in a page of about 15 MB at most."""


@dataclass(frozen=True)
class Stored:
    """`attributes` are those of the run or, without one, of the newest part.

    `parts` agree with them; `left_out` names those that do not. `code_notices` say which
    of the user's code is the cause, or could not be checked.
    """

    attributes: Mapping[str, Any]
    run: Run | None
    parts: Mapping[str, Part]
    left_out: list[str]
    code_notices: list[str]
    words: ReportSettings | None = None

    @cached_property
    def front(self) -> ReportSettings:
        """The study's [report]: the `words` that were given, or else the newest that are stored."""
        sources = [self.attributes, *(part.attributes for part in self.parts.values())]
        newest = max(sources, key=lambda attributes: attributes["created"])
        return self.words or ReportSettings(**json.loads(newest["study"]).get("report", {}))

    @cached_property
    def study(self) -> dict[str, Any]:
        """The study's settings, with each model and procedure in full under "resolved"."""
        return json.loads(self.attributes["study"])

    @cached_property
    def styles(self) -> dict[str, Style]:
        return procedure_styles(self.attributes, *(part.attributes for part in self.parts.values()))

    @cached_property
    def views(self) -> list[View]:
        """Those that the reader can pick. If not all fit: trials first, and then by weight."""
        if (run := self.run) is None:
            return []
        ranked = sorted(run.views, key=lambda name: -(run.weights.get(name) or 1))
        kept = list(dict.fromkeys([run.main.name, *ranked]))
        each = (len(run.procedures) + 1) * (15_000 + 500 * run.scores.sizes["year"])
        kept = kept[: max(CHART_BYTES // each, 1)]
        return [view for name, view in run.views.items() if name in kept]

    def for_each_view(
        self, make: Callable[[Run, View, list[str]], Made]
    ) -> Iterator[tuple[View, Made]]:
        """Each is made only as the page needs it, so that one sample is in memory at a time."""
        for view in self.views:
            assert self.run is not None
            yield view, make(self.run, view, self.run.procedures)

    def holds(self, name: str) -> bool:
        return self.run is not None if name == RUN else name in self.parts


@contextmanager
def open_stored(folder: Path, words: ReportSettings | None = None) -> Iterator[Stored]:
    names = dict.fromkeys(name for section in SECTIONS for name in section.needs if name != RUN)
    found = {name: part for name in names if (part := load_part(folder, name)) is not None}
    with ExitStack() as stack:
        run = None
        if (folder / RESULTS).exists() or not found:
            run = stack.enter_context(open_run(folder))
            attributes = run.attributes
        else:
            attributes = max((p.attributes for p in found.values()), key=lambda a: a["created"])
        yield Stored(attributes, run, *_sorted_out(found, attributes), words)


def _sorted_out(
    found: Mapping[str, Part], attributes: Mapping[str, Any]
) -> tuple[dict[str, Part], list[str], list[str]]:
    """The parts to keep, those to leave out, and what to say about their code.

    Two parts may differ in a rule that the run did not evaluate. The newer one then stays.
    """
    kept: dict[str, Part] = {}
    notices = []
    for name in sorted(found, key=lambda name: found[name].attributes["created"], reverse=True):
        part = found[name]
        others = [attributes, *(other.attributes for other in kept.values())]
        changed = next(filter(None, map(part.other_code, others)), [])
        if part.attributes is attributes or (part.agrees_with(attributes) and not changed):
            kept[name] = part
            if unchecked := part.unchecked_code(attributes):
                notices.append(
                    f"The run does not record its code, so {_listed(unchecked)} may have been "
                    f"edited between it and the {name} results. Run it again to be sure."
                )
        elif part.other_code(attributes) and part.attributes["created"] > attributes["created"]:
            notices.append(
                f"This run is out of date: {_listed(changed)} was edited after it and before the "
                f"{name} results were made. Run it again."
            )
        elif changed:
            known = "was" if "code" in part.attributes else "may have been"
            notices.append(
                f"After the {name} results were made, {_listed(changed)} {known} edited."
            )
    parts = {name: part for name, part in found.items() if name in kept}
    return parts, [name for name in found if name not in kept], notices


def _listed(code: list[tuple[str, str]]) -> str:
    names = (
        f"the statistic '{name}'" if kind == "statistic" else f"the {kind} of '{name}'"
        for kind, name in code
    )
    return f"the code or data of {' and '.join(names)}"
