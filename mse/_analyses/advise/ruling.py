"""The verdict on exceptional circumstances, in words."""

from itertools import groupby

from mse._analyses.advise.circumstances import Circumstances
from mse._analyses.advise.evaluation import Evaluation
from mse._report.advice import Ruling
from mse._results.circumstances import Comparison

HOW = {"below": "below its range", "above": "above its range", "missing": "missing"}


def ruling(found: Circumstances | None, run: Evaluation | None) -> Ruling:
    if run is None:
        return _unchecked("The evaluation's results were not given (--results).")
    if found is None:
        return _unchecked("This procedure is not in the evaluation's results.")
    if not found.comparisons:
        return _unchecked("No series that is watched has a value that is new since the evaluation.")
    protocol = (
        f"By the protocol, circumstances are exceptional if "
        f"{found.protocol.in_words(run.revisions)}. By chance alone, {found.false_alarm:.1%} of "
        "the simulated futures would have met it by now."
    )
    if found.exceptional:
        text = f"{_strays(found.exceptional)} Review the procedure before its TAC is used."
        return Ruling("exceptional", "Exceptional circumstances", f"{text} {protocol}")
    if found.pending:
        return Ruling("pending", "Not yet exceptional", f"{_strays(found.pending)} {protocol}")
    earlier = [each for each in found.comparisons if each.in_a_row]
    text = _strays(earlier) if earlier else "Every new value that is watched is within its range."
    return Ruling("ordinary", "No exceptional circumstances", f"{text} {protocol}")


def _unchecked(why: str) -> Ruling:
    return Ruling(
        "unchecked", "Nothing was checked", f"{why} Circumstances may or may not be exceptional."
    )


def _strays(comparisons: list[Comparison]) -> str:
    clauses = (
        f"{series} was {HOW[verdict]} in {', '.join(str(each.year) for each in alike)}"
        for (series, verdict), alike in groupby(comparisons, lambda c: (c.series, c.verdict))
    )
    return f"Since the evaluation, {'; '.join(clauses)}."
