"""Follow each guide as a reader would.

A block marked `file=PATH` or `append=PATH` is written there, and one marked `replace=PATH` takes
the place of the line that sets the same key. Other `sh` and `python` blocks run, and each line of
a `text` block after one must be in what it printed.
"""

import re
import shlex
import shutil
import tomllib
from pathlib import Path

import pytest

import mse
from mse._base import limits as _limits

BLOCK = re.compile(
    r"^```(\w+)(?: (file|append|replace)=(\S+))?\n(.*?)^```$", re.MULTILINE | re.DOTALL
)
QUICKLY = {"fit": ["--jobs", 1], "run": ["--jobs", 1, "--replicates", 50]}


def squeezed(text):
    return " ".join(text.split())


@pytest.mark.parametrize(
    "page", ["tutorial", "from-an-assessment", "advice", "writing-a-rule", "writing-a-family"]
)
def test_the_examples_do_what_the_page_says(page, root, cli, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(root / "data/south_coast", "data/south_coast")
    text, printed, checked = next(root.glob(f"docs/*/{page}.md")).read_text(encoding="utf-8"), "", 0
    for language, mode, path, content in BLOCK.findall(text):
        if mode == "replace":
            line = f"^{content.split()[0]} =.*\n"
            Path(path).write_text(re.sub(line, content, Path(path).read_text(), flags=re.MULTILINE))
        elif mode:
            with Path(path).open("w" if mode == "file" else "a", encoding="utf-8") as file:
                file.write(content)
        elif language == "sh":
            for line in content.splitlines():
                _, command, *words = shlex.split(line)
                no_report = ["--no-report"] * (command == "run" and page != "tutorial")
                status, printed, error = cli(command, *words, *QUICKLY.get(command, []), *no_report)
                assert status == 0, error
                assert "failed" not in error
        elif language == "python":
            exec(content, {"__name__": "example"})
            printed = capsys.readouterr().out
        elif language == "text":
            for line in content.splitlines():
                assert squeezed(line) in squeezed(printed)
                checked += 1
    assert checked
    for written in re.findall(r"`(lobster/\S+)`", text):
        assert Path(written).exists()


def test_the_settings_shown_for_the_production_model_are_accepted(root, tmp_path):
    study = mse.load_study(mse.init(tmp_path))
    text = (root / "docs/3-families/surplus-production.md").read_text(encoding="utf-8")
    shown = "".join(content for language, *_, content in BLOCK.findall(text) if language == "toml")
    changed = study.with_changes(**tomllib.loads(shown))
    assert changed._record.models[0].built.parameters.names == ["r", "K", "initial_depletion"]


def test_every_limit_is_stated(root):
    text = (root / "docs/2-study/limits.md").read_text(encoding="utf-8")
    for name, limit in vars(_limits).items():
        if name.startswith("MAX_"):
            assert (f"| {limit / 1e6:g} MB |" if "BYTES" in name else f"| {limit:,} |") in text
