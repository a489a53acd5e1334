"""What `tune`, `search` and `stress` leave in a folder."""

import json
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from mse._report.build import refuse_foreign_report, write_report
from mse._results.folder import locked
from mse._results.parts import Part, part_path, save_part
from mse._results.provenance import provenance
from mse._results.tables import refuse_to_overwrite
from mse._study.study import Study
from mse._tuning.evaluator import statistic_of


@contextmanager
def saving(
    out: str | os.PathLike[str] | None,
    name: str,
    tables: Iterable[str],
    overwrite: bool,
    report: bool,
) -> Iterator[Callable[[Part], None]]:
    """Claim the folder before the work starts, and give the function that stores its result."""
    if out is None:
        yield lambda part: None
        return
    folder = Path(out)

    def save(part: Part) -> None:
        save_part(folder, name, part)
        if report:
            write_report(folder, overwrite)

    with locked(folder):
        refuse_to_overwrite([folder / f"{table}.csv" for table in tables], overwrite)
        refuse_to_overwrite([part_path(folder, name)], overwrite)
        if report:
            refuse_foreign_report(folder, overwrite)
        yield save


def attributes(
    study: Study, statistics: Iterable[str], deterministic: bool, **more: Any
) -> dict[str, Any]:
    """The provenance, and what a report needs to describe the statistics without their code."""
    settings = study._settings
    described = {
        name: statistic_of(study, name).attributes(settings.statistics, settings.units)
        for name in statistics
    }
    return provenance(study) | {
        "deterministic": int(deterministic),
        **{key: json.dumps(value) for key, value in {"statistics": described, **more}.items()},
    }
