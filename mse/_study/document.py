"""A study file as nested dictionaries, and the merging of one over another."""

import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from mse._base.errors import InputError
from mse._base.limits import MAX_FILE_BYTES
from mse._tables.in_memory import in_memory, is_pandas
from mse._tables.log import Log

Document = dict[str, Any]

FORMAT = 1
BACKSLASHES = (
    "Between double quotes a backslash starts an escape, such as \\t for a tab. Write a path with "
    "forward slashes, which work on Windows too, or put it between single quotes."
)


def read_toml(path: Path) -> Document:
    try:
        if path.stat().st_size > MAX_FILE_BYTES:
            raise InputError(f"{path}: is larger than the limit of {MAX_FILE_BYTES:,} bytes.")
        content = path.read_bytes()
        is_utf16 = content[:2] in (b"\xff\xfe", b"\xfe\xff")
        document = tomllib.loads(text := content.decode("utf-16" if is_utf16 else "utf-8-sig"))
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from error
    except UnicodeError as error:
        raise InputError(f"{path}: is not UTF-8 text. Save it as UTF-8.") from error
    except tomllib.TOMLDecodeError as error:
        line = re.search(r"at line (\d+)", str(error))
        at_fault = text.split("\n")[int(line[1]) - 1 if line else -1]
        hint = f" {BACKSLASHES}" if re.search(r'"[^"]*\\', at_fault) else ""
        raise InputError(f"{path}: is not valid TOML: {error}.{hint}") from error
    if isinstance(version := document.get("format"), int) and version > FORMAT:
        raise InputError(
            f"{path}: format: this study is in format {version}, and this version of fishery-mse "
            f"reads up to format {FORMAT}. Upgrade fishery-mse."
        )
    for holder, key, file in file_references(document):
        holder[key] = _portable(file, path) + holder[key][len(file) :]
    return document


def _portable(file: str, study: Path) -> str:
    """A path as it was typed on Windows finds its file on any system."""
    if os.path.lexists(study.parent / file):
        return file
    if re.search(r"[\b\t\n\f\r]", file):
        raise InputError(f"{study}: there is no file {file!r}. {BACKSLASHES}")
    return file.replace("\\", "/")


def read_document(path: Path, reading: tuple[Path, ...] = ()) -> Document:
    """A study merged over the file that it `extends`, with all paths relative to its folder."""
    if path.resolve() in reading:
        raise InputError(f"{path}: extends: the file extends itself.")
    return extended(read_toml(path), path, (*reading, path.resolve()))


def extended(document: Document, path: Path, reading: tuple[Path, ...] = ()) -> Document:
    """The document that stands at `path`, merged over any file that it `extends`."""
    document = dict(document)
    parent = document.pop("extends", None)
    if parent is None:
        return document
    if not isinstance(parent, str):
        raise InputError(f"{path}: extends: must be the name of a file.")
    inherited = read_document(path.parent / parent, reading)
    for holder, key, file in file_references(inherited):
        holder[key] = (Path(parent).parent / file).as_posix() + holder[key][len(file) :]
    return merge(inherited, document)


def file_references(node: Any, place: tuple[Any, ...] = ()) -> list[tuple[Any, Any, str]]:
    """Each place in a document that names a file: its container, its key there, and the path."""
    found: list[tuple[Any, Any, str]] = []
    inside_data = _is_data(place)
    for key, value in node.items() if isinstance(node, dict) else enumerate(node):
        if isinstance(value, dict) and inside_data:
            found += [(value, "file", value["file"])] if isinstance(value.get("file"), str) else []
        elif isinstance(value, dict | list):
            found += file_references(value, (*place, key))
        elif isinstance(value, str) and (
            inside_data or key == "extends" or _is_factors(place, key)
        ):
            found.append((node, key, value))
        elif isinstance(value, str) and (key in ("rule", "family") or isinstance(key, int)):
            file = value.rpartition(":")[0]
            found += [(node, key, file)] if file.endswith(".py") else []
    return found


def _is_data(place: tuple[Any, ...]) -> bool:
    """Whether this is the place of the study's [data], or of a model's or a trial's own."""
    depth = {"data": 1, "operating_models": 3, "trials": 3, "grid": 4}.get(place[0]) if place else 0
    return place[-1:] == ("data",) and len(place) == depth


def _is_factors(place: tuple[Any, ...], key: Any) -> bool:
    return key == "file" and place[-3:-1] == ("future", "changes")


def plain(node: Any) -> Any:
    """Keys given from Python, with NumPy's numbers and paths as a file would hold them."""
    if isinstance(node, dict):
        return {key: plain(value) for key, value in node.items()}
    if type(node) is list:
        return [plain(value) for value in node]
    if isinstance(node, np.generic):
        return node.item()
    return str(node) if isinstance(node, Path) else node


def from_python(keys: Mapping[str, Any]) -> Document:
    """A copy of a study's top-level keys, with a copy of each table that is given for a file."""
    return _with_tables(plain(dict(keys)), ())


def _with_tables(node: Any, place: tuple[Any, ...]) -> Any:
    if isinstance(node, dict):
        return {key: _with_tables(value, (*place, key)) for key, value in node.items()}
    if not is_pandas(node):
        return node
    entry = place[:-1] if place[-1] == "file" else place
    if not (_is_data(entry[:-1]) or _is_factors(place[:-1], place[-1])):
        return node
    heading = {"indices": "index", "index_cv": "index"}.get(entry[-1], entry[-1])
    return in_memory(node, heading, Log(".".join(map(str, place))))


def merge(base: Mapping[str, Any], changes: Mapping[str, Any]) -> Document:
    """Merge tables key by key.

    `false` drops what is inherited, unless that is itself true or false. A table is replaced whole
    when the key that says what kind of thing it is changes.
    """
    merged = dict(base)
    for key, change in changes.items():
        inherited = merged.get(key)
        if change is False and key in merged and not isinstance(inherited, bool):
            del merged[key]
        elif isinstance(change, dict) and isinstance(inherited, dict):
            kinds = ("form", "distribution", "family", "rule")
            differs = any(inherited.get(k, change[k]) != change[k] for k in kinds if k in change)
            merged[key] = change if differs else merge(inherited, change)
        else:
            merged[key] = change
    return merged


def merge_futures(base: Mapping[str, Any], changes: Mapping[str, Any]) -> Document:
    """As `merge`, but fleet shares that add up to one by themselves leave none to be inherited."""
    merged, shares = merge(base, changes), changes.get("fleet_shares")
    if isinstance(shares, dict) and all(type(share) in (int, float) for share in shares.values()):
        return merged | {"fleet_shares": shares} if abs(sum(shares.values()) - 1) < 1e-6 else merged
    return merged


def names_in(node: object) -> set[str]:
    """Every key and every text in a study, or in a part of one."""
    if isinstance(node, dict):
        return {*node, *names_in([*node.values()])}
    if isinstance(node, list):
        return set().union(*map(names_in, node))
    return {node} if isinstance(node, str) else set()
