"""The labels of a composition's classes, as plain text: "8-", "9", "20+", "female 75"."""

import math
import re
from typing import NamedTuple

from mse._tables.headings import split_unit, words
from mse._tables.numbers import is_number, value_of
from mse._tables.years import is_date

MADE_A_DATE = (
    "is a date, not a class. Spreadsheets turn labels such as 5-9 into dates, unless the cell is "
    "formatted as text."
)
_SEX = re.compile(r"(?<![a-z])(?:(males?|m)|(females?|fem|f))(?![a-z])")
_FILLER = re.compile(
    r"(?<![a-z])(catch|at|ages?|a|x|lengths?|len|l|sizes?|cl|class|bin|group|mm|cm|years?|yrs?|y"
    r"|proportions?|prop|p)(?![a-z])\.?|[_%:]"
)
_NUMBER = r"\d+(?:[.,]\d+)?(?:e\+\d\d)?"
_FORMS = {
    re.compile(rf"({_NUMBER})"): "{}",
    re.compile(rf"({_NUMBER})(?:\+|plus|p|(?:and|or|&)(?:over|older|above|more|up))"): "{}+",
    re.compile(rf"(?:>=|≥)({_NUMBER})"): "{}+",
    re.compile(rf"({_NUMBER})(?:-|minus|(?:and|or|&)(?:under|younger|below|less))"): "{}-",
    re.compile(rf"(?:<=|≤)({_NUMBER})"): "{}-",
    re.compile(rf"({_NUMBER})(?:-|to)({_NUMBER})"): "{}-{}",
}


def sex_of(text: str) -> str:
    """The sex that `text` names, "male" or "female", or else ""."""
    match = _SEX.search(text.lower())
    return "" if match is None else "male" if match[1] else "female"


def in_class_order(labels: list[str]) -> list[str]:
    """Labels by size within each sex, the sexes as they first come. Others stay as they are."""
    forms = [re.fullmatch(r"((?:fe)?male )?(\d+(?:\.\d+)?)[+-]?[\d.]*", label) for label in labels]
    places = {form[0]: (form[1], float(form[2])) for form in forms if form}
    if len(places) < len(labels):
        return labels
    sexes = list(dict.fromkeys(sex for sex, _ in places.values()))
    return sorted(labels, key=lambda label: (sexes.index(places[label][0]), places[label][1]))


def class_label(heading: str) -> str:
    """The plain form of a heading such as "Age 20 plus" or "F_75mm"; else its name as it is."""
    name = split_unit(heading)[0]
    size = _FILLER.sub("", _SEX.sub("", name.replace("at-", "at ").replace("catch-", "")))
    for form, plain in _FORMS.items():
        if match := form.fullmatch(re.sub(r"(?<!\d) | (?!\d)", "", size)):
            bounds = (f"{float(bound.replace(',', '.')):g}" for bound in match.groups())
            return f"{sex_of(heading)} {plain.format(*bounds)}".strip()
    return name


class Length(NamedTuple):
    """A class that starts at `edge`, or ends there if it `is_below`. NaN if there is no class.

    `group` is whatever else its label names, such as a sex or a fleet.
    """

    edge: float
    group: str = ""
    unit: str = ""
    is_below: bool = False
    is_range: bool = False


_LENGTH = re.compile(
    rf"(?P<before>[^\d]*?)(?P<edge>{_NUMBER})(?: ?[cm]m)?"
    rf"(?P<range> ?(?:-|to|_|[,;]) ?<? ?(?:{_NUMBER}|inf))?(?P<after>\D*)"
)
_OPEN_ENDED = re.compile(r"\b(and|or|plus|minus|over|above|more|up|under|below|less|than)\b")


def length_unit(text: str) -> str:
    """The unit that `text` names, "cm" or "mm", or else nothing."""
    return "".join(re.findall(r"(?<![a-z])[cm]m\b", text.lower())[:1])


def length_class(label: str, mark: str = ".") -> Length:
    """The class of "260", "L260", "26-27 cm", "[26,27)", "600+", "<20" or "Female 75"."""
    text = label.lower()[:200]
    if is_number(text) and not text.endswith("%") and not text.startswith("-"):
        return Length(value_of(text, mark))
    if re.fullmatch(r"[\[(]\d+,\d+[\])]", text):  # As R's cut() writes a class.
        text = text.replace(",", "-")
    match = _LENGTH.fullmatch(text)
    if not match or is_date(text) or re.search(r"^-|%|(?<![a-z])age", text):
        return Length(math.nan)
    rest = _OPEN_ENDED.sub("", words(f"{match['before']} {match['after']}"))
    is_below = bool(re.search(r"<(?!=)|under|below|less", match["before"]))
    edge = float(match["edge"].replace(",", "."))
    group = words(_FILLER.sub("", rest))
    return Length(edge, group, length_unit(text), is_below, bool(match["range"]))
