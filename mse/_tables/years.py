"""Years and split seasons. A season is named by the year in which it starts."""

import re

EARLIEST, LATEST = 1500, 2500

_YEAR = re.compile(r"(?:[xy]|fy ?|year[ _]?)?(\d)[,. ']?(\d{3})(?:[.,]0+)?", re.IGNORECASE)
_EXPONENT = re.compile(r"(\d)(?:[.,](\d{1,3})0*)?[eE]\+?0*3")
_SEASON = re.compile(r"(\d{4}) ?[/_-] ?(\d{1,2}|\d{4})")
_COUNTED = re.compile(r"([1-9]\d{0,2})(?:[.,]0{1,2})?")
_DATE = re.compile(
    r"\d{1,4}([/.-])\d{1,2}\1\d{1,4}([ T].*)?"
    r"|(\d+[ /-])?(?!age|len|bin)[a-z]{3}[ /-]\d+|\d+-[a-z]{3}",
    re.IGNORECASE,
)


def calendar_year(text: str) -> int | None:
    """1997 for "1997", "1997.0", "1997/8", "1997-98" or "1997/1998"; None for anything else."""
    if plain := _YEAR.fullmatch(text):
        year = int(plain[1] + plain[2])
    elif scientific := _EXPONENT.fullmatch(text):
        year = int(scientific[1] + (scientific[2] or "").ljust(3, "0"))
    elif (season := _SEASON.fullmatch(text)) and str(int(season[1]) + 1).endswith(season[2]):
        year = int(season[1])
    else:
        return None
    return year if EARLIEST <= year <= LATEST else None


def counted_year(text: str) -> int | None:
    """A year of a series that counts 1, 2, 3, as simulated data often do."""
    match = _COUNTED.fullmatch(text)
    return int(match[1]) if match else None


def is_season(text: str) -> bool:
    """Whether `text` is written as a span of years."""
    return _SEASON.fullmatch(text) is not None


def is_date(text: str) -> bool:
    """Whether `text` is written as a date."""
    return _DATE.fullmatch(text) is not None


def why_not_a_year(text: str) -> str:
    """The cause, and what to do about it."""
    if not text:
        return "has no year. Give the year, or write 'Total' if these are totals."
    if is_date(text):
        return (
            "is a date, not a year. Spreadsheets turn seasons such as 2001/02 into dates: write "
            "the year in which the season starts."
        )
    if is_season(text):
        return "is not one season: its second year must follow its first, as in 1997/98."
    return "is not a year such as 1997 or a season such as 1997/98. Begin a note with #."
