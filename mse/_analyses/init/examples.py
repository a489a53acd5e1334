"""The studies that come with the package, each made to stand alone."""

import re
from pathlib import Path

from mse._analyses.init.draft import STUDY_FILE, Draft
from mse._analyses.init.toml_text import rewritten
from mse._base.errors import InputError, suggestion
from mse._study.document import file_references, read_document, read_toml


def examples_root() -> Path:
    """The folder that holds `experiments` and `data`: inside a wheel, or else the checkout."""
    package = Path(__file__).parents[2]
    return package / "_examples" if (package / "_examples").is_dir() else package.parent


def examples() -> dict[str, Path]:
    files = sorted((examples_root() / "experiments").glob("*.toml"))
    return {file.stem: file for file in files if not file.name.startswith("_")}


def example_draft(name: str) -> Draft:
    known = examples()
    if name not in known:
        hint = suggestion(name, known)
        listing = f" The examples are: {', '.join(known)}." if hint.startswith("Did") else ""
        raise InputError(f"There is no example '{name}'. {hint}{listing}")
    return standalone(known[name])


def standalone(path: Path) -> Draft:
    """A study merged with what it extends, and the files that it names, with their READMEs."""
    draft, document, folders = Draft(), read_document(path), []
    for holder, key, file in file_references(document):
        source = path.parent / file
        holder[key] = draft.copy(source) + holder[key][len(file) :]
        folders.append(source.parent.resolve())
    for folder in folders:
        if folder != path.parent.resolve() and (folder / "README.md").is_file():
            draft.copy(folder / "README.md")
    texts = [_as_moved(file.read_text(encoding="utf-8"), path) for file in _ancestry(path)]
    draft.study = rewritten(texts, document)
    return draft


def _ancestry(path: Path) -> list[Path]:
    parent = read_toml(path).get("extends")
    return [*(_ancestry(path.parent / parent) if parent else []), path]


def _as_moved(text: str, path: Path) -> str:
    """The text, with the paths in its comments as they are in the new folder."""
    text = text.replace(f"{path.parent.name}/{path.name}", STUDY_FILE)
    return re.sub(r"(?:\.\./)?\bdata/\w+/(?=\w)", "", text)
