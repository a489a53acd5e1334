import json
import re
import tomllib

import pytest

import mse
from mse._analyses.init.examples import examples, standalone
from mse._analyses.init.toml_text import toml_value
from mse._study.document import file_references, read_document


def with_contents(path):
    """The whole study, in order, with the contents of each file in place of its name."""
    document = read_document(path)
    for holder, key, file in file_references(document):
        holder[key] = (path.parent / file).read_text(encoding="utf-8") + holder[key][len(file) :]
    named = ("operating_models", "grid", "trials", "procedures")
    return document, [json.dumps(list(document.get(table, {}))) for table in named]


@pytest.mark.parametrize("name", examples())
def test_every_example_stands_alone_and_says_the_same(name, tmp_path):
    study, source = mse.init(tmp_path, example=name), examples()[name]
    text = study.read_text(encoding="utf-8")
    assert "extends" not in tomllib.loads(text)
    assert "../" not in text
    assert with_contents(study) == with_contents(source)
    assert (tmp_path / "README.md").is_file()
    for comment in re.findall(r"# [^/\n]*$", source.read_text(encoding="utf-8"), re.MULTILINE):
        assert comment in text


def test_shared_settings_are_no_example_and_a_slip_is_corrected(cli, tmp_path):
    assert not [name for name in examples() if name.startswith("_")]
    status, _, error = cli("init", tmp_path / "new", "--example", "southcoast")
    assert status == 2
    assert "Did you mean 'south_coast'?" in error
    assert not (tmp_path / "new").exists()


PARENT = """# About the shared file.
seed = 1  # shared
[data]
catch = "../a/catch.csv"
ages = "../a/gone.csv"

# About the model.
[model]
family = "x"
growth = { k = 0.1, t0 = 0 }  # the growth
levels = [
  1,  # low = "#1"
  2,
]
mass.a = 1

[model.sizes]
first = 1

[[model.fleets]]
name = "trap"
[[model.fleets]]
name = "hoop"

[procedures.old]
rule = "one"
gain = 2
"""
CHILD = """# About this island.
extends = "_shared.toml"
name = "Is = land # 1"

[data]
indices = { file = "../b/catch.csv", column = "cpue" }  # the same name
ages = false

[model]
sizes = { last = 9 }

[model.growth]
k = 0.2

[model.mass]
b = 3  # cubic

[procedures.old]
rule = "rules.py:two"
# The end.
"""


def test_a_study_is_merged_with_what_it_extends_and_keeps_both_sets_of_comments(tmp_path):
    files = {"e/_shared.toml": PARENT, "e/child.toml": CHILD, "e/rules.py": "two = 2"}
    files |= {f"{folder}/{name}": folder for folder in "ab" for name in ("catch.csv", "README.md")}
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    draft = standalone(tmp_path / "e/child.toml")
    assert tomllib.loads(draft.study) == {
        "seed": 1,
        "name": "Is = land # 1",
        "data": {"catch": "catch.csv", "indices": {"file": "b_catch.csv", "column": "cpue"}},
        "model": {
            "family": "x",
            "growth": {"k": 0.2, "t0": 0},
            "levels": [1, 2],
            "mass": {"a": 1, "b": 3},
            "sizes": {"first": 1, "last": 9},
            "fleets": [{"name": "trap"}, {"name": "hoop"}],
        },
        "procedures": {"old": {"rule": "rules.py:two"}},
    }
    assert draft.files == {
        "catch.csv": b"a",
        "README.md": b"a",
        "b_catch.csv": b"b",
        "b_README.md": b"b",
        "rules.py": b"two = 2",
    }
    assert draft.study.startswith("# About this island.\n")
    for comment in (
        "shared",
        "About the model.",
        "the growth",
        "low",
        "the same",
        "cubic",
        "The end",
    ):
        assert f"# {comment}" in draft.study


@pytest.mark.parametrize("value", ['a "b"\\\n\x00\x7f é 🦞', 1e-7, True, {"a b": [1, {"c": {}}]}])
def test_any_value_survives_being_written(value):
    assert tomllib.loads(f"key = {toml_value(value)}") == {"key": value}
