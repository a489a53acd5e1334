"""TOML as text: write values, and rewrite files to say something else while keeping comments."""

import json
import re
import tomllib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

Keys = tuple[str, ...]


def toml_value(value: Any) -> str:
    """Any value, on one line."""
    if isinstance(value, dict):
        pairs = ", ".join(
            f"{toml_key(str(key))} = {toml_value(item)}" for key, item in value.items()
        )
        return f"{{ {pairs} }}" if pairs else "{}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(toml_value, value))}]"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def toml_key(*keys: str) -> str:
    return ".".join(
        key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else toml_value(key) for key in keys
    )


@dataclass(frozen=True)
class _Statement:
    """A table's header, or one `key = value`. `above` and `beside` are its comments."""

    keys: Keys
    value: str | None
    above: str = ""
    beside: str = ""


def rewritten(texts: Sequence[str], document: dict[str, Any]) -> str:
    """One file that says what `document` does, in the layout and with the comments of `texts`.

    `document` is the texts merged, each over the one before, with any of its values changed.
    """
    latest: dict[Keys, _Statement] = {}
    for statement in (statement for text in texts for statement in _statements(text)):
        if earlier := latest.get(statement.keys):
            above = statement.above if statement.above.strip() else earlier.above
            stays_inline = statement.value is None and earlier.value is not None
            statement = earlier if stays_inline else replace(statement, above=above)
        latest[statement.keys] = statement
    inline = {keys for keys, statement in latest.items() if statement.value is not None}
    kept = [
        statement
        for keys, statement in latest.items()
        if _at(document, keys) is not None and not inline & set(_parents(keys))
    ]
    tables: dict[Keys, list[_Statement]] = {(): []}
    tables |= {statement.keys: [statement] for statement in kept if statement.value is None}
    for statement in (statement for statement in kept if statement.value is not None):
        tables[next(keys for keys in _parents(statement.keys) if keys in tables)].append(statement)
    groups = list(dict.fromkeys(keys[:1] for keys in tables))
    ordered = sorted(tables, key=lambda keys: groups.index(keys[:1]))
    for keys in list(ordered):
        inner = [other for other in ordered if keys in _parents(other)]
        if keys and inner and len(tables[keys]) == 1:  # Its keys have all gone to inner tables.
            ordered.remove(keys)
            tables[inner[0]][0] = _with_comments(tables[inner[0]][0], tables[keys][0])
    body = "".join(_line(s, table, document) for table in ordered for s in tables[table])
    return (_opening(texts[-1]) + body.lstrip("\n") + _closing(texts[-1])).rstrip() + "\n"


def _with_comments(header: _Statement, dropped: _Statement) -> _Statement:
    comments = [line for line in (dropped.above.strip(), dropped.beside.strip()) if line]
    above = "".join(f"\n{line}" for line in comments) + "\n" + header.above.lstrip("\n")
    return replace(header, above=above)


def _line(statement: _Statement, table: Keys, document: dict[str, Any]) -> str:
    if statement.value is None:
        above = statement.above if "\n\n" in f"\n{statement.above}" else f"\n{statement.above}"
        return f"{above}[{toml_key(*table)}]{statement.beside}\n"
    value, wanted = statement.value, _at(document, statement.keys)
    if _parsed(f"value = {value}") != {"value": wanted}:
        value = toml_value(wanted)
    key = toml_key(*statement.keys[len(table) :])
    return f"{statement.above}{key} = {value}{statement.beside}\n"


def _statements(text: str) -> Iterator[_Statement]:
    """A list of tables, [[name]], counts as one value, which is then written on one line."""
    table: Keys = ()
    above = source = ""
    for line in text.removeprefix(_opening(text)).splitlines():
        if not source and line.strip()[:1] in ("", "#"):
            above += f"{line}\n"
        elif (parsed := _parsed(source := source + line)) is None:
            source += "\n"
        else:
            code = _first_part(source, "#", lambda part: _parsed(part) is not None).rstrip()
            beside = source[len(code) :]
            if code.lstrip().startswith("["):
                table = _keys(parsed)
                yield _Statement(table, "" if code.lstrip()[1] == "[" else None, above, beside)
            else:
                key = _first_part(code, "=", lambda part: _parsed(f"{part} = 0") is not None)
                keys = (*table, *_keys(_parsed(f"{key} = 0")))
                yield _Statement(keys, code[len(key) + 1 :].strip(), above, beside)
            above = source = ""


def _opening(text: str) -> str:
    """The comments about the file as a whole, which come before its first statement."""
    return re.split(r"(?m)^(?=[ \t]*[^#\s])", text, maxsplit=1)[0]


def _closing(text: str) -> str:
    return "".join(re.findall(r"\n((?:[ \t]*(?:#.*)?\n)*)\Z", text)[:1])


def _first_part(source: str, mark: str, is_whole: Callable[[str], bool]) -> str:
    """What comes before the first `mark` that is not inside a string or a list."""
    parts = (source[:at] for at, character in enumerate(source) if character == mark)
    return next(filter(is_whole, parts), source)


def _parsed(source: str) -> dict[str, Any] | None:
    try:
        return tomllib.loads(source)
    except tomllib.TOMLDecodeError:
        return None


def _keys(nested: Any) -> Keys:
    if not isinstance(nested, dict) or not nested:
        return ()
    ((key, inner),) = nested.items()
    return (key, *_keys(inner))


def _parents(keys: Keys) -> list[Keys]:
    """The tables that hold `keys`, innermost first."""
    return [keys[:length] for length in reversed(range(len(keys)))]


def _at(node: Any, keys: Keys) -> Any:
    for key in keys:
        node = node.get(key) if isinstance(node, dict) else None
    return node
