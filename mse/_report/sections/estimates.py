"""What each estimator got wrong, and how much of that the shortcut could have shown."""

from collections.abc import Iterator
from typing import Any

from mse._report.stored import Stored
from mse.figures._estimates import PEELS, EstimationErrors, assessed, errors_of, estimates_chart

NOTABLE = 0.05
"""A difference between two biases that is worth a sentence."""


def content(stored: Stored) -> dict[str, Any]:
    run, procedures = stored.run, stored.study["resolved"]["procedures"]
    assert run is not None
    refitted = [name for name, each in procedures.items() if "estimator" in each]
    tables: dict[str, dict[str, EstimationErrors]] = {}
    for view in stored.views if refitted else ():
        for name, own in assessed(run, view).items():
            tables.setdefault(name, {})[view.name] = errors_of(own)
    return {
        "tables": tables,
        "missed": {n: [*_missed(tables[n], run.trials)] for n in refitted if n in tables},
        "charts": list(stored.for_each_view(estimates_chart)) if refitted else [],
        "peels": PEELS,
    }


def _missed(by_view: dict[str, EstimationErrors], trials: list[str]) -> Iterator[str]:
    """The shortcut's error is the same whatever the stock does, in every year and every trial."""
    main, *_ = by_view.values()
    if abs(main.while_falling - main.while_rising) > NOTABLE:
        yield (
            f"The bias is {main.while_falling:+z.0%} while the stock falls, and "
            f"{main.while_rising:+z.0%} while it rises."
        )
    if abs(main.late - main.early) > NOTABLE:
        yield (
            f"The bias moves from {main.early:+z.0%} in the first third of the assessments to "
            f"{main.late:+z.0%} in the last."
        )
    for name, own in by_view.items():
        if name in trials and abs(own.late - main.late) > NOTABLE:
            yield (
                f"The trial {name} misleads it: the bias in the last third is {own.late:+z.0%}, "
                f"against {main.late:+z.0%} without."
            )
