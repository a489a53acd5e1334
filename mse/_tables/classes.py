"""The labels of a composition's classes, as plain text: "8-", "9", "20+", "female 75"."""

import re

from mse._tables.headings import split_unit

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
