"""What a user's code names: the modules that it imports, and the files that it may read.

Running a rule shows only what it reads in that year of that replicate. Its text shows what it may
read in any, and shows the same in every process, as an identity needs.
"""

import ast
import fnmatch
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from mse._base.code import is_library

DYNAMIC = {"import_module", "__import__"}
WRITE_TO_SELF = {"write_text", "write_bytes", "touch", "unlink"}
WRITE_TO_ARGUMENT = re.compile(
    r"to_(csv|excel|json|parquet|pickle|netcdf)|save(txt|z|z_compressed|fig)?|tofile"
    r"|FileHandler|basicConfig"
)
_LISTING = {"listdir", "iterdir", "scandir", "walk"}
_BETWEEN = re.compile(r"[/\\]|\{[^{}]*\}|%[-0-9.]*[sdifg]")
_FILE_NAME = re.compile(r"[\w./-]+\.[A-Za-z]\w*")
_SMALL = 100_000
"""The bytes in a file of settings, which may name other files."""


@dataclass(frozen=True)
class Mentions:
    """`imports` are module names, perhaps relative. `texts` are strings, and `words` are the names
    of functions and attributes. Each of `outputs` is the strings in the name of a written file.
    """

    imports: frozenset[str] = frozenset()
    texts: frozenset[str] = frozenset()
    words: frozenset[str] = frozenset()
    outputs: frozenset[frozenset[str]] = frozenset()

    def __or__(self, other: "Mentions") -> "Mentions":
        return Mentions(*(mine | vars(other)[name] for name, mine in vars(self).items()))

    @property
    def modules(self) -> frozenset[str]:
        """Those that it may import, also by a name in a string."""
        named = (text for text in self.texts if re.fullmatch(r"[\w.]+", text))
        return self.imports.union(named if self.words & DYNAMIC else ())

    def spells(self, name: str) -> bool:
        """Whether a file's name can be made of its strings and numbers, or fits a pattern."""
        pieces = _pieces(self.texts)
        return _is_made_of(name, pieces) or any(
            fnmatch.fnmatch(name, piece) for piece in pieces if self._is_pattern(piece)
        )

    def writes(self, name: str) -> bool:
        return any(_is_made_of(name, _pieces(texts)) for texts in self.outputs)

    def _is_pattern(self, piece: str) -> bool:
        return bool(self.words & {"glob", "rglob", "iglob"}) and bool(set(piece) & set("*?["))


@lru_cache(maxsize=256)
def in_source(source: str) -> Mentions:
    """Docstrings, and what runs only as a script, are left out."""
    try:
        nodes = list(_nodes(ast.parse(source)))
    except (SyntaxError, ValueError):
        return Mentions()
    imports, words = set(), set()
    assigned: dict[str, list[ast.AST]] = {}
    for node in nodes:
        match node:
            case ast.Import(names):
                imports |= {alias.name for alias in names}
            case ast.ImportFrom(module, names, level):
                imports |= imported(module or "", [alias.name for alias in names], level)
            case ast.Attribute(of, "parent") | ast.Call(ast.Attribute(_, "dirname"), [of]):
                if "__file__" not in (text := ast.unparse(of)) or re.search("parent|dirname", text):
                    words.add("parents")
            case ast.Attribute(_, word) | ast.Name(word):
                words.add(word)
            case ast.Assign([ast.Name(name)], value):
                assigned.setdefault(name, []).append(value)
    outputs = {
        _strings(part for value in _values(target, assigned) for part in ast.walk(value))
        for node in nodes
        for target in _written(node)
    }
    return Mentions(frozenset(imports), _strings(nodes), frozenset(words), frozenset(outputs))


def in_values(values: Any) -> Mentions:
    """The strings and paths among control values or settings."""
    texts, waiting = set(), [values]
    while waiting:
        value = waiting.pop()
        if isinstance(value, str | os.PathLike):
            texts.add(str(value))
        elif isinstance(value, Mapping | list | tuple):
            waiting += value.values() if isinstance(value, Mapping) else value
    return Mentions(texts=frozenset(texts))


def imported(module: str, names: Iterable[str], level: int) -> set[str]:
    """The modules that `from module import names` may bring in."""
    base = "." * level + module
    return {base, *(f"{base}{'.' * bool(module)}{name}" for name in names)}


def named_files(mentions: Mentions, folders: Iterable[Path]) -> set[Path]:
    """The files that it names, in or under `folders`, and those that such a file names in full."""
    roots = set(folders)
    if "parents" in mentions.words or ".." in mentions.texts:
        roots |= {root.parent for root in roots}
    if mentions.words & DYNAMIC:
        mentions |= Mentions(texts=frozenset({".py"}))
    found = _at(mentions.texts, roots).union(*(_under(root, mentions) for root in roots))
    found = {file for file in found if not mentions.writes(file.name)}
    for file in list(found):
        if file.suffix in (".json", ".toml", ".yaml", ".yml", ".ini", ".cfg", ".txt"):
            text = _start(file)
            if not (file.suffix == ".toml" and re.search(r"^\[?procedures\b", text, re.M)):
                found |= _at(_FILE_NAME.findall(text), {file.parent})
            else:
                found.remove(file)  # A study, whose settings are compared by themselves.
    return {file for file in found if not is_library(file)}


def _at(texts: Iterable[str], roots: set[Path]) -> set[Path]:
    paths = {os.path.normpath(root / text) for text in texts if len(text) < 500 for root in roots}
    return {Path(path) for path in paths if os.path.isfile(path)}  # noqa: PTH113


def _under(folder: Path, mentions: Mentions, depth: int = 0) -> Iterator[Path]:
    """A folder that is named and listed gives all its files."""
    listed = depth > 0 and bool(mentions.words & _LISTING)
    deep = bool(mentions.words & {"rglob"})
    try:
        entries = [entry for entry in os.scandir(folder) if entry.name != "__pycache__"]
    except OSError:
        return
    for entry in entries:
        named = mentions.spells(entry.name) and not (entry.name.isdigit() and entry.is_file())
        if entry.is_file() and (named or (listed and not entry.name.startswith("."))):
            yield Path(entry.path)
        elif entry.is_dir() and (named or deep) and depth < 6 and not _is_apart(Path(entry.path)):
            yield from _under(Path(entry.path), mentions, depth + 1)


def _is_apart(folder: Path) -> bool:
    """Whether it holds results, or is hidden or Python's own."""
    marks = ("results.nc", ".partial", "*.part.json", "advice.csv", "pyvenv.cfg")
    return folder.name.startswith(".") or any(any(folder.glob(mark)) for mark in marks)


def _start(file: Path) -> str:
    try:
        with file.open(encoding="utf-8", errors="replace") as stream:
            return stream.read(_SMALL)
    except OSError:
        return ""


@lru_cache(maxsize=64)
def _pieces(texts: frozenset[str]) -> frozenset[str]:
    return frozenset(piece for text in texts for piece in _BETWEEN.split(text) if piece)


def _is_made_of(name: str, pieces: frozenset[str]) -> bool:
    ends = [0]
    for end in range(1, len(name) + 1):
        if any(name[start:end] in pieces or name[start:end].isdigit() for start in ends):
            ends.append(end)
    return ends[-1] == len(name)


def _nodes(node: ast.AST) -> Iterator[ast.AST]:
    match node:
        case ast.Expr(ast.Constant()):
            return
        case ast.If(ast.Compare(ast.Name("__name__"), [ast.Eq()], [ast.Constant("__main__")])):
            children: Iterable[ast.AST] = node.orelse
        case ast.Call(ast.Attribute(ast.BinOp(), "exists" | "is_file")):
            return  # Asking for a file is not reading it.
        case _:
            children = ast.iter_child_nodes(node)
    yield node
    for child in children:
        yield from _nodes(child)


def _strings(nodes: Iterable[ast.AST]) -> frozenset[str]:
    constants = (node.value for node in nodes if isinstance(node, ast.Constant))
    return frozenset(value for value in constants if isinstance(value, str))


def _written(node: ast.AST) -> list[ast.AST]:
    """The expressions for the file that a call writes to."""
    if not isinstance(node, ast.Call):
        return []
    name = getattr(node.func, "attr", None) or getattr(node.func, "id", "")
    holder = [node.func.value] if isinstance(node.func, ast.Attribute) else []
    given = [*node.args, *(keyword.value for keyword in node.keywords)]
    if name == "open" and any(re.fullmatch("[wax][bt+]*", text) for text in _strings(given)):
        return [*holder, *node.args[:1]]
    if WRITE_TO_ARGUMENT.fullmatch(name):
        return [*node.args[:1], *(k.value for k in node.keywords if k.arg == "filename")]
    return [*holder] if name in WRITE_TO_SELF else []


def _values(target: ast.AST, assigned: Mapping[str, list[ast.AST]]) -> list[ast.AST]:
    """An expression, and the value of each variable in it that is set only once."""
    names = [node.id for node in ast.walk(target) if isinstance(node, ast.Name)]
    return [target, *(assigned[name][0] for name in names if len(assigned.get(name, ())) == 1)]
