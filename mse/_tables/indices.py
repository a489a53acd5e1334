"""Which columns of an index file are indices, when the study does not say.

A column that is shown to be something else is set aside, with a note. One that is not shown to be
an index is read, with a doubt.
"""

import re
from collections.abc import Container, Iterator, Mapping
from itertools import combinations, permutations
from typing import NamedTuple

import numpy as np

from mse._tables import headings, judge
from mse._tables.choose import ask, errors_among
from mse._tables.frame import Column, numbers_in
from mse._tables.log import Log, listed, quoted
from mse._tables.table import Table
from mse._tables.uncertainty import pair_errors

LARGEST_COUNT = 1000
"""Whole numbers below this may be hauls, stations, days or codes."""
SUMMARIES = ("total", "sum", "mean", "average")

Reasons = Iterator[tuple[Column, str]]


class Known(NamedTuple):
    """What else tells which columns are indices: a study's other tables, and the names in it."""

    tables: Mapping[str, Table]
    names: Container[str] = ()


NOTHING_KNOWN = Known({})


class IndexColumns:
    """`describing` has the columns that only describe an index, such as its limits, and how."""

    def __init__(self, columns: list[Column], years: list[int], known: Known, log: Log) -> None:
        self.columns, self.years, self.known, self.log = columns, years, known, log
        numeric = [column for column in columns if column.holds_numbers]
        self.errors = errors_among(numeric)
        self.values = [column for column in numeric if column not in self.errors]
        self.numbers = numbers_in(self.values[: judge.MOST_COLUMNS])
        self.describing = {c: how for c, how in self._describing() if c.name not in known.names}

    def pick(self, numeric: list[Column]) -> list[Column]:
        """In a file that also holds catch or effort, an index must be named as one, or be alone."""
        catches = dict(self._catches())
        taken = [c for c in self.values if c not in catches | self.describing and self._may_be(c)]
        for column, why in (catches | self.describing).items():
            self.log.note(f"{quoted(column.heading)} {why}, so it is not an index.")
        names = [column.name for column in self.values]
        if not taken or any(headings.names_fishing(n) or headings.names_effort(n) for n in names):
            taken = self._among_assorted(taken, numeric)
        self._question_totals(taken)
        if suspects := dict(self._suspects(taken, holds_catch=bool(catches))):
            causes = listed(f"{quoted(column.heading)} {why}" for column, why in suspects.items())
            self.log.doubt(
                f"It is not sure which columns are indices: {causes}.",
                [column.name for column in taken],
                [column.name for column in taken if column not in suspects],
            )
        return taken

    def _may_be(self, column: Column) -> bool:
        name = column.name
        is_summary = name in SUMMARIES and len(self.values) > 1
        return not (is_summary or headings.names_fishing(name) or headings.names_sampling(name))

    def _describing(self) -> Reasons:
        numbers = self.numbers
        varied = [column for column in numbers if not judge.is_constant(numbers[column])]
        for column in numbers if varied else ():
            is_code = column.name == "index" or not headings.names_abundance(column.name)
            if column not in varied and is_code:
                yield column, "is constant"
        for logs, column in permutations(varied, 2):
            if judge.is_log_of(numbers[logs], numbers[column]):
                yield logs, f"is the logarithm of {quoted(column.heading)}"
        for low, middle, high in self._bracketed(varied):
            is_named = all(map(_names_limit, (low, high))) and not _names_limit(middle)
            if is_named or judge.is_interval(numbers[low], numbers[middle], numbers[high]):
                yield low, f"is a lower limit of {quoted(middle.heading)}"
                yield high, f"is an upper limit of {quoted(middle.heading)}"

    def _bracketed(self, columns: list[Column]) -> Iterator[tuple[Column, ...]]:
        """Each three columns of which one lies between the others, from the lowest up.

        Limits come in pairs, and only in the years of their estimate.
        """
        held = [c for c in columns if c in self.numbers and not np.isnan(self.numbers[c]).all()]
        for trio in combinations(sorted(held, key=lambda c: np.nanmean(self.numbers[c])), 3):
            low, middle, high = (self.numbers[column] for column in trio)
            is_attached = _same_years(low, high) and not np.isnan(middle[~np.isnan(low)]).any()
            if is_attached and judge.brackets(low, middle, high):
                yield trio

    def _catches(self) -> Reasons:
        """The catch, its parts, and the effort that turns it into an index."""
        unnamed = [column for column in self.numbers if not headings.names_index(column.name)]
        for column in unnamed:
            if headings.names_catch(column.name) and column.name not in SUMMARIES:
                yield column, "is a catch"
        if (catch := self.known.tables.get("catch")) is None:
            return
        total = dict(zip(catch.years.tolist(), catch.values[:, 0], strict=True))
        whole, *parts = (
            np.array([by_year.get(year, np.nan) for year in self.years])
            for by_year in (total, *catch.chosen.values())
        )
        table = np.column_stack([whole, *(self.numbers[column] for column in unnamed)])
        for position in judge.parts_of(0, table):
            yield unnamed[position - 1], "is part of the catch"
        rates = [self.numbers[column] for column in self.numbers if column not in unnamed]
        for column in unnamed:
            own = self.numbers[column]
            if any(judge.is_multiple(own, each) for each in (whole, *parts)):
                yield column, "is the catch"
            elif any(judge.is_multiple(whole / np.where(own > 0, own, np.nan), r) for r in rates):
                yield column, "is the effort"

    def _among_assorted(self, possible: list[Column], numeric: list[Column]) -> list[Column]:
        with_errors = {headings.error_of(column.name) for column in self.errors}
        plain = [
            column
            for column in possible
            if headings.names_index(column.name) or headings.words(column.name) in with_errors
        ]
        if not plain and len(possible) != 1:
            ask("no column is plainly an index.", possible or numeric, self.log)
        self.log.note(
            "The file holds more than indices. Taken as indices: "
            f"{listed(quoted(column.heading) for column in plain or possible)}. "
            "Choose others with `columns`."
        )
        return plain or possible

    def _question_totals(self, taken: list[Column]) -> None:
        """A total and its parts are not separate indices, and only the user knows which to use."""
        judged = [c for c in self.numbers if c in taken or c.name in SUMMARIES]
        table = np.array([self.numbers[column] for column in judged]).T
        if totals := [column for at, column in enumerate(judged) if judge.parts_of(at, table)]:
            cause = f"{quoted(totals[-1].heading)} is the sum of other columns: use it, or them."
            self.log.doubt(cause, [column.name for column in taken], [totals[-1].name])

    def _suspects(self, taken: list[Column], holds_catch: bool) -> Reasons:
        """For one column, a later reason replaces an earlier."""
        judged = [column for column in taken if column in self.numbers]
        unproven = [c for c in judged if len(taken) > 1 and not self._is_vouched_for(c, taken)]
        counts = [column for column in unproven if _may_be_counts(self.numbers[column])]
        for column in unproven:
            own = self.numbers[column]
            alongside = [c for c in judged if c is not column and _same_years(own, self.numbers[c])]
            peers = [c for c in alongside if c not in counts]
            if column in counts and alongside:
                yield column, "holds whole numbers, as a count or a code does"
            elif holds_catch or (peers and not self._follows(column, peers)):
                yield column, "is not named as an index, and may be effort, an error or the like"
            elif any(_names_limit(column) or judge.shadows(own, self.numbers[c]) for c in peers):
                yield column, "may be a limit of another column"
        for low, middle, high in self._bracketed(judged):
            if any(c in unproven or _names_limit(c) for c in (low, high)):
                why = f"may be a limit of {quoted(middle.heading)}"
                yield from ((low, why), (high, why))
        for first, second in combinations(judged, 2):
            may_repeat = {first, second} & {*unproven} or _words(first)[:1] == _words(second)[:1]
            if may_repeat and judge.is_multiple(self.numbers[first], self.numbers[second]):
                yield second, f"is {quoted(first.heading)} again, or a multiple of it"
        for column in taken:
            if re.match(r"(log|ln)(10)?\b", headings.words(column.name)):
                yield column, "is named as a logarithm"

    def _is_vouched_for(self, column: Column, taken: list[Column]) -> bool:
        """By the study, its name, its CVs or a long table. "cpue_n" is not, beside "cpue"."""
        own, cvs = self.numbers[column], self.known.tables.get("index_cv")
        if column.name in self.known.names:
            return True
        if column.is_series or (cvs is not None and column.name in cvs.columns):
            return True
        with_errors = pair_errors(self.columns, taken, Log(""), self.describing)
        if column in with_errors and (
            len(with_errors) == len(taken) or headings.error_of(with_errors[column].name)
        ):
            return True
        is_code = judge.is_whole(own) and 3 * np.unique(own).size <= own.size
        extends = any(set(_words(other)) < set(_words(column)) for other in taken)
        return headings.names_abundance(column.name) and not (is_code or extends)

    def _follows(self, column: Column, peers: list[Column]) -> bool:
        """Whether it moves with another column, and is too large to be an error of an earlier."""
        own = self.numbers[column]
        for peer in (c for c in peers if self.values.index(c) < self.values.index(column)):
            other = self.numbers[peer]
            if not ((own > 0.6 * other) | (own < 0.01 * other)).any():
                return False
        return any(judge.move_together(own, self.numbers[peer]) for peer in peers)


def _words(column: Column) -> list[str]:
    return headings.words(column.name).split()


def _names_limit(column: Column) -> bool:
    is_median = re.fullmatch(r"[xqp]? ?(50|0 50?)", headings.words(column.name))
    return not (is_median or column.is_series) and headings.names_limit(column.name)


def _may_be_counts(values: judge.Values) -> bool:
    return judge.is_whole(values) and not (values >= LARGEST_COUNT).any()


def _same_years(first: judge.Values, second: judge.Values) -> bool:
    """Whether two columns have nearly the same gaps, as an index and its description have."""
    a, b = ~np.isnan(first), ~np.isnan(second)
    return bool((a & b).sum() >= 0.85 * (a | b).sum())
