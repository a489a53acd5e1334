"""Add a body's usual performance statistics to a study.

Each set is a file in `statistics/`. Its `years` count from 1, the first year whose TAC is open.
"""

import re
from pathlib import Path

from mse._analyses.init.draft import Draft
from mse._base.errors import InputError
from mse._study.calendar import Schedule
from mse._study.record import StudyRecord

SETS = Path(__file__).parent / "statistics"
YEARS = re.compile(r"^years = \[(\d+), (\d+)\]", re.MULTILINE)
PROJECTED = re.compile(r"^years = \d+", re.MULTILINE)
NAME = re.compile(r"^\[statistics\.define\.(\w+)\]", re.MULTILINE)


def usual_set(body: str) -> str:
    files = {file.stem: file for file in sorted(SETS.glob("*.toml"))}
    if (file := files.get(str(body).lower())) is None:
        raise InputError(f"There is no set of statistics '{body}'. Choose from {', '.join(files)}.")
    return file.read_text(encoding="utf-8")


def with_statistics(draft: Draft, usual: str, study: StudyRecord, *, lengthen: bool) -> Draft:
    """A projection that is too short for the set is made longer, or else the set is cut to it."""
    zero = Schedule.of(study.settings.management, study.data).first_open - 1
    start, end = study.years[[0, -1]].tolist()
    needed = zero + max(int(last) for _, last in YEARS.findall(usual))
    text, notes = draft.study, [f"Year 1 of the added statistics is {zero + 1}."]
    if needed > end and lengthen:
        text, end = PROJECTED.sub(f"years = {needed - start + 1}", text, count=1), needed
        notes.append(f"The projection runs to {end}, as they need.")
    elif needed > end:
        notes.append(f"They run to {needed}, and were cut at {end}, where this projection ends.")
    tables, left_out = [], []
    for table in usual.split("\n\n"):
        if years := YEARS.search(table):
            first, last = zero + int(years[1]), min(zero + int(years[2]), end)
            if first > last:
                left_out += NAME.findall(table)
                continue
            table = YEARS.sub(f"years = [{first}, {last}]", table)
        tables.append(table.strip())
    if left_out:
        notes.append(f"That leaves out {', '.join(left_out)}.")
    if "biomass_over_limit" in usual:
        limit = study.settings.statistics.biomass_limit.text(study.settings.units)
        notes.append(f"Their limit is {limit}: set your stock's own as [statistics] limit.")
    tables[0] = "\n".join([tables[0], "#", *(f"# {note}" for note in notes)])
    text = "\n\n".join([text.rstrip(), *tables]) + "\n"
    return Draft(text, draft.files, [*draft.notes, " ".join(notes)])
