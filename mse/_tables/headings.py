"""What a heading says: a name, a unit, and the part that its column plays."""

import re
from collections.abc import Iterable

_BRACKETED = re.compile(r"\(((?:[^()]|\([^()]*\))*)\)|\[([^\[\]]*)\]")
_YEAR = re.compile(
    r"((fishing|fishery|calendar|catch|model|quota|survey|start) )?(years?|yrs?|seasons?)"
    r"|yy|yyyy|fyear|a[nñ]o|ann[ée]e|anno|jahr|jaar|år|ár|rok|год|年|年度|saison|temporada"
)
_CATCH = re.compile(
    r"((total|annual|reported|nominal) )*(catch|catches|landings?|removals|yield|total|capturas?"
    r"|captures?)( total)?( in)?( (t|mt|kt|kg|tonnes|tons|lbs?|weight))?"
)
_ERROR = re.compile(
    r"\b(?:(?:log|ln) ?)?(?:cvs?|c v|se|s e|sd|stderr|sigma|(?:std|standard) (?:err|error|dev))"
    r"(?: ?(?:log|ln))?\b(?: of\b)?"
)
_INDEX = re.compile(r"\b(cpue|lpue|index|indices|survey|abundance|catch rate|catch per \w+)\d*\b")
_FISHING = re.compile(r"\b(catch|catches|landings?|removals|yield|discards?|tac|quota)\b")
_SAMPLING = re.compile(
    r"\b(effort|records?|samples?|hauls|tows|trips|hooks|vessels|lower|upper|lcl|ucl|lci|uci|ci"
    r"|lwr|upr|variance|month|quarter)\b|^(n|nobs|ess|neff|nsamp|id|row|number of \w+|seas)$"
    r"|^(n|no|num)? ?(hauls?|tows?|trips|stations?|sets|samples?|vessels|boats)$"
)
_LIMIT = re.compile(
    r"(?<![a-z])(low|lo|high|hi|up|min|max|[lu]c?[lib]|inf|sup)(?![a-z])|^[xqplu]? ?\d[\d ]*$"
)
_SERIES = re.compile(r"(series|index|survey|variable)( (name|id|code|number))?|name|indicator")
_GROUP = re.compile(r"(fleet|gear|area|zone|region|sector|stock|sex|season)( (name|id|code))?")
_REMARKS = re.compile(r"(notes?|comments?|remarks?|sources?|references?|flags?|status|units?)")
_SUMMARY = re.compile(
    r"(grand |sub ?)?(totals?|totale?s|totaal|sum|summe|gesamt|mean|average|avg|median|min|max"
    r"|minimum|maximum|all years)\b.*"
)
_OPENMSE = re.compile(
    r"maximum age|von bertalanffy .*|length at .*|steepness|mprec|previous tac|lhyear"
    r"|last historical year|duration t|ca[al] \d+"
)


def split_unit(heading: str) -> tuple[str, str]:
    """("cpue", "kg/trap") for " CPUE (kg/trap)". Brackets round "CV" or "SE" hold no unit."""
    units = []

    def take(match: re.Match[str]) -> str:
        inside = (match[1] or match[2] or "").strip()
        if _ERROR.fullmatch(words(inside)):
            return f" {inside} "
        units.append(inside)
        return " "

    name = _BRACKETED.sub(take, heading[:200]).strip("#*: ")
    if name.endswith("%") and not any(character.isdigit() for character in name):
        name, units = name[:-1], [*units, "%"]
    return " ".join(name.lower().split()) or heading.lower(), " ".join(units)


def words(name: str) -> str:
    """`name` in lower case, with single spaces for its punctuation."""
    return " ".join(re.findall(r"[^\W_]+", name.lower()))


def names_years(heading: str) -> bool:
    """Whether a heading is "Year" or the like, alone or in a corner such as "Year/Age"."""
    parts = re.split(r"[/\\]", split_unit(heading)[0])
    return any(_YEAR.fullmatch(words(part)) for part in parts)


def names_catch(name: str) -> bool:
    """Whether a column is plainly the whole catch."""
    return _CATCH.fullmatch(words(name)) is not None


def names_index(name: str) -> bool:
    """Whether a column is plainly an index of abundance."""
    return bool(_INDEX.search(words(name))) and not names_sampling(name)


def names_abundance(name: str) -> bool:
    """Whether a column is an index, or some estimate of the stock."""
    estimates = re.search(r"\b(biomass|ssb|density|acoustic|est|estimate|obs)\b", words(name))
    return names_index(name) or bool(estimates)


def names_limit(name: str) -> bool:
    """Whether a column may be one end of an interval, such as "LCL95", "low" or "2.5%"."""
    return bool(_LIMIT.search(words(name)))


def names_series(name: str) -> bool:
    """Whether a column may say which series a row belongs to."""
    return _SERIES.fullmatch(words(name)) is not None or names_group(name)


def names_group(name: str) -> bool:
    """Whether a column may say which fleet, area or the like a row belongs to."""
    return _GROUP.fullmatch(words(name)) is not None


def is_known(name: str) -> bool:
    """Whether a heading says what its column is."""
    tests = names_catch, names_fishing, names_tac, names_abundance, names_sampling, names_series
    return any(test(name) for test in tests) or error_of(name) is not None


def names_fishing(name: str) -> bool:
    """Whether a column is some part of the catch, or a limit on it."""
    return bool(_FISHING.search(words(name))) and not _INDEX.search(words(name))


def names_tac(name: str) -> bool:
    """Whether a column is a limit on the catch, or advice on one."""
    return bool(re.search(r"\b(tacs?|quotas?|advice|advised)\b", words(name)))


def names_sampling(name: str) -> bool:
    """Whether a column is effort, a sample size, a confidence limit or the like."""
    return bool(_SAMPLING.search(re.sub(r"per unit (of )?effort", "", words(name))))


def names_effort(name: str) -> bool:
    """Whether a column is fishing effort or a count of logbook records."""
    return names_sampling(name) and bool(re.search(r"effort|records", name))


def names_remarks(name: str) -> bool:
    """Whether a column is for notes, whatever it holds."""
    return _REMARKS.fullmatch(words(name)) is not None


def names_summary(label: str) -> bool:
    """Whether a row is a total, a mean or the like."""
    return _SUMMARY.fullmatch(words(label)) is not None


def name_openmse_rows(labels: Iterable[str]) -> bool:
    """Whether a file's first column is that of an openMSE Data file, and not of a plain table."""
    names = set(map(words, labels))
    has_items = any(map(_OPENMSE.fullmatch, names))
    has_items |= "abundance index" in names and bool(names & {"name", "m"})
    return {"year", "catch"} <= names and has_items


def error_of(name: str) -> str | None:
    """What a column is the CV or SE of: "cpue" for "cpue_cv", "" for "SE", None for "cpue"."""
    rest, found = _ERROR.subn("", words(name))
    return words(rest) if found else None


def without_error(name: str) -> str:
    """A name with a leading or trailing "CV" or "SE" removed: "bra_ll1" for "bra_ll1_se"."""
    return re.sub(r"^(cv|se)[ _.-]+|[ _.-]+(cv|se)$", "", name)
